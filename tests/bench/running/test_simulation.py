"""A run in memory is the run that a folder would hold, and gets the same verdict."""

from dataclasses import replace

import pytest

import bench
from adapters.store.reader import read_run
from bench.controllers.built_in import BuiltIn
from bench.running.simulation import simulate
from bench.verdict.result import Check
from bench.verdict.verdict import judge
from tests.bench.verdict.records import LOADED, TRAIN
from tests.kit import scenario

OF_THE_FOLDER = ("provenance", "seal", "run_id", "folder", "started", "wall_s", "issued")


def loaded(defect=None):
    return replace(scenario(train=TRAIN, **LOADED), controller=BuiltIn(defect=defect))


@pytest.mark.parametrize(("defect", "verdict"), [(None, "pass"), ("late_release", "fail")])
def test_it_gives_the_stored_record_and_its_result_and_writes_nothing(defect, verdict, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    record = simulate(loaded(defect), ["U1"])
    result = judge(record)
    assert list(tmp_path.iterdir()) == []
    stored_result = bench.run(loaded(defect), controls=["U1"], out=tmp_path)
    stored = read_run(tmp_path)
    for part in ("events", "passages", "rests", "recorded_s"):
        assert getattr(record, part) == getattr(stored, part)
        assert getattr(record.reference, part) == getattr(stored.reference, part)
    assert record.traces() == stored.traces() != []
    assert replace(result, **{key: getattr(stored_result, key) for key in OF_THE_FOLDER}) == stored_result
    assert result.verdict == verdict


def test_a_brief_record_has_the_same_passages_and_cannot_pass():
    brief = simulate(loaded(), ["U1"], brief=True)
    assert brief.passages == simulate(loaded(), ["U1"]).passages != []
    assert judge(brief).verdict == "inconclusive"


def test_the_margin_falls_steadily_with_the_error_and_is_negative_beyond_the_limit():
    margins = [
        judge(simulate(loaded(f"target_offset={mps}"), ["U1"])).margin for mps in (0.05, 0.1, 0.2, 0.3)
    ]
    assert margins == pytest.approx([1 - mps / 0.15 for mps in (0.05, 0.1, 0.2, 0.3)], abs=0.2)


@pytest.mark.parametrize(
    ("criterion", "limit", "value", "more", "margin"),
    [
        ("mean_error", 0.2, -0.05, {}, 0.75),
        ("max_error", 0.6, -0.9, {}, -0.5),
        ("max_error", 0.6, -0.9, {"allowance": 0.6, "excused": True}, 0.5),
        ("max_error", 0.6, 0.9, {"allowance": 0.0, "excused": True}, None),
        ("max_error", 0.6, 0.1, {"allowance": 0.3}, 1.0),
        ("min_interval", 2.0, -1.0, {}, -1.5),
        ("min_interval", 0.0, 0.5, {}, 0.5),
        ("share_within", 0.8, 1.0, {}, 0.25),
        ("coupling_speed", 1.0, 3.0, {"excused": True}, None),
        ("safety", 0, 0, {}, None),
        ("safety", 0, 2, {}, -2.0),
        ("stalls", 4, 5, {}, -0.25),
        ("sigma", 0.2, None, {}, None),
    ],
)
def test_the_margin_of_each_kind_of_check(criterion, limit, value, more, margin):
    check = Check(criterion, "all", "pass", "", "", limit, value=value, **more)
    assert check.margin == pytest.approx(margin)
