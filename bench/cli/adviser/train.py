"""`humpbench adviser train`: train the network that corrects the adviser's hints."""

from pathlib import Path
from typing import Annotated

from typer import Option

from adapters.extras import require_extra
from bench.cli.adviser.shared import Trains, read_and_warn
from bench.cli.shared.arguments import Json, check_new_file
from bench.cli.shared.groups import ScenarioOptions
from bench.cli.shared.printing import figure, print_json, print_table, train_progress, warn


def train(
    source: ScenarioOptions,
    out: Annotated[Path, Option(metavar="FILE", help="A new JSON file for the network.")],
    trains: Trains = 80,
    json: Json = False,
) -> None:
    """Train a network for the scenario's yard and plant. The same seed gives the same file."""
    require_extra("network", "sklearn", "training a network")
    from adapters.files.safe_write import create_files
    from bench.studies.adviser.training import train_network

    check_new_file(out)
    scenario = read_and_warn(source)
    with train_progress() as show:
        network = train_network(scenario, trains, lambda done: show(done, trains))
    create_files([(out, lambda file: file.writelines([network.model_dump_json().encode(), b"\n"]))])
    untrained = [level for level in network.training.scores if level not in network.levels]
    warn(
        f"too few braked passages at the {level} position: its hints are not corrected" for level in untrained
    )
    if json:
        return print_json(
            {
                "file": str(out),
                "yard": network.yard,
                "plant": network.plant,
                **network.training.model_dump(mode="json"),
            }
        )
    print(f"Plant: {network.plant}. The trains are synthetic.")
    print("How far the exit speed was from what was wanted, on held-out trains (RMS, m/s):")
    rows = [
        (
            level,
            score.passes,
            score.held_out,
            figure(score.plain_rms_mps, ".3f"),
            figure(score.corrected_rms_mps, ".3f"),
        )
        for level, score in network.training.scores.items()
    ]
    print_table(("level", "fitted passages", "held out", "uncorrected", "with the network"), rows, left=(0,))
    print(f"Wrote {out}. `humpbench adviser compare --network` shows whether it helps.")
