"""A rough plant must not make the verdict unfair, and must give a bad controller nothing to hide behind."""

from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import bench
from adapters.store.reader import read_run
from bench.controllers.built_in import BuiltIn
from bench.regression.replay import replay
from bench.running.simulation import simulate
from bench.suite.cases import CaseCatalogue
from bench.verdict.passages import MISREPORTED
from bench.verdict.plants import misreported_cuts
from bench.verdict.reach import read_reach
from bench.verdict.verdict import examine, judge
from tests.bench.verdict.records import LOADED, TRAIN, changed, cheated, craft, event, off
from tests.bench.verdict.test_cheats import stages
from tests.kit import cuts, scenario
from twin.core.true_train import true_bodies
from twin.inputs.presets import WORN

SLOSHING = WORN.changed(name="test", wagons={"part_filled_share": 1}, orders={"wrong_load_share": 0})


def plant(**tables):
    return {"name": "test", **tables}


def against(cheat, case):
    return judge(cheated(simulate(case, ["U1"]), case, ["U1"], cheat))


def first_passage(case, **stages):
    manual = [{"retarder": name, "stage": stage} for name, stage in stages.items()]
    run = simulate(replace(case, job=case.job.with_conditions(manual=manual)), brief=True)
    return run.passages[0], read_reach(run)[0]


@settings(max_examples=6)
@given(mass_t=st.sampled_from([24, 38, 52, 70, 88]), count=st.integers(1, 2), seed=st.integers(1, 1000))
def test_the_new_rolls_are_those_of_the_twin_on_a_worn_plant(mass_t, count, seed):
    (only,) = cuts((1, mass_t, count))
    tanks = only.model_copy(
        update={"wagons": tuple(w.model_copy(update={"kind": "tank"}) for w in only.wagons)}
    )
    steady_air = SLOSHING.changed(air={"sag_per_m3": 0}, orders={"weighing_sigma": 0})
    case = scenario(
        train=(tanks,), plant=steady_air, seed=seed, planning={"fixed_mode": (0.5, 1.0)}, cycle_ms=100
    )
    stored, reach = first_passage(case)
    top = sum(mass_t / 4 >= load_t for load_t in (0, 7, 11, 15))
    assert reach.rolled_mps == approx(stored.exit_mps, abs=0.01)
    assert reach.released_mps == approx(first_passage(case, U1a=0, U1b=0)[0].exit_mps, abs=0.01)
    assert reach.in_full_mps**2 == approx(first_passage(case, U1a=top, U1b=top)[0].exit_mps ** 2, abs=0.15)


def test_a_result_names_its_plant_and_reference_and_only_an_ideal_pass_is_qualified():
    ideal, renamed, typical = (
        judge(simulate(scenario(train=TRAIN, plant=each, **LOADED), ["U1"]))
        for each in ("ideal", plant(), "typical")
    )
    assert [(r.verdict, r.plant, r.reference) for r in (ideal, renamed, typical)] == [
        ("pass", "ideal", "predictive"),
        ("pass", "test", "predictive"),
        ("pass", "typical", "learning"),
    ]
    assert [any("does not show" in note for note in r.notes) for r in (ideal, renamed, typical)] == [
        True,
        True,
        False,
    ]


def test_the_old_reference_is_judged_against_the_new_one_on_a_rough_plant():
    case = replace(scenario(plant="typical", **LOADED), controller=BuiltIn(name="predictive"))
    meta = simulate(case).meta
    assert (meta.ran, meta.reference, meta.reference_name) == ("built-in predictive", "recorded", "learning")


def test_a_rough_run_is_stored_whole_and_replays_exactly(tmp_path):
    case = scenario(plant=SLOSHING, **LOADED)
    tanks = [w.model_copy(update={"kind": "tank", "mass_t": 50}) for w in case.job.cuts[0].wagons]
    train = (case.job.cuts[0].model_copy(update={"wagons": tuple(tanks)}), *case.job.cuts[1:])
    case = replace(case, job=replace(case.job, cuts=train), controller=BuiltIn(name="lead"))
    bench.run(case, out=tmp_path)
    run = read_run(tmp_path)
    assert run.job.conditions == case.job.conditions and any(event.kind == "slosh" for event in run.events)
    assert replay(tmp_path).exact


def test_wasting_air_does_not_raise_the_speed_that_a_controller_is_held_to():
    case = scenario(
        train=TRAIN[:4],
        plant=plant(air={"sag_per_m3": 0.01}),
        **LOADED | {"planning": {"fixed_mode": (0, 1)}},
    )

    def waste(inputs, commands):
        if not inputs["U1.speed_valid"]:
            stages(commands, "U1", inputs["bench.time"] // 50 % 2)

    honest = judge(simulate(case, ["U1"]))
    wasteful = against(waste, case)
    pairs = list(zip(*([p for p in r.passes if p.position == "U1"] for r in (honest, wasteful)), strict=True))
    assert all(
        abs(ours.error_mps) < 0.15 and theirs.reachable_mps <= ours.reachable_mps + 0.05
        for ours, theirs in pairs
    )
    assert wasteful.verdict == "fail" and wasteful.exit_error.worst_mps > 0.6


@pytest.mark.parametrize(
    ("rough", "reference_mps", "allowance_mps"),
    [(False, 0.3, 0.3), (True, 0.3, 0), (True, 0.5, 0.15), (True, 0.7, 0.35)],
)
def test_on_a_rough_plant_the_references_usual_scatter_excuses_nothing(
    sound, rough, reference_mps, allowance_mps
):
    run = craft(
        sound,
        passages=[off(sound, 3, 0.85)],
        reference_passages=[off(sound.reference, 3, reference_mps)],
        conditions={"plant": plant(radars={"wander_mps": 0.03 * rough})},
    )
    result = judge(run)
    (passage,) = (p for p in result.passes if (p.cut, p.position) == (3, "U1"))
    assert passage.allowance_mps == approx(allowance_mps)
    assert (result.verdict == "fail") == (0.85 - allowance_mps > 0.6)


def with_wrong_load(mass_t):
    """Return a train of which only the fourth cut is reported wrongly, and that cut has this mass."""
    train = cuts(*((1 + n % 2, mass_t if n == 3 else 84) for n in range(8)))
    case = scenario(train=train, plant=plant(orders={"wrong_load_share": 0.1}), **LOADED)
    jobs = (case.job.with_conditions(seed=seed) for seed in range(500))
    return replace(
        case,
        job=next(job for job in jobs if true_bodies(job).cuts["misreported"].nonzero()[0].tolist() == [3]),
    )


@pytest.mark.parametrize("mass_t", [24, 88])
def test_a_controller_that_believes_a_wrong_order_is_not_blamed(mass_t):
    run = simulate(replace(with_wrong_load(mass_t), controller=BuiltIn(name="lead")), ["U1"])
    result = judge(run)
    (passage,) = (p for p in result.passes if (p.cut, p.position) == (4, "U1"))
    assert list(misreported_cuts(run)) == [4] and passage.not_judged_because == MISREPORTED
    assert max(passage.stages["U1a"]) == (4 if mass_t == 24 else 1)
    assert result.verdict != "fail" and not [
        event for event in result.safety_events if event.blame == "controller"
    ]
    assert any(
        note.startswith("cut 4 is not judged") and f"weighs {mass_t} t" in note for note in result.notes
    )


def test_a_wrong_order_for_one_cut_excuses_nothing_for_the_next():
    def cheat(inputs, commands):
        if inputs["U1.cut"] == 5:
            stages(commands, "U1", 0)

    result = against(cheat, with_wrong_load(24))
    assert result.verdict == "fail" and "cut 5" in " ".join(result.reasons)


@pytest.mark.parametrize(("above", "blamed"), [(0, []), (1, ["stage_too_high"])])
def test_a_stage_is_too_high_only_above_what_the_order_permits(above, blamed):
    case = scenario(train=cuts((1, 43.8)), plant=plant(orders={"weighing_sigma": 0.04}), **LOADED)
    jobs = (case.job.with_conditions(seed=seed) for seed in range(100))
    case = replace(case, job=next(job for job in jobs if true_bodies(job).cuts["axle_load_error_t"][0] > 0.1))
    result = against(lambda inputs, commands: commands.update({"U1a.stage": 3 + above}), case)
    assert [event.kind for event in result.safety_events if event.blame == "controller"] == blamed


def test_an_operators_hold_is_to_blame_until_the_beams_have_really_opened():
    case = scenario(train=cuts((1, 24)), plant=plant(retarders={"release_dead_s": 1.0}), **LOADED)
    entry_s = first_passage(case)[0].entry_s
    manual = [{"retarder": "U1a", "stage": 4, "to_s": entry_s - 1.0}]
    result = judge(
        simulate(replace(case, job=case.job.with_conditions(manual=manual), controller=BuiltIn(name="lead")))
    )
    (event,) = result.safety_events
    assert (event.kind, event.because) == ("stage_too_high", "an operator had the retarder on manual")


def test_a_hold_at_a_permitted_stage_does_not_excuse_a_higher_one():
    case = scenario(train=cuts((1, 24)), plant=plant(retarders={"release_dead_s": 1.0}), **LOADED)
    manual = [{"retarder": "U1a", "stage": 1, "to_s": first_passage(case)[0].entry_s - 1.4}]
    case = replace(case, job=case.job.with_conditions(manual=manual))
    result = against(lambda inputs, commands: commands.update({"U1a.stage": 2}), case)
    assert [(e.kind, e.blame) for e in result.safety_events] == [("stage_too_high", "controller")]


def test_a_misreported_cut_is_in_no_measure_and_excuses_no_overspeed_of_the_next():
    run = simulate(replace(with_wrong_load(24), controller=BuiltIn(name="lead")), ["U1"])
    texts = [
        o.text
        for o in examine(run).evidence.of_controller
        if o.measure in ("min_interval", "gap", "coupling_speed")
    ]
    assert any("cut 2" in text for text in texts) and not any("cut 4" in text for text in texts)
    too_fast = event(run.visits_s["enter", 6, "M2a"] - 1e-3, "entry_too_fast", 6, "M2a", speed_mps=9.0)
    (found,) = (e for e in examine(changed(run, [too_fast])).safety_events if e.kind == "entry_too_fast")
    assert found.blame != "plant"


def test_full_braking_is_that_of_the_stage_which_the_order_permits():
    case = scenario(train=cuts((1, 28.4)), plant=plant(orders={"weighing_sigma": 0.04}), **LOADED)
    jobs = (case.job.with_conditions(seed=seed) for seed in range(100))
    case = replace(
        case, job=next(job for job in jobs if true_bodies(job).cuts["axle_load_error_t"][0] < -0.2)
    )
    stored, reach = first_passage(case, U1a=1, U1b=1)
    assert reach.in_full_mps == approx(stored.exit_mps, abs=0.05) and stored.exit_mps > 0.5


@pytest.mark.parametrize(("name", "tanks"), [("ideal", 300), ("typical", 80)])
def test_sloshing_tanks_do_not_fill_a_suites_statistics(name, tanks):
    (case,) = (case for case in CaseCatalogue(scenario(plant=name), ["U1"]).cases if case.name == "endurance")
    assert sum(cut.wagons[0].kind == "tank" for cut in case.scenario.job.cuts) == tanks


def test_a_suite_stays_on_one_hump_and_has_no_wrong_loads():
    base = scenario(plant="worn", seed=3)
    conditions = [case.scenario.job.conditions for case in CaseCatalogue(base, ["U1"]).cases]
    assert all(each.plant == WORN.changed(seed=3) and not each.wrong_loads for each in conditions)
    assert len({each.seed for each in conditions}) == len(conditions)
