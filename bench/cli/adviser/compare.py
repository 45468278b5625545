"""`humpbench adviser compare`: compare automatic, unadvised and advised humping."""

from dataclasses import asdict
from typing import TYPE_CHECKING

from bench.cli.adviser.shared import Trains, read_and_warn
from bench.cli.shared.arguments import Json, NetworkFile
from bench.cli.shared.groups import ScenarioOptions
from bench.cli.shared.printing import figure, print_json, print_table, train_progress, warn
from bench.wording import counted

if TYPE_CHECKING:
    from bench.studies.adviser.comparison import Comparison

# For each figure: the two lines of its heading, and its format.
_COLUMNS = {
    "coupling_mps": ("coupling", "m/s", ".3f"),
    "too_fast_share": ("over the", "limit", ".1%"),
    "gap_m_per_wagon": ("gap, m", "a wagon", ".2f"),
    "train_min_interval_s": ("smallest", "interval, s", ".2f"),
    "too_short_share": ("too", "short", ".2%"),
    "safety_events_per_train": ("safety events", "a train", ".2f"),
    "air_m3_per_train": ("air, m3", "a train", ".1f"),
    "exit_sigma_mps": ("exit sigma", "m/s", ".3f"),
}
_ROW_LABELS = {"none": "hints, no correction", "estimate": "hints, estimate", "network": "hints, network"}


def compare(
    source: ScenarioOptions, trains: Trains = 30, network: NetworkFile = None, json: Json = False
) -> None:
    """Hump the same synthetic trains automatically, unadvised, and with each kind of hint."""
    from bench.adviser.network import choose_network, plant_warnings
    from bench.running.advised_rig import advised
    from bench.studies.adviser.comparison import compare_modes

    scenario = read_and_warn(source)
    network_path = scenario.controller.adviser.network if network is None else str(network)
    plant = scenario.job.conditions.plant
    trained_network = choose_network(advised(scenario).job.layout, network_path, plant)
    if trained_network is None:
        warn([f"no network is trained for this yard on the plant {plant.name}, so that row is left out"])
    else:
        warn(plant_warnings(trained_network, plant))
    with train_progress() as show:
        comparison = compare_modes(scenario, trains, trained_network, lambda done: show(done, trains))
    if json:
        differences = {
            name: difference._asdict() for name, difference in comparison.network_less_estimate.items()
        }
        print_json(asdict(comparison) | {"network_less_estimate": differences})
    else:
        print_comparison(comparison)


def print_comparison(comparison: "Comparison") -> None:
    """Print a row for each way of humping, and say whether to choose the estimate or the network."""
    from bench.studies.adviser.comparison import MIN_TRAINS_FOR_CHOICE

    print(f"Plant: {comparison.plant}.")
    print(f"{counted(comparison.trains, 'synthetic train')}, in varied weather and on varied tracks:")
    rows = [
        [_ROW_LABELS.get(mode, mode), *(figure(figures[name], form) for name, (*_, form) in _COLUMNS.items())]
        for mode, figures in comparison.modes.items()
    ]
    if differences := comparison.network_less_estimate:
        rows += [
            [label, *(figure(differences[name][part], f"+z{form}") for name, (*_, form) in _COLUMNS.items())]
            for part, label in enumerate(("network less estimate", "  95 %, from", "  to"))
        ]
    first_line, second_line, _ = zip(*_COLUMNS.values(), strict=True)
    print_table(("", *first_line), [("", *second_line), *rows], left=(0,))
    if comparison.best is not None:
        print(f'Of the estimate and the network, choose correction = "{comparison.best}".')
    elif differences:
        print(f"A choice between the estimate and the network needs {MIN_TRAINS_FOR_CHOICE} trains.")
