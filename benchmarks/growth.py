"""What ten times the wagons, or the tracks, costs each step from the files to the report.

With `limits` as its argument, it runs the largest train in the largest yard instead.
"""

import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import bench
import twin
from adapters.files.yards import read_yard, write_yard
from bench.running.control_mode import MAX_WAGONS_IN_RUN
from benchmarks.shift import memory_mb
from benchmarks.speed import CASES
from twin.inputs.yard import MAX_TRACKS, Yard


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


def costs_s(tracks: int, wagons: int) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as name:
        folder, yard = Path(name), read_yard(CASES / "hump4.toml").yard.model_dump()
        sections = list(_sections("crest", range(1, tracks + 1)))
        write_yard(folder / "yard.toml", Yard(**yard | {"sections": sections}))
        rows = (
            f"{cut.number},{cut.track},{wagon.id},{wagon.kind},{wagon.mass_t}\n"
            for cut in twin.random_train(1, range(1, tracks + 1), wagons, most_per_track=48)
            for wagon in cut.wagons
        )
        (folder / "train.csv").write_text("cut,track,wagon,kind,mass_t\n" + "".join(rows))
        (folder / "s.toml").write_text(
            'format = 1\nyard = "yard.toml"\ntrain = "train.csv"\n[tracks]\nfree_m = 750'
        )
        marks = [time.process_time()]
        scenario = bench.load_scenario(folder / "s.toml")
        marks.append(time.process_time())
        twin.plan(scenario.job)
        marks.append(time.process_time())
        result = bench.run(scenario, out=folder / "run")
        marks.append(time.process_time())
        bench.report(folder / "run")
        marks.append(time.process_time())
    steps = ("read", "plan", "whole run", "report")
    spent_s = {step: after - before for step, before, after in zip(steps, marks, marks[1:], strict=False)}
    shown = ", ".join(f"{step} {cost_s:.2f} s" for step, cost_s in spent_s.items())
    print(f"{tracks} tracks, {wagons} wagons: {shown}; {result.verdict}; {memory_mb('VmHWM'):.0f} MB at most")
    return spent_s


def growth(what: str, small: tuple[int, int], large: tuple[int, int]) -> None:
    before_s, after_s = costs_s(*small), costs_s(*large)
    print(
        f"ten times the {what}: "
        + ", ".join(f"{step} x{after_s[step] / s:.1f}" for step, s in before_s.items())
    )


if __name__ == "__main__":
    costs_s(8, 10)  # compiles
    if sys.argv[1:] == ["limits"]:
        costs_s(MAX_TRACKS, MAX_WAGONS_IN_RUN)
    else:
        growth("wagons", (64, 100), (64, 1000))
        growth("tracks", (25, 100), (250, 100))
