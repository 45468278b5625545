import csv
import json
import math
from dataclasses import replace

import pytest
from scipy import stats

from adapters.files.yards import read_yard
from bench.shift.trains import Trains
from bench.studies.intervals import over_trains
from bench.studies.necks import published
from bench.studies.necks.study import study_necks
from bench.studies.necks.yards import by_place, move_job
from bench.studies.outputs import OWN_FILES
from bench.studies.running import StudyOptions
from tests.kit import CASES, HUMP32, scenario
from twin.core.true_train import true_bodies
from twin.inputs.traffic import Traffic

SMALL, LARGE = CASES / "hump4.toml", HUMP32


def study(out, yards, **arguments):
    short = replace(scenario(), traffic=Traffic(wagons=8))
    return study_necks(
        short, yards, options=StudyOptions(out=out, workers=1), **{"trains": 3, "sigma_mps": 0.0} | arguments
    )


def test_a_yard_differs_from_itself_in_nothing_and_from_another_train_by_train(tmp_path):
    result = study(tmp_path, [SMALL, SMALL, LARGE], sigma_mps=0.2)
    _, same, other = result["yards"]
    assert {end for change in same["less_first"].values() for end in (change["low"], change["high"])} == {0}
    rows = list(csv.DictReader((tmp_path / "trains.csv").read_text("utf-8-sig").splitlines()))
    air = [float(row["air_m3_per_train"]) for row in rows]
    change = other["less_first"]["air_m3_per_train"]
    expected = stats.ttest_rel(air[6:], air[:3]).confidence_interval(0.95)
    assert (change["low"], change["high"]) == pytest.approx(tuple(expected))
    assert json.loads((tmp_path / "result.json").read_text()) == result
    assert "mapped by their place" in (tmp_path / "report.html").read_text("utf-8")
    assert result["conclusions"] == []
    assert {path.name for path in tmp_path.glob("*.csv")} == {*OWN_FILES["necks"]}


def test_sigma_reaches_the_cuts_and_equal_tracks_are_not_mapped(tmp_path):
    exact, rough = (study(tmp_path / str(s), [SMALL], trains=1, sigma_mps=s)["yards"][0] for s in (0, 0.5))
    assert exact["means"]["mean_interval_s"]["value"] != rough["means"]["mean_interval_s"]["value"]
    assert exact["track_map"] is None and exact["means"]["air_m3_per_train"]["low"] is None


def test_a_train_keeps_its_resistances_and_free_lengths_in_another_yard():
    small, large = scenario(tracks={"free_m_by_track": {4: 300}}), read_yard(LARGE)
    assert by_place(small.job.layout, large) == {1: 5, 2: 13, 3: 21, 4: 29}
    assert by_place(large, small.job.layout) == {n: math.ceil(n / 8) for n in range(1, 33)}
    (train,) = Trains(small, count=1)
    moved = move_job(train.job, large, mapped=True)
    assert true_bodies(moved).cuts["w0"].tolist() == true_bodies(train.job).cuts["w0"].tolist()
    assert moved.conditions.tracks.free_m_by_track == dict.fromkeys(range(25, 33), 300)


def around(value):
    return over_trains([value - 0.01, value, value + 0.01])


def test_the_published_figures_meet_our_rules_for_the_published_conclusions():
    yards = {row.name: row._asdict() for row in published.PUBLISHED}
    rest = {"too_short_percent": 0, "air_m3_per_train": 0, "safety_events_per_train": 0}
    found = published.conclusions(yards, {name: [row | rest] * 2 for name, row in yards.items()})
    assert [one["finding"] for one in found] == [published.SHOWS] * 2


def test_the_conclusions_can_fail_or_stay_open():
    assert published.small_bundles_do_not_repay(8, around(1), 7) == published.DOES_NOT
    assert published.small_bundles_do_not_repay(0, around(-1), 7) == published.DOES_NOT
    assert published.small_bundles_do_not_repay(8, around(0.35), 7) == published.UNDECIDED
    assert published.place_is_a_trade(0.2, 0, around(-1)) == published.DOES_NOT
    assert published.place_is_a_trade(0.2, 0, around(0)) == published.UNDECIDED
