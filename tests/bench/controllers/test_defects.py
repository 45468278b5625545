"""A defect has the size that it is given, and acts only where it is told to."""

from dataclasses import replace

import pytest

import bench
from bench.controllers.built_in import BuiltIn
from tests.bench.verdict.records import LOADED
from tests.kit import CALM, CASES, cuts, humpbench, scenario, write_scenario
from twin import InputError

TRAIN = cuts((1, 85), (2, 70), (1, 85, 2), (2, 85))


def errors_mps(folder, defect, when=None, **conditions):
    case = scenario(train=TRAIN, **LOADED | CALM | conditions)
    result = bench.run(
        replace(case, controller=BuiltIn(defect=defect, defect_when=when)), controls=["U1"], out=folder
    )
    return [passage.error_mps for passage in result.passes if passage.position == "U1"]


@pytest.mark.parametrize(
    ("defect", "error_mps"),
    [("target_offset=0.2", 0.2), ("target_offset=-0.5", -0.5), ("target_offset=0.2,target_offset=0.3", 0.5)],
)
def test_an_offset_has_its_size(defect, error_mps, tmp_path):
    assert errors_mps(tmp_path, defect) == pytest.approx([error_mps] * 4, abs=0.07)


@pytest.mark.parametrize(
    ("when", "struck"),
    [
        ({"wagon_mass_t": (60, 75)}, [2]),
        ({"wagons": (2, 9)}, [3]),
        ({"cuts_before": (2, 9)}, [3, 4]),
        ({"temperature_c": (-50, -40)}, []),
        ({"positions": ("upper",)}, [1, 2, 3, 4]),
    ],
)
def test_a_defect_acts_only_in_its_conditions(when, struck, tmp_path):
    found = errors_mps(tmp_path, "target_offset=0.4", when)
    assert [cut for cut, error_mps in enumerate(found, 1) if error_mps > 0.2] == struck


@pytest.mark.parametrize(
    ("defect", "said"),
    [
        ("target_offset=fast", "is a number from -5 to 5, not 'fast'"),
        ("target_offset=nan", "is a number from -5 to 5"),
        ("previous_target=2", "has no size"),
        ("dead_position=99", "there are 1 under test"),
        ("chater", "did you mean 'chatter'"),
    ],
)
@pytest.mark.system
def test_a_wrong_defect_gets_one_message(defect, said, tmp_path):
    done = humpbench("run", CASES / "small.toml", "--controls", "U1", "--defect", defect, cwd=tmp_path)
    assert done.returncode == 2 and said in done.stderr and not list(tmp_path.iterdir())


def test_a_range_the_wrong_way_round_is_refused(tmp_path):
    path = write_scenario(tmp_path, '[controller]\ndefect = "chatter"\ndefect_when = { wagons = [5, 2] }\n')
    with pytest.raises(InputError, match="the lowest value and then the highest"):
        bench.load_scenario(path)


def test_a_track_that_is_drawn_off_takes_any_number_of_cuts(tmp_path):
    train = cuts(*[(1, 85)] * 12)
    with pytest.raises(InputError, match="free"):
        bench.run(scenario(train=train, tracks={"free_m": 60}), out=tmp_path / "full")
    result = bench.run(
        scenario(train=train, tracks={"free_m": 60, "drawn_off": True}, **CALM), out=tmp_path / "run"
    )
    targets_mps = [passage.target_mps for passage in result.passes if passage.level == "park"]
    assert result.verdict == "pass" and targets_mps == pytest.approx([targets_mps[0]] * 12)


def test_a_fixed_mode_sets_the_exit_speeds_within_their_range(tmp_path):
    def upper_target_mps(share):
        case = scenario(train=TRAIN[:1], planning={"fixed_mode": (share, 0.5)})
        return bench.run(case, out=tmp_path / str(share)).passes[0].target_mps

    slowest, middle, fastest = map(upper_target_mps, (0.0, 0.5, 1.0))
    assert slowest + 0.5 < middle < fastest - 0.5
