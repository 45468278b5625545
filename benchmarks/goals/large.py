"""`python -m benchmarks.goals.large FOLDER TRACKS WAGONS` writes a scenario that either version can run."""

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import twin
from adapters.files.yards import read_yard, write_yard
from benchmarks.speed import CASES
from twin.inputs.yard import Yard


def _brakes(name: str, kind: str, length_m: float, grade: float, letters: str) -> list[dict[str, Any]]:
    shared = {"length_m": length_m, "grade": grade, "type": kind, "position": name}
    return [shared | {"retarder": name + letter} for letter in letters]


def _sections(start: str, tracks: range, depth: int = 0) -> Iterator[dict[str, Any]]:
    """An even tree, with the upper positions after the first switch and the middle ones after the second."""
    name = f"{depth}_{tracks[0]}"
    elements = [{"length_m": 30 if depth == 0 else 4, "grade": (45, 14, 10, 2)[min(depth, 3)]}]
    if depth in (1, 2):
        elements += _brakes("_UM"[depth] + name, "beam", 12.5, 10, "ab")
    if len(tracks) == 1:
        track = [{"length_m": 40, "grade": 1.5}, *_brakes(f"P{name}", "park", 3.6, 1.5, "abc")]
        yield {
            "from": start,
            "track": tracks[0],
            "elements": [*elements, *track, {"length_m": 900, "grade": 0.6}],
        }
        return
    switch = {"length_m": 20.5, "grade": (28, 10, 2)[min(depth, 2)], "turn_deg": 4.73, "switch": f"S{name}"}
    yield {"from": start, "elements": [*elements, switch]}
    yield from _sections(f"S{name}.left", tracks[: len(tracks) // 2], depth + 1)
    yield from _sections(f"S{name}.right", tracks[len(tracks) // 2 :], depth + 1)


def write_scenario(folder: Path, tracks: int, wagons: int) -> None:
    """Write `scenario.toml` into a new folder, with an even yard of so many tracks and a synthetic train."""
    folder.mkdir()
    yard = read_yard(CASES / "hump4.toml").yard.model_dump()
    sections = list(_sections("crest", range(1, tracks + 1)))
    write_yard(folder / "yard.toml", Yard(**yard | {"sections": sections}))
    rows = (
        f"{cut.number},{cut.track},{wagon.id},{wagon.kind},{wagon.mass_t}\n"
        for cut in twin.random_train(1, range(1, tracks + 1), wagons, most_per_track=48)
        for wagon in cut.wagons
    )
    (folder / "train.csv").write_text("cut,track,wagon,kind,mass_t\n" + "".join(rows))
    (folder / "scenario.toml").write_text(
        'format = 1\nyard = "yard.toml"\ntrain = "train.csv"\n[tracks]\nfree_m = 750'
    )


if __name__ == "__main__":
    write_scenario(Path(sys.argv[1]), int(sys.argv[2]), int(sys.argv[3]))
