"""The commands that train the adviser's network, and compare the ways of humping."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Option

from adapters.extras import require_extra
from bench.cli.arguments import Json, ScenarioPath, Seed
from bench.cli.batches import check_new_file, train_progress
from bench.cli.printing import announce_compiling, figure, print_json, print_table, warn
from bench.cli.ranges import TRAINS, ranged
from bench.wording import counted

if TYPE_CHECKING:
    from bench.scenario.loading import Scenario
    from bench.studies.adviser.comparison import Comparison

app = typer.Typer(
    help="Train the adviser's network, or compare advised, unadvised and automatic humping.",
    no_args_is_help=True,
    rich_markup_mode=None,
)
Trains = Annotated[int, ranged("N", TRAINS, "Synthetic trains to hump.")]

_COLUMNS = {  # two lines of heading, and a format
    "coupling_mps": ("coupling", "m/s", ".3f"),
    "too_fast_share": ("over the", "limit", ".1%"),
    "gap_m_per_wagon": ("gap, m", "a wagon", ".2f"),
    "train_min_interval_s": ("smallest", "interval, s", ".2f"),
    "too_short_share": ("too", "short", ".2%"),
    "safety_events_per_train": ("safety events", "a train", ".2f"),
    "air_m3_per_train": ("air, m3", "a train", ".1f"),
    "exit_sigma_mps": ("exit sigma", "m/s", ".3f"),
}
_ROWS = {"none": "hints, no correction", "estimate": "hints, estimate", "network": "hints, network"}


@app.command()
def train(
    scenario: ScenarioPath,
    out: Annotated[Path, Option(metavar="FILE", help="A new JSON file for the network.", show_default=False)],
    trains: Trains = 80,
    seed: Seed = None,
    json: Json = False,
) -> None:
    """Train a network for the scenario's yard. The same seed gives the same file."""
    require_extra("network", "sklearn", "training a network")
    from adapters.store.all_or_none import write_all
    from bench.studies.adviser.training import train_network

    check_new_file(out)
    loaded = _load(scenario, seed)
    with train_progress() as show:
        network = train_network(loaded, trains, lambda done: show(done, trains))
    write_all([(out, lambda file: file.writelines([network.model_dump_json().encode(), b"\n"]))])
    lacking = [level for level in network.training.scores if level not in network.levels]
    warn(f"too few braked passes at the {level} position: its hints are not corrected" for level in lacking)
    if json:
        return print_json(
            {"file": str(out), "yard": network.yard, **network.training.model_dump(mode="json")}
        )
    print("How far the exit speed was from what was wanted, on held-out trains (RMS, m/s):")
    rows = [
        (level, s.passes, s.held_out, figure(s.plain_rms_mps, ".3f"), figure(s.corrected_rms_mps, ".3f"))
        for level, s in network.training.scores.items()
    ]
    print_table(("level", "fitted passes", "held out", "uncorrected", "with the network"), rows, left=(0,))
    print(f"Wrote {out}. `humpbench adviser compare --network` shows whether it helps.")


@app.command()
def compare(
    scenario: ScenarioPath,
    trains: Trains = 30,
    network: Annotated[
        Path | None,
        Option(metavar="FILE", help="A trained network. By default the scenario's, or a shipped one."),
    ] = None,
    seed: Seed = None,
    json: Json = False,
) -> None:
    """Hump the same synthetic trains automatically, unadvised, and with each kind of hint."""
    from bench.adviser.network import choose_network
    from bench.running.advised_rig import advised
    from bench.studies.adviser.comparison import compare_modes

    loaded = _load(scenario, seed)
    named = loaded.controller.adviser.network if network is None else str(network)
    chosen = choose_network(advised(loaded).job.layout, named)
    if chosen is None:
        warn(["no network is trained for this yard, so that row is left out"])
    with train_progress() as show:
        comparison = compare_modes(loaded, trains, chosen, lambda done: show(done, trains))
    if json:
        differences = {name: one._asdict() for name, one in comparison.network_less_estimate.items()}
        print_json(asdict(comparison) | {"network_less_estimate": differences})
    else:
        print_comparison(comparison)


def print_comparison(comparison: "Comparison") -> None:
    from bench.studies.adviser.comparison import LEAST_TRAINS

    print(f"{counted(comparison.trains, 'synthetic train')}, in varied weather and on varied tracks:")
    rows = [
        [_ROWS.get(mode, mode), *(figure(figures[name], form) for name, (*_, form) in _COLUMNS.items())]
        for mode, figures in comparison.modes.items()
    ]
    if differences := comparison.network_less_estimate:
        rows += [
            [label, *(figure(differences[name][part], f"+z{form}") for name, (*_, form) in _COLUMNS.items())]
            for part, label in enumerate(("network less estimate", "  95 %, from", "  to"))
        ]
    top, under, _ = zip(*_COLUMNS.values(), strict=True)
    print_table(("", *top), [("", *under), *rows], left=(0,))
    if comparison.best is not None:
        print(f'Of the estimate and the network, choose correction = "{comparison.best}".')
    elif differences:
        print(f"A choice between the estimate and the network needs {LEAST_TRAINS} trains.")


def _load(path: Path, seed: int | None) -> "Scenario":
    from bench.scenario.loading import read_scenario

    announce_compiling()
    scenario = read_scenario(path, seed=seed)[0]
    warn(scenario.warnings)
    if scenario.job.conditions.faults or scenario.job.conditions.manual:
        warn(["the scenario's faults and manual spells are left out"])
    return scenario
