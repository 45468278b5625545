"""What is read from a record besides the errors: the train, the faults, the adviser and the bench's lateness."""

import functools
from dataclasses import replace
from types import SimpleNamespace

import pytest

import bench
from adapters.files.toml_file import read_spec
from adapters.store.reader import read_run
from adapters.store.record import Rest, StoredEstimate, StoredHint
from bench.verdict.advice import read_advice, read_estimates
from bench.verdict.faults import device_of_fault, read_fault_periods, read_faults, touches
from bench.verdict.humping import commanded_too_fast, read_humping, why_unfinished
from bench.verdict.lateness import spoilt_by_lateness
from bench.verdict.reach import read_reach
from bench.verdict.result import Gap, InjectedFault, PhaseTotal, ShuntDone
from bench.verdict.train import (
    air_used_m3,
    count_empty_applications,
    read_couplings,
    read_gaps,
    read_intervals,
)
from benchmarks.verdicts.trying import STARTER
from tests.bench.verdict.records import LOADED, TRAIN, at_u1, craft, event, new_folder, with_cuts, with_meta
from tests.kit import scenario
from twin.core.events import Phase
from twin.core.true_train import true_bodies
from twin.design.control_points import FINAL_HINT_POINTS
from twin.inputs.faults import Fault
from twin.inputs.locomotive import Locomotive


def with_first_wagon(cut, **changes):
    return cut.model_copy(update={"wagons": (cut.wagons[0].model_copy(update=changes),)})


def only(run, *events, **meta):
    return replace(craft(run, **meta), events=list(events))


def phase(time_s, which, **more):
    return event(time_s, "phase", value=float(which), **more)


def with_locomotive(run, *events):
    engine = read_spec(STARTER.with_name("shunter.toml"), Locomotive)
    return engine, only(
        run, *events, conditions={"locomotive": engine.model_dump()}, ending={"simulated_s": 99}
    )


def test_each_phase_has_its_time_and_its_fuel(sound):
    moves = [phase(0, Phase.HUMPING), event(10, "train", value=3.0), phase(30, Phase.SHUNTING)]
    moves += [phase(35, Phase.HUMPING), phase(42, Phase.DONE), event(50, "train", value=0.0)]
    engine, run = with_locomotive(sound, *moves)
    idle_kg_s, working_kg_s = (engine.fuel_kg_h(notch) / 3600 for notch in (0, 3))
    found = read_humping(run)
    assert found.phases == {
        "humping": PhaseTotal(37, pytest.approx(10 * idle_kg_s + 27 * working_kg_s)),
        "shunting": PhaseTotal(5, pytest.approx(5 * working_kg_s)),
    }
    assert (found.humping_s, found.fuel_kg) == pytest.approx((42, 10 * idle_kg_s + 32 * working_kg_s))
    pushed = read_humping(only(sound, *moves))
    assert (pushed.fuel_kg, pushed.phases["shunting"], pushed.shunts) == (None, PhaseTotal(5, None), [])


def test_a_train_that_is_not_through_has_no_humping_time(sound):
    found = read_humping(
        with_locomotive(sound, phase(9, Phase.HUMPING), event(20, "train", value=float(Phase.DONE)))[1]
    )
    assert (found.humping_s, found.phases["humping"].duration_s) == (None, 90)
    assert read_humping(only(sound, phase(3, Phase.HUMPING), phase(10, Phase.DONE))).humping_s == 7


@pytest.mark.parametrize(
    ("last", "driven", "said"),
    [
        (event(20, "train", speed_mps=1.0), False, None),
        (phase(20, Phase.DONE, speed_mps=0.0), False, None),
        (event(20, "train", speed_mps=0.0, value=1.0), False, "from 12 s, with cuts still to hump"),
        (event(20, "train", speed_mps=0.0, value=float(Phase.DONE)), False, "from 12 s"),
        (event(20, "train", speed_mps=0.0), True, "from 12 s, with cuts still to hump"),
        (event(20, "train", speed_mps=0.0, value=1.0), True, "from 12 s: the locomotive could not move it"),
    ],
)
def test_a_train_that_stands_still_is_unfinished(sound, last, driven, said):
    moves = [phase(0, Phase.HUMPING), event(12, "train"), last]
    found = why_unfinished(with_locomotive(sound, *moves)[1] if driven else only(sound, *moves))
    assert found is None if said is None else said in found


def test_a_train_that_never_moved_stood_from_the_start(sound):
    assert why_unfinished(only(sound)) is None
    assert "from 0 s" in why_unfinished(only(sound, phase(5, Phase.HUMPING, speed_mps=0.0)))


@pytest.mark.parametrize(
    ("device", "commanded_mps", "reached_mps", "before_s", "blamed"),
    [
        ("hump", 1.15, 1.15, 20, True),
        ("hump", 1.05, 1.5, 20, False),
        ("hump", 1.5, 1.05, 20, False),
        ("hump", 1.5, None, 20, False),
        ("hump", 1.5, 1.5, 10, True),
        ("hump", 1.5, 1.5, 9, False),
        ("hump", 1.5, 1.5, 129, True),
        ("hump", 1.5, 1.5, 130, False),
        ("U1a", 1.5, 1.5, 20, False),
    ],
)
def test_humping_above_the_plans_speed(sound, device, commanded_mps, reached_mps, before_s, blamed):
    command = event(5, "command", device=device, value=commanded_mps)
    run = only(sound, event(1, "train"), command, event(10, "train", speed_mps=reached_mps))
    assert commanded_too_fast(run, before_s) == (command if blamed else None)


def test_intervals_couplings_and_gaps(sound):
    met = next(
        one for one in read_intervals(sound) if (one.leader, one.follower, one.device) == (1, 2, "U1a")
    )
    assert met.interval_s == sound.visits_s["enter", 2, "U1a"] - sound.visits_s["leave", 1, "U1a"]
    assert met.planned_s == pytest.approx(met.interval_s, abs=1)
    unfinished = replace(sound, events=[e for e in sound.events if (e.kind, e.cut) != ("enter", 2)])
    assert 2 not in {one.follower for one in read_intervals(unfinished)}
    couplings = [event(1, "coupling", 1, value=1.39), event(2, "coupling", 2, value=1.4), event(3, "stop", 2)]
    assert [one.too_fast for one in read_couplings(only(sound, *couplings))] == [False, True]
    rests = [Rest(1, 1, 500, 0, None), Rest(2, 1, 480, 0, 0.0), Rest(3, 2, 400, 0, 7.5)]
    assert read_gaps(replace(sound, rests=rests)) == [Gap(3, 2, 7.5)]


def test_each_rise_of_a_stage_uses_air(sound):
    stages = [event(n, "stage", device="U1a", value=stage) for n, stage in enumerate((1, 3, 3, 2, 0, 1))]
    run = only(sound, *stages, event(9, "command", device="U1a", value=4))
    assert air_used_m3(run) == pytest.approx(3 * sound.job.layout.retarders[0].type.air_m3)


@pytest.mark.parametrize(
    ("story", "counts"),
    [
        ("10", (0, 0)),
        ("1010", (1, 0)),
        ("12101010", (2, 0)),
        ("101(0)10", (0, 1)),
        ("10(1010)1010", (1, 1)),
        ("(()1010)10", (0, 2)),
        (")(1010)", (0, 1)),
        (")1010", (1, 0)),
        ("()1010()1010", (2, 2)),
        ("[(])1010", (1, 1)),
        ("([)101010]", (0, 1)),
    ],
)
def test_only_repeated_applications_of_an_empty_retarder_count(sound, story, counts):
    """A digit is a stage, and brackets are a cut that enters and leaves. The square ones are at U1b."""
    kinds = {"(": "enter", ")": "leave", "[": "enter", "]": "leave"}
    events = [event(0, "enter", 1, "S2_1"), event(0, "detach", 1), event(0, "command", device="U1a", value=1)]
    events += [
        event(
            100 * n,
            kinds.get(c, "stage"),
            1,
            "U1b" if c in "[]" else "U1a",
            value=int(c) if c.isdigit() else 0,
        )
        for n, c in enumerate(story)
    ]
    assert count_empty_applications(only(sound, *events))["U1a"] == counts


def test_a_fault_acts_from_its_first_device_to_its_last(sound):
    faults = [{"kind": "retarder_weak", "device": "U1"}, {"kind": "link_outage"}]
    story = [
        (1, "fault"),
        (2, "fault"),
        (3, "fault_over"),
        (4, "fault_over"),
        (6, "fault"),
        (7, "fault_over"),
    ]
    events = [event(*one) for one in (*story, (8, "fault"), (9, "fault_over"), (11, "fault"))]
    run = only(sound, *events, conditions={"faults": faults})
    assert read_fault_periods(run) == [[(1, 4), (6, 7), (8, 9), (11, run.recorded_s)], []]
    assert [(f.number, f.took_effect, f.from_s, f.to_s) for f in read_faults(run)] == [
        (1, True, 1, run.recorded_s),
        (2, False, None, None),
    ]


@pytest.mark.parametrize(
    ("fault", "from_s", "to_s", "touched"),
    [
        ({"kind": "radar_dropout", "device": "U1"}, 0, 96, True),
        ({"kind": "radar_dropout", "device": "U1"}, 0, 95.9, False),
        ({"kind": "radar_dropout", "device": "U1"}, 110, 120, True),
        ({"kind": "radar_dropout", "device": "U1"}, 110.1, 120, False),
        ({"kind": "radar_dropout", "device": "U1"}, None, None, False),
        ({"kind": "radar_dropout", "device": "M1"}, 0, 120, False),
        ({"kind": "axle_missed", "device": "U1"}, 0, 1, True),
        ({"kind": "retarder_weak", "device": "U1b"}, 0, 120, True),
        ({"kind": "retarder_weak", "device": "M1b"}, 0, 120, False),
        ({"kind": "greasy_wheels", "cut": 3}, 0, 120, True),
        ({"kind": "greasy_wheels", "cut": 4}, 0, 120, False),
        ({"kind": "link_outage", "device": "M1", "cut": 1}, 0, 120, True),
        ({"kind": "force", "signal": "U1.speed", "value": 1}, 0, 120, True),
        ({"kind": "force", "signal": "M1.speed", "value": 1}, 0, 120, False),
    ],
)
def test_which_passages_a_fault_touches(sound, fault, from_s, to_s, touched):
    stored = at_u1(sound, 3)._replace(entry_s=100, exit_s=110)
    acted = InjectedFault(1, fault["kind"], None, None, "", from_s is not None, from_s, to_s)
    assert touches(sound.job.layout, Fault(**fault), acted, stored) == touched


def test_a_devices_name_may_have_a_full_stop():
    assert device_of_fault(Fault(kind="force", signal="U.1.speed", value=1)) == "U.1"


def test_the_advisers_estimates_are_set_against_the_truth(sound):
    assert (read_advice(sound), read_estimates(sound)) == (None, [])
    snowy = craft(sound, conditions={"weather": {"snow_resistance": 0.5}})
    true = true_bodies(snowy.job).cuts["w0"] - 0.5
    estimates = [StoredEstimate(1, 1, min(FINAL_HINT_POINTS), true[0] + 0.3, 0.1, 4, 7.0)]
    estimates.append(StoredEstimate(2, 2, 99, true[1] - 0.4, 0.2, 8, 9.0))
    hint = StoredHint(at_u1(sound, 1).entry_s - 3, 1, 1, "U1", True, 1, 4, 0, 0)
    hints = [hint, hint._replace(final=False, time_s=hint.time_s + 2), hint._replace(position="P9")]
    run = replace(snowy, meta=snowy.meta.changed(advice="estimate"), estimates=estimates, hints=hints)
    first, _, unseen, *_ = read_estimates(run)
    mean = snowy.job.conditions.resistances["heavy"].mean
    assert (first.w0_true, first.w0_mean, first.w0_sigma, first.stamps) == pytest.approx(
        (true[0], mean, 0.1, 4)
    )
    assert (unseen.w0_estimate, unseen.point, unseen.stamps) == (pytest.approx(mean), None, 0)
    advice = read_advice(run)
    assert (advice.w0_error, advice.shortest_lead_s, advice.longest_replan_ms) == pytest.approx(
        (0.125**0.5, 3, 7)
    )
    assert advice.w0_error_of_mean == pytest.approx((sum((mean - true[:2]) ** 2) / 2) ** 0.5)
    assert read_advice(replace(run, estimates=[])).w0_error is None


def spoilt(run, stall, command_s, **passage):
    stored = at_u1(run, 1)._replace(**{"entry_s": 100, "exit_s": 110, "top_stage": 4} | passage)
    stalls = [event(1, "late", value=9), event(stall[0], "late", value=stall[1])]
    commands = [] if command_s is None else [event(command_s, "command")]
    return spoilt_by_lateness(run.job, stored, run.job.layout.retarders[:2], stalls, commands)


@pytest.mark.parametrize(
    ("stall", "command_s", "harmful"),
    [
        ((105, 0.06), 105, True),
        ((105, 0.06), 104.99, False),
        ((105, 0.06), 105.24, True),  # two cycles late, one more cycle, and the time to answer
        ((105, 0.06), 105.26, False),
        ((105, 0.026), 105.19, True),  # over half a cycle costs all of it
        ((105, 0.025), 105.19, False),
        ((105, 0.25), None, False),
        ((105, 0.26), None, True),
        ((110, 0.3), None, True),
        ((110.01, 0.3), None, False),
        ((99.0, 0.3), None, True),  # the beams were closing for the cut
        ((98.5, 0.3), None, False),
    ],
)
def test_a_stall_of_the_bench_spoils_only_what_it_could_change(sound, stall, command_s, harmful):
    assert spoilt(sound, stall, command_s) == harmful


@pytest.mark.parametrize("top_stage", [0, 1, 2, 4, 5])
def test_a_stall_is_harmless_up_to_three_centimetres_a_second(sound, top_stage):
    run = craft(sound, conditions={"cycle_ms": 500})
    retarder = run.job.layout.retarders[0]
    share = retarder.type.stage_shares[min(max(top_stage, 1), 4) - 1]
    loss_mps2 = (
        9.81 * share * retarder.type.energy_height_m / (retarder.end_m - retarder.start_m) * 23 * 4 / 85
    )
    assert [spoilt(run, (105, mps / loss_mps2), 105, top_stage=top_stage) for mps in (0.029, 0.031)] == [
        False,
        True,
    ]


@functools.cache
def impaired(kind):
    fault = {"kind": kind, "cut": 2} | ({} if kind == "greasy_wheels" else {"device": "U1", "after_m": -30})
    bench.run(scenario(train=TRAIN[:4], faults=[fault], **LOADED), out=(folder := new_folder()))
    return read_run(folder)


@pytest.mark.parametrize("kind", ["retarder_weak", "retarder_slow", "retarder_stuck", "greasy_wheels"])
def test_a_cut_that_is_rolled_again_meets_the_same_fault(kind):
    run = impaired(kind)
    reach = read_reach(run)
    assert [one.rolled_mps for one in reach] == pytest.approx([p.exit_mps for p in run.passages], abs=0.004)
    # Only a retarder that sticks while it is applied takes anything from a released cut.
    taken_mps = [
        stored.highest_mps - one.released_mps for stored, one in zip(run.passages, reach, strict=True)
    ]
    assert sum(abs(mps) > 0.05 for mps in taken_mps) == (kind == "retarder_stuck")
    assert read_reach(replace(run, passages=[])) == []


@pytest.mark.parametrize(
    ("retarder", "speed_mps", "before_s", "count"),
    [
        ("U1a", 3.0, [4, 3, 2, 1], 0),
        ("U1a", 3.0, [7, 6, 2, 1], 2),
        ("U1a", 3.0, [9, 8, 7, 6], 3),
        ("U1a", 1.0, [9, 8, 7, 6], 0),
        ("U1b", 3.0, [4, 3, 2, 1], 0),
        ("U1a", 0.0, [53, 52, 49, 48], 2),
    ],
)
def test_changes_of_mind_while_the_radar_follows_a_cut_count_as_one(
    sound, retarder, speed_mps, before_s, count
):
    """The radar sees 15 m ahead of the position."""
    stages = [
        event(100 - s - 0.1 * up, "stage", device=retarder, value=up) for s in before_s for up in (1, 0)
    ]
    run = only(sound, *stages, event(100, "enter", 1, retarder, speed_mps=speed_mps))
    assert count_empty_applications(run)[retarder] == (count, 1)


def test_the_air_can_be_that_of_some_positions(sound):
    run = only(sound, *(event(1, "stage", device=name, value=1) for name in ("U1a", "U1b", "M1a")))
    assert air_used_m3(run, ["U1"]) == pytest.approx(2 * sound.job.layout.retarders[0].type.air_m3)


def test_a_phase_that_takes_no_time_is_not_listed(sound):
    moves = [phase(0, Phase.SHUNTING), phase(0, Phase.HUMPING), phase(9, Phase.DONE)]
    assert list(read_humping(only(sound, *moves)).phases) == ["humping"]


@pytest.mark.parametrize(("s_m", "blamed"), [(10.0, False), (300.0, True)])
def test_the_plans_speed_is_that_at_the_trains_place(sound, s_m, blamed):
    run = only(
        sound, event(5, "command", device="hump", value=1.5), event(10, "train", s_m=s_m, speed_mps=1.5)
    )
    vars(run)["plan"] = replace(sound.plan, pace=((0.0, 1.5), (100.0, 1.5), (200.0, 1.0)))
    assert (commanded_too_fast(run, 20) is not None) == blamed


def test_a_pinned_resistance_is_not_the_mean_that_the_adviser_starts_from(sound):
    cuts = [with_first_wagon(cut, w0=3.0) for cut in sound.job.cuts]
    first = read_estimates(with_meta(with_cuts(sound, cuts), advice="estimate"))[0]
    assert (first.w0_mean, first.w0_true) == pytest.approx((1.23, 3.0))


def test_the_harm_of_a_stall_goes_by_that_cuts_own_mass(sound):
    cuts = [with_first_wagon(sound.job.cuts[0], mass_t=22)]
    light = with_cuts(sound, [*cuts, *sound.job.cuts[1:]])
    assert [spoilt(run, (105, 0.02), 105) for run in (sound, light)] == [False, True]


def test_each_shunt_that_was_made_is_listed_with_its_plan(sound):
    run = only(sound, event(30, "shunt", 2, value=45.0), event(31, "detach", 3))
    planned = SimpleNamespace(cut=2, track=4, found="empty", completes=True, distance_m=250.0)
    vars(run)["plan"] = replace(sound.plan, shunts=(planned,))
    assert read_humping(run).shunts == [ShuntDone(2, 4, "empty", True, 250.0, 30, 45.0)]
