"""These tests check that absurd input is refused where it enters, and that all other input can be humped."""

import math
from dataclasses import replace

import pytest
from hypothesis import given, reject, settings
from hypothesis import strategies as st
from pydantic import BaseModel, ValidationError

import bench
import twin
from bench.running.control_mode import MAX_WAGONS_IN_RUN, assign_controllers
from bench.scenario.loading import Scenario, ScenarioFile
from tests.kit import cuts, scenario
from tests.twin.yards import BEAM, line, plain, retarder, yard
from twin.core.job import check_fit
from twin.inputs.conditions import Conditions
from twin.inputs.faults import MAX_FAULTS
from twin.inputs.layout import MAX_DEVICES, MAX_NECK_M, MAX_ROUTE_M, lay_out
from twin.inputs.locomotive import Locomotive
from twin.inputs.train import MAX_WAGONS
from twin.inputs.yard import MAX_ELEMENTS, MAX_TRACKS, Yard


def ladder(tracks, points=0):
    sections, start = [], "crest"
    for track in range(1, tracks):
        sensors = [plain(1, 1, control_point=f"C{track}_{n}") for n in range(points)]
        sections.append({"from": start, "elements": [plain(11.5, 5, switch=f"S{track}")]})
        sections.append({"from": f"S{track}.left", "track": track, "elements": [*sensors, plain(500, 1)]})
        start = f"S{track}.right"
    return yard([*sections, {"from": start, "track": tracks, "elements": [plain(500, 1)]}])


@pytest.mark.parametrize(
    ("most", "build", "message"),
    [
        (MAX_TRACKS, ladder, f"at most {MAX_TRACKS} tracks"),
        (MAX_ELEMENTS, lambda n: line(*[plain(5, 1)] * n), f"at most {MAX_ELEMENTS}"),
        (MAX_DEVICES // 64 - 1, lambda n: ladder(65, n), f"at most {MAX_DEVICES} named"),
        (MAX_NECK_M, lambda m: line(plain(m - 12.5, 9), retarder("Pa")), f"limit is {MAX_NECK_M:.0f} m"),
        (MAX_ROUTE_M, lambda m: line(plain(m / 2, 1), plain(m / 2, 1)), f"limit is {MAX_ROUTE_M:.0f} m"),
    ],
)
def test_a_yard_at_a_limit_is_taken_and_one_past_it_refused(most, build, message):
    lay_out(Yard(**build(most)))
    with pytest.raises((twin.InputError, ValidationError), match=message):
        lay_out(Yard(**build(most + 1)))


@pytest.mark.parametrize(
    "element", [plain(1e-300, 1), plain(1, 1, turn_deg=90), retarder("Pa", length_m=0.1)]
)
def test_track_that_cannot_be_laid_is_refused(element):
    with pytest.raises(ValidationError):
        Yard(**line(element))


def test_a_job_made_by_a_program_is_checked_too(tmp_path):
    job = scenario().job
    assert len(replace(job, cuts=cuts((1, 80, MAX_WAGONS))).cuts) == 1
    for train, message in [
        (cuts((1, 80, MAX_WAGONS + 1)), f"the limit is {MAX_WAGONS}"),
        (cuts((9, 80)), "no track 9"),
        ((), "no cuts"),
        (cuts((1, 8000)), "outside 8-160 t"),
    ]:
        with pytest.raises(twin.InputError, match=message):
            twin.plan(replace(job, cuts=train))
    for train, message in [
        (cuts((1, 80, 40)), "does not fit"),
        (cuts((1, 80)) * 2, "two cuts have the number 1"),
    ]:
        with pytest.raises(twin.InputError, match=message):
            bench.run(Scenario("made", replace(job, cuts=train)), out=tmp_path)
    with pytest.raises(twin.InputError, match=r"weather\.wind_speed_mps: .* finite"):
        job.with_conditions(weather={"wind_speed_mps": math.nan})
    with pytest.raises(twin.InputError, match=f"at most {MAX_FAULTS}"):
        job.with_conditions(faults=[{"kind": "link_outage"}] * (MAX_FAULTS + 1))


def test_a_run_takes_fewer_wagons_than_a_plan():
    assert assign_controllers(scenario(train=cuts((1, 80, MAX_WAGONS_IN_RUN)))).table.devices
    with pytest.raises(twin.InputError, match=f"the limit for one run is {MAX_WAGONS_IN_RUN}"):
        assign_controllers(scenario(train=cuts((1, 80, MAX_WAGONS_IN_RUN + 1))))


def test_a_cut_has_no_more_axles_than_a_controller_follows():
    short = {
        "length_m": 4,
        "bogie_base_m": 2,
        "area_m2": 9,
        "drag": [1] * 7,
        "axles": 8,
        "axle_spacing_m": 0.5,
    }
    job = scenario(wagon_kinds={"short": short}).job
    cut = twin.Cut(number=1, track=1, wagons=[twin.Wagon(id="w", kind="short", mass_t=20)] * 257)
    with pytest.raises(twin.InputError, match="2056 axles; the limit is 2048"):
        check_fit(replace(job, cuts=(cut,)))


def numbers(schema, place=()):
    if isinstance(schema, dict):
        if schema.get("type") == "number":
            yield place, schema
        for key, value in schema.items():
            yield from numbers(value, (*place, key))
    elif isinstance(schema, list):
        for value in schema:
            yield from numbers(value, place)


@pytest.mark.parametrize("model", [ScenarioFile, Yard, Locomotive])
def test_every_number_in_a_file_has_bounds(model):
    # Times may be as late as one likes; the rest are checked against another key.
    exempt = {"from_s", "to_s", "for_s", "value", "points_m", "bogie_base_m", "axle_spacing_m", "limit"}
    found = list(numbers(model.model_json_schema()))
    unbounded = [
        place
        for place, number in found
        if not (
            {"minimum", "exclusiveMinimum"} & set(number) and {"maximum", "exclusiveMaximum"} & set(number)
        )
        and not exempt & set(place)
    ]
    assert len(found) > 5 and not unbounded


def edges(model):
    """Return a strategy that leaves each number of a description at its default, or sets it to one of its bounds."""
    chosen = {}
    for name, field in model.model_fields.items():
        bounds = [getattr(m, side) for m in field.metadata for side in ("ge", "le") if hasattr(m, side)]
        if isinstance(field.default, BaseModel):
            chosen[name] = edges(type(field.default))
        elif field.annotation is float and bounds:
            chosen[name] = st.sampled_from(bounds)
    return st.fixed_dictionaries({}, optional=chosen)


@pytest.mark.system
def test_settings_at_their_bounds_give_a_result_or_a_refusal(tmp_path_factory):
    passages = []

    @settings(max_examples=25)
    @given(conditions=edges(Conditions), equipment=edges(Yard), height_m=st.sampled_from([1e-9, 1.2, 10]))
    def run_at_bounds(conditions, equipment, height_m):
        base = scenario().job.layout.yard.model_dump()
        base["retarder_types"]["beam"] = BEAM | {"energy_height_m": height_m}
        try:
            job = twin.Job(
                lay_out(Yard(**base | equipment)), cuts((1, 24), (2, 90), (1, 60)), Conditions(**conditions)
            )
            result = bench.run(Scenario("edges", job), out=tmp_path_factory.mktemp("edges"))
        except (twin.InputError, ValidationError):
            reject()  # a refusal is right, but it does not count towards the examples
        assert all(math.isfinite(one.error_mps) for one in result.passes)
        assert result.verdict != "pass" or result.exit_error.n > 0
        passages.append(len(result.passes))

    run_at_bounds()
    assert sum(count > 0 for count in passages) >= 10
