from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bench
from bench.controllers.built_in import BuiltIn
from bench.scenario.shift_settings import MAX_TRAINS, ShiftSettings
from bench.shift.core import hump_shift
from bench.shift.outcome import TrainOutcome, Work, add_up
from bench.shift.sorting import new_ledger
from bench.shift.trains import Train, Trains
from tests.kit import CASES, cuts, scenario, write_scenario
from twin import InputError
from twin.core.true_train import true_bodies
from twin.inputs.traffic import Traffic


def traffic(wagons=12, **changes):
    return replace(scenario(**changes), traffic=Traffic(wagons=wagons))


def one_train(base, **hooks):
    (outcome,) = hump_shift(base, [Train(1, "list", base.job)], **hooks)
    assert_conserved(base, [outcome])
    return outcome


def assert_conserved(base, outcomes):
    totals = add_up(outcomes, base.shift)
    standing = sum(outcomes[-1].wagons_by_track.values())
    assert new_ledger(base).standing + totals.wagons == standing + totals.pulled_out_wagons
    assert min(outcomes[-1].free_m_by_track.values()) >= 0


TROUBLES = [
    [],
    [{"kind": "switch_jammed", "device": "S1_1"}],
    [
        {"kind": "force", "signal": "M1a.stage", "value": 3},
        {"kind": "force", "signal": "M1b.stage", "value": 3},
    ],
]


@pytest.mark.system
@settings(max_examples=8)
@given(
    st.integers(0, 99),
    st.sampled_from([0, 60, 400, "empty"]),
    st.sampled_from(TROUBLES),
    st.sampled_from([0, 1]),
)
def test_every_wagon_ends_on_its_own_track_or_is_pulled_out_of_it(seed, free_m, faults, no_hump):
    base = traffic(
        seed=seed, tracks={"free_m": free_m}, faults=faults, shunting={"train_probability": no_hump}
    )
    trains = Trains(base, count=2)
    outcomes = list(hump_shift(base, trains))
    assert_conserved(base, outcomes)
    for number, track in new_ledger(base).tracks.items():
        sent = sum(len(cut.wagons) for train in trains for cut in train.job.cuts if cut.track == number)
        gone = [w.wagons for one in outcomes for w in one.work if (w.kind, w.track) == ("pull_out", number)]
        assert track.wagons + sent == outcomes[-1].wagons_by_track[number] + sum(gone)


def test_train_n_does_not_depend_on_the_controller_the_tracks_or_the_count():
    marking = {"train_probability": 1, "wagon_probability": 0.5}
    first = list(Trains(traffic(shunting=marking), count=3))
    other = replace(traffic(shunting=marking, tracks={"free_m": 30}), controller=BuiltIn(name="lead"))
    assert [(t.job.cuts, t.job.conditions.seed) for t in first] == [
        (t.job.cuts, t.job.conditions.seed) for t in Trains(other, count=5)
    ][:3]
    assert len({t.job.cuts for t in first}) == len({t.job.conditions.seed for t in first}) == 3
    assert any(cut.no_hump for cut in first[0].job.cuts)


def test_a_split_train_rolls_as_the_whole_one_would():
    base, w0s = scenario(train=cuts((1, 80, 3), (2, 40), (1, 60, 3), (3, 25)), tracks={"free_m": 90}), []
    outcome = one_train(base, prepare=lambda rig: w0s.extend(rig.hump.plant.bodies["w0"]))
    assert outcome.runs == ["train-001", "train-001-2"]
    assert [(w.track, w.wagons) for w in outcome.work if w.kind == "pull_out"] == [(1, 51)]
    assert w0s == pytest.approx(true_bodies(base.job).cuts["w0"])
    blocked_s = sum(work.blocking_s for work in outcome.work)
    assert outcome.end_s == pytest.approx(outcome.humping_s + 60 * (4 + 3) + blocked_s)


def test_a_misrouted_cut_is_fetched():
    outcome = one_train(scenario(train=cuts((1, 80), (4, 80, 2)), faults=TROUBLES[1]))
    assert [(w.kind, w.track, w.cause, w.blocking_s) for w in outcome.work] == [
        ("fetch", 4, "misrouted", 360)
    ]
    assert outcome.violations == 1


def test_the_rest_of_a_blocked_train_is_humped_once_the_neck_is_clear():
    def block_the_first_run(rig):
        if len(rig.job.cuts) == 12:
            rig.advance(round(40 / rig.cycle_s))
            rig.hump.state.world["blocked"] = True

    outcome = one_train(
        scenario(train=cuts(*[(1 + n % 4, 60) for n in range(12)])), prepare=block_the_first_run
    )
    assert len(outcome.runs) == 2
    assert outcome.stalled == sum(w.cause == "foul" for w in outcome.work) > 0


def test_a_train_that_never_moves_is_taken_to_its_tracks():
    outcome = one_train(
        scenario(train=cuts((1, 60), (2, 60))), prepare=lambda rig: rig.hump.state.world["blocked"].fill(True)
    )
    assert [(w.kind, w.cause) for w in outcome.work] == [("fetch", "stuck")] * 2


def test_skates_hold_a_good_runner_and_are_no_coupling():
    base = scenario(train=cuts((1, 85, 1, 0.1)), tracks={"free_m": "empty"})
    outcome = one_train(base)
    assert (outcome.violations, outcome.couplings_mps, outcome.gap_m) == (0, [], 0)
    assert outcome.free_m_by_track[1] == pytest.approx(0.9 * 850 - 13.92, abs=0.1)


def test_the_totals_follow_the_published_formula():
    work = [Work("trim", 1, "room", 9, 0, 50, 120)] * 2
    train = TrainOutcome(1, "", 0, 50, 20, 0, 900, ["a"], 540, [1.0, 2.0], gap_m=400, work=work)
    totals = add_up([train], ShiftSettings(entry_m=250, engine_kmh=10, working_h_per_day=20))
    assert (totals.trims_per_wagon, totals.gap_m_per_wagon, totals.mean_coupling_mps) == (0.04, 8, 1.5)
    assert totals.trimming_min_per_wagon == pytest.approx(2 * 0.04 * 1.5 + 0.06 * 8 * (1 / 5 + 1 / 10))
    assert (totals.trains_per_h, totals.wagons_per_day) == pytest.approx((4, 4000))
    assert add_up([], ShiftSettings()).wagons_per_h is None


def load(folder, text, seed=None):
    path = write_scenario(folder, text)
    path.write_text("".join(x for x in path.read_text().splitlines(True) if not x.startswith("train =")))
    return bench.load_scenario(path, seed=seed)


def test_a_scenario_with_traffic_draws_the_shifts_first_train(tmp_path):
    loaded = load(
        tmp_path, "[traffic]\nwagons = 9\ncut_lengths = { 1 = 1, 2 = 1 }\ntracks = { 1 = 1, 3 = 2 }"
    )
    assert loaded.job.cuts == next(iter(Trains(loaded))).job.cuts
    assert loaded.job.cuts != bench.load_scenario(tmp_path / "scenario.toml", seed=2).job.cuts


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("", "train is missing"),
        ("[traffic]\ntracks = { 9 = 1 }", "line 4.*no track 9"),
        ("[traffic]\nkinds = { tnak = 1 }", "did you mean 'tank'"),
        (
            "[traffic]\nwagons = 9\n[shift]\nskates_share = 0.1",
            "longest cut is 118 m long, and track 1 holds 85 m",
        ),
        ("[traffic]\n[[faults]]\nkind = 'greasy_wheels'\ncut = 1", "a shift's trains differ"),
    ],
)
def test_bad_input_is_found_before_the_shift(tmp_path, text, said):
    with pytest.raises(InputError, match=said):
        Trains(load(tmp_path, text))


def test_lists_take_turns():
    trains = Trains(scenario(), [CASES / "lists/clean.csv", CASES / "lists/same-pounds.csv"], 3)
    assert [train.source for train in trains] == ["clean.csv", "same-pounds.csv", "clean.csv"]


def test_the_number_of_trains_is_limited():
    assert Trains(scenario(), count=MAX_TRAINS).count == MAX_TRAINS
    for count in (0, MAX_TRAINS + 1):
        with pytest.raises(InputError, match=f"from 1 to {MAX_TRAINS} trains"):
            Trains(scenario(), count=count)
