"""Synthetic logs. One kind comes from whole runs of the twin, and the other from formulas that know nothing of it."""

import csv
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from adapters.files.log_loads import LoadColumns
from adapters.files.logs import Log, read_log
from bench.controllers.built_in import BuiltIn
from bench.running.simulation import simulate
from bench.scenario.loading import Scenario, load_scenario
from twin.inputs.layout import LEVELS
from twin.inputs.plant import PlantSpec
from twin.inputs.traffic import Traffic, draw_train

Row = tuple[object, ...]

SMALL = Path(__file__).parents[1] / "cases" / "small.toml"
RUN_HEADER = ("cut", "position", "entry (m/s)", "target (m/s)", "exit (m/s)", "weight (t)", "wagons")
TRACE_HEADER = ("cut", "position", "time (s)", "speed (m/s)", "weight (t)", "wagons")
FOREIGN_HEADER = ("Retarder", "Entry", "Requested", "Exit", "Load")
FREE_HEADER = ("cut", "to go (ft)", "speed (mph)")
LOADS = LoadColumns(weight="weight", wagons="wagons")
_MPH = 0.44704


def write(path: Path, header: Sequence[str], rows: Iterable[Row]) -> Path:
    """Write a CSV file, and return its path."""
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([header, *rows])
    return path


def hump(plant: PlantSpec, controller: BuiltIn, seed: int, wagons: int = 60) -> Scenario:
    """Return a scenario on the four-track yard, with a drawn train and tracks that never fill."""
    base = load_scenario(SMALL)
    job = base.job.with_conditions(
        plant=plant, seed=seed, humping_speed_mps=1.1, tracks={"drawn_off": True}, wrong_loads=False
    )
    cuts = draw_train(Traffic(wagons=wagons), list(job.layout.tracks), seed, job.conditions.kinds)
    return replace(base, job=replace(job, cuts=cuts), controller=controller)


def rows_of_runs(
    plant: PlantSpec, controller: BuiltIn, seeds: Iterable[int], levels: Collection[str] = LEVELS
) -> list[Row]:
    """Return the rows that a logger at these levels would write, while a train is humped for each seed."""
    rows: list[Row] = []
    for seed in seeds:
        run = simulate(hump(plant, controller, seed), brief=True)
        cuts = {cut.number: (round(cut.mass_t, 1), len(cut.wagons)) for cut in run.job.cuts}
        for p in run.passages:
            if p.level in levels:
                speeds = (round(speed, 3) for speed in (p.entry_mps, p.target_mps, p.exit_mps))
                rows.append((f"{seed}-{p.cut}", p.position, *speeds, *cuts[p.cut]))
    return rows


def log_of(folder: Path, rows: Iterable[Row]) -> Log:
    """Write rows from `rows_of_runs` to a file in the folder, and read them back."""
    path = write(folder / "synthetic.csv", RUN_HEADER, rows)
    return read_log(path, "position", "target", "exit", cut="cut", entry="entry", loads=LOADS)


def traces_of_runs(plant: PlantSpec, controller: BuiltIn, seeds: Iterable[int]) -> list[Row]:
    """Return the radar's readings of each cut while it is in an upper position."""
    rows: list[Row] = []
    for seed in seeds:
        run = simulate(hump(plant, controller, seed))
        cuts = {cut.number: (round(cut.mass_t, 1), len(cut.wagons)) for cut in run.job.cuts}
        upper = {p.cut: p for p in run.passages if p.level == "upper"}
        for sample in run.traces():
            p = upper[sample.cut]
            if p.entry_s <= sample.time_s <= p.exit_s and sample.radar_mps is not None:
                rows.append((f"{seed}-{p.cut}", p.position, sample.time_s, sample.radar_mps, *cuts[p.cut]))
    return rows


def foreign_rows(
    wagons: int, seed: int, groups: int = 2, master_entry_mph: tuple[float, float] = (12, 15)
) -> list[Row]:
    """Return a North American kind of log, in mph: a row for each wagon, empties worse than loads, a few wild rows."""
    draws = np.random.default_rng(seed)
    rows: list[Row] = []
    while len(rows) < 2 * wagons:
        empty = draws.random() < 0.35
        count = int(draws.choice([1, 2, 3], p=[0.75, 0.18, 0.07]))
        master = draws.uniform(9, 11.5)
        group = f"Group {draws.integers(groups) + 1}"
        for name, entry, requested, (mean_mps, sigma_mps) in (
            ("Master", draws.uniform(*master_entry_mph), master, (0.23, 0.14) if empty else (0.16, 0.08)),
            (
                group,
                master + draws.uniform(0.5, 2),
                draws.uniform(4.5, 8.5),
                (0.28, 0.16) if empty else (0.15, 0.11),
            ),
        ):
            error_mps = mean_mps + sigma_mps * draws.standard_t(6) / 1.22 + 3.0 * (draws.random() < 0.005)
            speeds = (round(speed, 1) for speed in (entry, requested, round(requested, 1) + error_mps / _MPH))
            rows += [(name, *speeds, "E" if empty else "L")] * count
    return rows


def free_traces(
    count: int, seed: int, resistance_sigma: float, white_mps: float, wander_mps: float
) -> list[Row]:
    """Return traces of wagons on a sorting track, with a sample every half metre and a few spikes."""
    draws = np.random.default_rng(seed)
    places_m = np.arange(0, 140, 0.5)
    variance = np.log1p(resistance_sigma**2)
    rows: list[Row] = []
    for cut in range(count):
        factors = np.exp(np.sqrt(variance) * draws.standard_normal(6) - variance / 2)
        w0 = draws.gamma(8, 0.175) * factors[((places_m + draws.uniform(0, 40)) // 40).astype(int)]
        squares = draws.uniform(2.6, 3.4) ** 2 + np.cumsum(2 * 9.6 * (0.8 - w0) / 1000 * 0.5)
        slow = np.convolve(draws.standard_normal(len(places_m) + 6), [1, 2, 3, 4, 3, 2, 1], "valid") / 44**0.5
        noise_mps = wander_mps * slow + white_mps * draws.standard_normal(len(places_m))
        speeds_mps = np.sqrt(np.maximum(squares, 0)) + noise_mps + 1.5 * (draws.random(len(places_m)) < 0.003)
        pairs = zip(places_m, np.abs(speeds_mps), strict=True)
        rows += [(cut, round((200 - at_m) / 0.3048, 2), round(mps / _MPH, 3)) for at_m, mps in pairs]
    return rows
