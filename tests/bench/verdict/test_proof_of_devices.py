"""A device is proven only by passages in which doing without it would have failed."""

from dataclasses import replace

import pytest

import bench
from adapters.store.reader import read_run
from bench.verdict.criteria import Criteria
from bench.verdict.passages import read_passages
from bench.verdict.proof import Proof, read_proof, unbraked_error_mps
from bench.verdict.verdict import judge, levels_due
from tests.bench.links.rigs import brief
from tests.bench.verdict.records import at_u1, craft, event, off

CRITERIA = Criteria()


@pytest.mark.parametrize(
    ("errors_mps", "proven"),
    [
        ([], False),
        ([0.61], True),
        ([0.6], False),
        ([0.4, 0.41], False),
        ([0.4, 0.41, 0.42], True),
        ([0.16, 0.17, 0.5], False),
    ],
)
def test_a_position_is_proven_if_doing_nothing_would_have_failed(errors_mps, proven):
    proof = Proof({"U1": ["U1a"]}, {"U1": errors_mps})
    assert proof.proven(CRITERIA) == (["U1"] if proven else [])
    assert (
        bool(list(proof.nothing_proven(CRITERIA))) == bool(list(proof.unproven_devices(CRITERIA))) != proven
    )
    assert bool(list(proof.unproven_retarders(CRITERIA))) == proven


def test_a_thrown_switch_proves_nothing_of_the_positions():
    assert list(Proof(others=["S1"], needed={"S1"}).nothing_proven(CRITERIA)) == []
    assert "no switch under test" in next(Proof(others=["S1"]).nothing_proven(CRITERIA))
    assert "no judged passage" in next(Proof({"U1": []}, {"U1": []}, ["S1"], {"S1"}).nothing_proven(CRITERIA))


def test_the_proofs_of_several_runs_add_up():
    proof = Proof()
    proof.add(Proof({"U1": ["a", "b"]}, {"U1": [0.4, 0.41]}, ["S1", "S2"], {"a"}))
    proof.add(Proof({"U1": ["a", "b"], "U2": []}, {"U1": [0.42], "U2": []}, ["S1", "S2"], {"S2"}))
    proof.add(Proof())
    assert (proof.proven(CRITERIA), proof.unproven(CRITERIA)) == (["U1", "a", "S2"], ["U2", "b", "S1"])
    assert next(proof.unproven_retarders(CRITERIA)).startswith("unproven: b;")


@pytest.mark.parametrize(("count", "end"), [(12, "S12;"), (14, "S12 and 2 more;")])
def test_a_long_list_of_unproven_devices_is_cut_short(count, end):
    assert end in next(Proof(others=[f"S{n + 1}" for n in range(count)]).unproven_devices(CRITERIA))


@pytest.mark.parametrize(("reference_mps", "error_mps"), [(None, 2), (0.5, 1.5), (-0.5, 2)])
def test_what_the_reference_leaves_unbraked_proves_nothing(sound, reference_mps, error_mps):
    passage = replace(
        judge(sound).passes[0], unbraked_mps=6, reachable_mps=4, reference_error_mps=reference_mps
    )
    assert unbraked_error_mps(passage) == error_mps


@pytest.mark.parametrize(("counted", "needed"), [(True, True), (True, False), (False, True)])
def test_a_retarder_is_proven_if_the_others_could_not_have_done_its_work(sound, counted, needed):
    passages = read_passages(sound, CRITERIA)
    passage = replace(
        passages.of_controller[0],
        reachable_mps=0,
        reference_error_mps=0,
        counted=counted,
        needed_braking=needed,
    )
    reach = passages.reach[1, "U1"]._replace(without_mps={"U1a": 0.61, "U1b": 0.6})
    proof = read_proof(sound, passages._replace(of_controller=[passage], reach={(1, "U1"): reach}), CRITERIA)
    assert proof.needed - {"S2_1"} == ({"U1a"} if counted and needed else set())


def test_a_positions_only_retarder_is_proven_with_it(tmp_path):
    result = bench.run(brief(), controls=["P1"], out=tmp_path)
    assert (result.proven, result.unproven) == (["P1", "P1a"], [])
    passages = read_passages(run := read_run(tmp_path), CRITERIA)
    passages.reach[1, "P1"].without_mps.clear()
    assert read_proof(run, passages, CRITERIA).needed == {"P1a"}


@pytest.mark.parametrize(
    ("happening", "proven"),
    [
        (("throw", "S2_2"), True),
        (("command", "S2_2"), False),
        (("command", "hump"), True),
        (("train", "hump"), False),
    ],
)
@pytest.mark.parametrize("side", ["events", "reference_events"])
def test_a_switch_or_the_hump_is_proven_by_either_run(sound, happening, proven, side):
    kind, device = happening
    run = craft(sound, **{side: [event(0, kind, device=device)]}, test={"controls": ["U1", device]})
    assert (device in judge(run).proven) == proven


@pytest.mark.parametrize(
    ("link", "levels"), [(None, {"upper"}), ("modbus://127.0.0.1:502", {"upper", "middle"})]
)
def test_an_outside_controllers_level_is_due_though_no_cut_goes_there(sound, link, levels):
    run = craft(sound, test={"controls": ["U1", "M2"], "link": link})
    vars(run)["job"] = replace(sound.job, cuts=tuple(cut for cut in sound.job.cuts if cut.track == 1))
    assert levels_due(run) == levels


def idle(run, cut):
    """The passage as if the cut had been ordered out faster than it could go, and had not been braked."""
    passage = at_u1(run, cut)
    return passage._replace(target_mps=20.0, exit_mps=passage.highest_mps)


def unbraked(sound, cuts, passages=()):
    """The cuts are the last of the train."""
    from_s = at_u1(sound, cuts[0]).entry_s - 5
    released = [event(from_s, "stage", device=name) for name in ("U1a", "U1b")]
    run = craft(sound, released, [*(idle(sound, cut) for cut in cuts), *passages])
    return replace(run, events=[one for one in run.events if one.kind != "stage" or one.time_s <= from_s])


@pytest.mark.parametrize(
    ("braked", "error_mps", "verdict", "remark"),
    [(2, 0.1, "pass", True), (2, 0.3, "inconclusive", False), (3, 0.0, "pass", False)],
)
def test_a_level_with_little_to_do_gets_a_remark_if_the_little_is_done_well(
    sound, braked, error_mps, verdict, remark
):
    passages = [off(sound, cut, error_mps) for cut in range(1, braked + 1)]
    result = judge(unbraked(sound, range(braked + 1, 9), passages))
    assert (result.verdict, result.exit_error.n) == (verdict, braked)
    assert any("only 2 of 8 passages needed braking" in note for note in result.notes) == remark


@pytest.mark.parametrize(
    ("misses", "share", "verdict", "remark"),
    [
        (0, 0.9, "pass", True),
        (0, 0.5, "pass", False),
        (1, 0.875, "pass", True),
        (1, 0.9, "inconclusive", False),
    ],
)
def test_one_train_need_not_prove_a_share_that_it_meets(sound, misses, share, verdict, remark):
    passages = [off(sound, cut, 0.12) for cut in range(1, misses + 1)]
    result = judge(craft(sound, passages=passages, criteria={"tolerance_mps": 0.1, "share_within": share}))
    notes = [note for note in result.notes if "the share within ±0.1 m/s is unproven" in note]
    assert (result.verdict, bool(notes)) == (verdict, remark)
    assert not notes or f"takes {'many' if misses else 21} more" in notes[0]
