"""The replay must be the twin, and each logged position must find its place in the yard."""

from dataclasses import replace

import numpy as np
import pytest

from bench.calibration.mapping import find_places, read_mapping, room_m
from bench.calibration.passages import Passage
from bench.calibration.replay import IN_FULL, RELEASED, Attempt, Replay, StandIn, position_alone
from bench.running.simulation import simulate
from benchmarks.calibration import LEAD
from benchmarks.synthetic_logs import hump
from tests.kit import cuts, scenario
from twin.core.job import find_position
from twin.errors import InputError
from twin.inputs.presets import IDEAL, TYPICAL

pytestmark = pytest.mark.system


def test_a_replayed_passage_leaves_as_it_does_in_a_run():
    """With nothing left to chance but the radar's white noise, the two must agree cut by cut."""
    plant = IDEAL.changed(name="slow", retarders={"release_dead_s": 0.3, "passage_sigma": 0})
    still = {name: {"mean": 1.4, "sigma": 0} for name in ("light", "medium", "heavy")}
    train = cuts(*((1 + n % 4, mass_t, 1 + n % 2) for n, mass_t in enumerate([24, 50, 88] * 4)))
    whole = hump(plant, LEAD, 1)
    job = replace(whole.job, cuts=train).with_conditions(
        categories=still, randomness={"plan_resistance_sigma": 0}
    )
    whole = replace(whole, job=job)
    differences = []
    for p in simulate(whole, brief=True).passages:
        attempt = Attempt(p.entry_mps, p.target_mps, tuple(wagon.mass_t for wagon in train[p.cut - 1].wagons))
        alone = position_alone(job.layout, find_position(job.layout, p.position))
        stand_in = StandIn(getattr(LEAD.lead, f"{p.level}_lead_mps"), LEAD.lead.tolerance_mps)
        (rolled,) = Replay(whole, alone, plant, [attempt], 1).passages(plant, stand_in)
        assert rolled["entry_mps"] == pytest.approx(p.entry_mps, abs=0.01)
        differences.append(rolled["exit_mps"] - p.exit_mps)
    assert len(differences) == 36
    assert abs(np.mean(differences)) < 0.015 and np.median(np.abs(differences)) < 0.025


def test_two_replays_differ_only_by_their_settings():
    small = scenario()
    attempts = [Attempt(6.0, 4.0, (80.0,))] * 20
    replay = Replay(small, position_alone(small.job.layout, 0), TYPICAL, attempts, 1)
    full = replay.exits_mps(TYPICAL, IN_FULL)
    weaker = replay.exits_mps(TYPICAL.changed(retarders={"force_factor": 0.5}), IN_FULL)
    assert (full < weaker).all() and (weaker < replay.exits_mps(TYPICAL, RELEASED)).all()
    assert weaker.std() > 0.05
    assert (replay.exits_mps(TYPICAL, IN_FULL) == full).all()


def logged(entry_mps, target_mps):
    return [Passage(n, None, entry_mps, target_mps, target_mps + 0.1, 1, 85.0) for n in range(20)]


def test_a_position_is_placed_by_name_then_by_word_then_by_speed():
    small = scenario()
    log = {
        "m2": logged(5, 4),
        "East": logged(6, 5),
        "West": logged(5, 3.8),
        "Tangent 1": logged(3, 1.5),
        "Tangent 2": logged(6, 2.5),  # No park position could take this much.
        "Mine": logged(5, 4),
        "Master": logged(4, 5.5),  # No cut could gain this much in the yard's.
    }
    mapping = read_mapping(["mine = P3"], list(log), small.job.layout)
    places = find_places(log, mapping, small, TYPICAL, 1)
    assert [place.name for place in places.values()] == ["M2", "U1", "M1", "P1", "M3", "P3", "U2"]
    assert [name for name, place in places.items() if not place.borrowed] == ["m2", "Mine"]
    assert [name for name, place in places.items() if place.extra_grade] == ["Master"]
    assert room_m(small.job.layout, places["m2"]) == pytest.approx(60.3)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Master", "as in Master=U1"),
        ("Mastr=U1", "did you mean 'Master'"),
        ("Master=U9", "yard has no position"),
    ],
)
def test_a_bad_mapping_is_refused(text, message):
    with pytest.raises(InputError, match=f"--map: .*{message}"):
        read_mapping([text], ["Master"], scenario().job.layout)
