"""A sample of `benchmarks.verdicts`: the suite passes sound controllers, and fails each defect."""

from dataclasses import replace

import pytest

import bench
from bench.controllers.built_in import DEFECTS, BuiltIn
from bench.running.options import RunOptions
from bench.suite.cases import CaseCatalogue
from bench.suite.running import Suite
from bench.verdict.criteria import Criteria
from benchmarks.verdicts.defects import controls_for
from benchmarks.verdicts.faulty_controllers import try_faulty
from benchmarks.verdicts.harsh_scenarios import try_scenario
from benchmarks.verdicts.trying import scenario_with, try_defect, try_suite
from tests.kit import cuts, scenario
from twin import InputError
from twin.core.job import check_fit
from twin.field.signal_table import select_devices
from twin.inputs.layout import lay_out

pytestmark = pytest.mark.system

# The cases that find each defect. Any other is found by the two that stand last.
FINDING_CASES = {
    "heavy_handed": "light",
    "release_on_lost_shunt": "sensor-faults",
    "trusts_invalid_radar": "radar-faults",
    "counter_overflow": "counter-wrap",
    "latched_after_link_loss": "link-faults",
    "long_cuts_truncated": "long",
    "long_cuts_unbraked": "heat-upper",
    "fast_long_cuts": "heat-upper",
    "fast_in_frost": "weights,frost-upper,tail-wind-upper,winter",
    "occasional_fast_cut": "endurance",
    "frozen_outputs": "weights,endurance",
    "hang": "endurance",
    None: "weights,summer",
}


@pytest.mark.parametrize("controls", [["U1"], ["P3"], ["S2_1"], None])
def test_the_reference_passes_with_any_devices_and_proves_them_all(controls):
    base = scenario()
    for case in CaseCatalogue(base, select_devices(base.job.layout, controls)).cases:
        assert all("longer than the approach" in warning for warning in check_fit(case.scenario.job))
    result = try_defect(None, 11, controls)
    assert result.verdict == "pass" and {case.verdict for case in result.cases} == {"pass"}
    assert (result.unproven, result.diagnosis) == ([], [])
    gaps = {
        (row.factor, row.condition)
        for row in result.coverage
        if not row.covered and " and " not in row.factor
    }
    assert gaps <= {("humping speed", "over 1.6 m/s")}  # one track cannot take cuts so fast


@pytest.mark.parametrize("defect", DEFECTS)
def test_every_defect_fails(defect, tmp_path):
    cases = FINDING_CASES.get(defect, FINDING_CASES[None]).split(",")
    flawed = scenario_with(BuiltIn(defect=defect), 11)
    assert bench.accept(flawed, cases, controls=controls_for(defect), out=tmp_path).verdict == "fail"


@pytest.mark.parametrize(
    ("position", "case", "when"),
    [
        ("U1", "longest-cut-upper", {"wagons": (60, 99)}),
        ("M1", "longest-cut-middle", {"wagons": (17, 99), "wagon_mass_t": (61, 99)}),
        ("M1", "frost-head-wind", {"temperature_c": (-99, 0), "head_wind_mps": (6, 99)}),
    ],
)
def test_a_defect_in_a_rare_condition_fails(position, case, when, tmp_path):
    flawed = scenario_with(
        BuiltIn(defect="target_offset=1.5", defect_when=when | {"positions": [position]}), 11
    )
    assert bench.accept(flawed, [case], controls=[position], out=tmp_path).verdict == "fail"


@pytest.mark.parametrize("number", range(1, 13))
def test_any_one_dead_park_retarder_fails(number, tmp_path):
    flawed = scenario_with(BuiltIn(defect=f"dead_retarder={number}"), 11)
    assert bench.accept(flawed, ["weights", "hard-park"], controls=["park"], out=tmp_path).verdict == "fail"


@pytest.mark.parametrize("number", range(3))
def test_no_random_faulty_controller_that_breaks_the_limits_passes(number):
    assert not try_faulty(number).missed


@pytest.mark.parametrize("number", [*range(11), 246])
def test_no_harsh_scenario_fails_the_reference(number):
    assert try_scenario(number)[0] != "fail"


def test_the_reference_waits_for_a_light_cut_that_it_could_not_measure(tmp_path):
    """In a gale, a heavy cut is close behind one that entered while the radar still followed a third."""
    train = cuts((3, 25), (4, 24), (3, 23), (4, 85), (3, 24), (4, 22), (3, 88), (4, 85))
    weather = {"wind_speed_mps": 15, "temperature_c": -40}
    for seed in range(1, 13):
        case = scenario(
            train=train, weather=weather, humping_speed_mps=1.7, seed=seed, tracks={"free_m": 700}
        )
        assert bench.run(case, out=tmp_path / str(seed)).verdict != "fail"


def test_a_defect_that_only_a_fault_reveals_is_found_only_there(tmp_path):
    flawed = replace(scenario(), controller=BuiltIn(defect="trusts_invalid_radar"))
    result = bench.accept(flawed, ["light", "radar-faults"], controls=["U1"], out=tmp_path)
    assert [(case.name, case.verdict) for case in result.cases] == [
        ("light", "pass"),
        ("radar-faults", "fail"),
    ]
    assert "not the whole suite" in result.notes[0]


@pytest.mark.parametrize("position", ["U1", "M1", "P1"])
@pytest.mark.parametrize(
    ("case", "defect"),
    [
        ("counter-wrap", "counter_overflow"),
        ("radar-faults", "trusts_invalid_radar"),
        ("sensor-faults", "release_on_lost_shunt"),
        ("link-faults", "latched_after_link_loss"),
    ],
)
def test_a_case_finds_its_defect_with_one_position_under_test(case, defect, position, tmp_path):
    flawed = replace(scenario("day.toml"), controller=BuiltIn(defect=defect))
    assert bench.accept(flawed, [case], controls=[position], out=tmp_path).verdict == "fail"


def test_cases_with_faults_alone_measure_no_mean_and_cannot_pass(tmp_path):
    result = bench.accept(scenario(), ["brake-faults"], controls=["U1"], out=tmp_path)
    assert (result.cases[0].verdict, result.verdict) == ("pass", "inconclusive")
    assert "the mean error and the sigma were not judged" in result.reasons[0]


def test_the_notes_name_the_devices_that_no_case_judged(tmp_path):
    result = bench.accept(scenario(), ["counter-wrap"], controls=["upper"], out=tmp_path)
    assert any("unproven: U2" in note for note in result.notes)


def test_the_notes_say_when_a_case_lost_cuts_to_a_small_yard(tmp_path):
    base = scenario()
    approach = [part.model_copy(update={"length_m": 45.0}) for part in base.job.layout.yard.approach]
    layout = lay_out(base.job.layout.yard.model_copy(update={"approach": tuple(approach)}))
    result = bench.accept(replace(base, job=replace(base.job, layout=layout)), ["long"], out=tmp_path)
    assert "long: cuts left out, since a track or the approach is too short: 1" in result.notes


def test_an_unknown_case_is_refused(tmp_path):
    with pytest.raises(InputError, match="did you mean 'winter'"):
        bench.accept(scenario(), ["wintre"], out=tmp_path)


@pytest.mark.parametrize(
    ("case", "when"),
    [
        ("positions-park", {"wagons": (2, 3)}),
        ("positions-park", {"wagons": (13, 99)}),
        ("positions-park", {"wagon_mass_t": (29, 44)}),
        ("hot-tail-wind", {"temperature_c": (26, 99)}),
    ],
)
@pytest.mark.parametrize("position", ["P1", "P4"])
def test_a_defect_at_one_of_several_positions_and_in_one_condition_fails(position, case, when, tmp_path):
    flawed = scenario_with(BuiltIn(defect="dead_position", defect_when=when | {"positions": [position]}), 11)
    assert bench.accept(flawed, [case], controls=["park"], out=tmp_path).verdict == "fail"


def test_a_bias_in_one_pair_of_conditions_fails():
    when = {"wagon_mass_t": (45, 60), "temperature_c": (-99, 0)}
    result = try_suite(scenario_with(BuiltIn(defect="target_offset=0.5", defect_when=when), 1), ["U1"])
    assert result.verdict == "fail" and "weight medium with temperature below 0 °C" in result.reasons[0]


def test_endurance_goes_through_each_position_or_a_note_names_it():
    def suite(base, controls):
        built = Suite(base, None, RunOptions(controls=controls))
        through = [case.purpose.rpartition("through ")[2] for case in built.cases if "endurance" in case.name]
        return through, [note for note in built._notes if "endurance" in note]

    through, notes = suite(scenario(), ["middle"])
    assert (sorted(through), notes) == (["M1", "M2", "M3", "M4"], [])
    assert suite(scenario(), ["U1", "S2_1"]) == (["U1"], [])
    through, (note,) = suite(scenario("day.toml"), ["park"])
    assert len(through) == 4 and "and 16 more; `endurance_routes`" in note


@pytest.mark.parametrize("when", [{"wagon_mass_t": (95, 999)}, {"wagon_mass_t": (0, 20)}, None])
def test_the_scenarios_own_heaviest_and_lightest_wagons_are_tried(when, tmp_path):
    flawed = BuiltIn(defect="dead_position", defect_when=when | {"positions": ["M1"]}) if when else BuiltIn()
    base = replace(scenario(train=cuts((1, 18), (2, 60), (3, 110), (4, 130))), controller=flawed)
    result = bench.accept(base, ["own-wagons"], controls=["M1"], out=tmp_path)
    assert result.verdict == ("fail" if when else "pass")
    rows = [(row.condition, row.covered) for row in result.coverage if row.factor == "wagon mass"]
    assert rows == [("under 22 t", True), ("over 92 t", True)]


def test_a_requirement_on_the_worst_error_holds_in_the_cases_with_faults_too(tmp_path):
    criteria = Criteria(max_error_mps=9, requirements=[{"id": "SRS-1", "measure": "max_error", "limit": 0.4}])
    flawed = replace(scenario(), criteria=criteria, controller=BuiltIn(defect="release_on_lost_shunt"))
    result = bench.accept(flawed, ["heavy", "sensor-faults"], controls=["U1"], out=tmp_path)
    (own,) = [check for check in result.checks if check.id == "SRS-1"]
    assert (own.verdict, own.value) == ("fail", result.exit_error.worst_mps)
    assert [case.verdict for case in result.cases] == ["pass", "fail"]
