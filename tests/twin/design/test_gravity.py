from itertools import product

import numpy as np
import pytest

from adapters.files.yards import read_yard
from bench.samples.gravity import yard_path
from tests.kit import CASES, HUMP32
from twin.core.runners import SUMMER, VERY_GOOD, WINTER, design_job
from twin.design.gravity.comparison import compare
from twin.design.gravity.figures import hardest_route, measure, switch_intervals
from twin.design.gravity.model import NeckModel
from twin.design.gravity.neck import park_only, regraded, stretch_starts_m
from twin.design.gravity.protection import measure_capped
from twin.design.gravity.published import DESIGNS
from twin.design.gravity.search import find_profile
from twin.design.rules import review
from twin.design.switch_speeds import without_protection
from twin.errors import InputError
from twin.inputs.layout import lay_out
from twin.inputs.yard import Yard
from twin.simulation.roll import roll

each_design = pytest.mark.parametrize("design", DESIGNS, ids=lambda design: design.name)


def fork(lead_m, *track):
    legs = [{"from": f"S.{leg}", "track": n, "elements": track} for n, leg in enumerate(("left", "right"), 1)]
    crest = [{"length_m": lead_m, "grade": 10}, {"length_m": 20, "grade": 10, "switch": "S"}]
    sections = [{"from": "crest", "elements": crest}, *legs]
    return lay_out(Yard(format=1, approach=[{"length_m": 100, "grade": -10}], sections=sections))


def stops_in_park(layout, speed_mps):
    """For each track, whether the top stage stops the very good runner in summer."""
    cuts = [VERY_GOOD.cut(route.track, route.track) for route in layout.routes]
    job = design_job(layout, cuts, SUMMER, speed_mps)
    rolls = roll(job, [2000], {retarder.name: 4 for retarder in layout.retarders})
    return [
        rolled.stop_m is not None and rolled.stop_m < route.park_end_m + 10.5
        for route, rolled in zip(layout.routes, rolls, strict=True)
    ]


@each_design
def test_the_hardest_route_has_the_published_grades_and_the_fitted_lengths_and_k(design):
    layout, neck = read_yard(yard_path(design)), design.neck
    route, edges_m = hardest_route(layout), np.cumsum([0, *neck.lengths_m, 25, 50])

    def between(first, end):
        return [p.element for p in route.elements if edges_m[first] - 0.01 < p.start_m < edges_m[end] - 0.01]

    assert sorted(layout.tracks) == list(range(1, neck.tracks + 1))
    assert [{e.grade for e in between(n, n + 1)} for n in range(8)] == [
        {i} for i in (*design.grades, 1.5, 0.6)
    ]
    assert [sum(e.length_m for e in between(n, n + 1)) for n in range(7)] == pytest.approx(
        [*neck.lengths_m, 25]
    )
    for first, end, k in ((0, 4, neck.descent_k), (4, 6, neck.zone_k)):
        plan = sum(0.56 * bool(e.switch) + 0.23 * e.turn_deg for e in between(first, end))
        assert plan / (edges_m[end] - edges_m[first]) == pytest.approx(k, rel=1e-3)


@each_design
@pytest.mark.system
def test_a_published_design_agrees_is_valid_and_has_the_equipment_that_it_needs(design):
    found = compare(design, layout := read_yard(yard_path(design)))
    held = [row for row in found.rows if row.within_tolerance is not None]
    assert [row.ours for row in held] == pytest.approx(
        [design.height_m, *design.top_mps, *design.park_entry_mps], rel=0.02
    )
    assert found.agrees and found.figures.valid
    needs, tracks = found.equipment, design.neck.tracks
    assert (needs.descent_retarders, needs.park_retarders, needs.radars, needs.desks) == (
        0,
        2 * tracks,
        tracks,
        1,
    )
    assert needs.capping_retarders == (2 if design.speed_mps == 1.7 else 0)
    assert (needs.speed_caps, needs.catch_tracks_too_fast) == ((4, 4) if design.speed_mps == 1.7 else (0, 0))
    assert all(route.catch_tracks for route in layout.routes)
    assert all(rule.holds for rule in found.capped.rules) and found.capped.capped_mps <= 11
    assert (found.capped.uncapped_mps > 11) == (found.figures.summer.top_mps > 11) == bool(layout.caps)
    assert all(stops_in_park(layout, design.speed_mps))
    assert layout.retarders[0].type.max_entry_speed_mps > found.figures.summer.worst_park_entry_mps


def test_a_figure_that_is_off_is_called_so():
    assert not compare(DESIGNS[0]._replace(height_m=5.0), read_yard(yard_path(DESIGNS[0]))).agrees


@pytest.mark.parametrize(("share", "stops"), [(0.995, False), (1.005, True)])
def test_braking_to_stop_is_just_what_stops_the_runner(share, stops):
    layout = read_yard(yard_path(DESIGNS[0]))
    each_m = share * measure(layout, 1.4).summer.worst_braking_m * 85 / 92 / 2
    kinds = {
        n: t.model_copy(update={"energy_height_m": each_m}) for n, t in layout.yard.retarder_types.items()
    }
    assert all(stops_in_park(lay_out(layout.yard.model_copy(update={"retarder_types": kinds})), 1.4)) == stops


@pytest.mark.parametrize(
    ("grades", "speed_mps", "broken"),
    [
        ((50, 52, 27, 2, 0, -25), 1.4, "arrival"),
        ((50, 52, 27, 2, 0, -12.5), 2.0, "switch_interval"),
        ((50, 53, 27, 2, 0, -12.5), 1.4, "grade_step"),
    ],
)
def test_each_rule_can_fail(grades, speed_mps, broken):
    neck = read_yard(yard_path(DESIGNS[0]))
    figures = measure(regraded(neck, stretch_starts_m(neck), grades), speed_mps)
    assert [rule.id for rule in figures.rules if not rule.holds] == [broken]


def test_the_search_beats_a_grid_and_its_model_agrees_with_the_twin():
    given = read_yard(CASES / "hump4.toml")
    found, neck = find_profile(given, 1.7), park_only(given, 2)
    starts_m = stretch_starts_m(neck)
    flat, *units = (regraded(neck, starts_m, row) for row in np.eye(7)[:, 1:].tolist())
    model = NeckModel(flat, units, 1.7)
    rolled_s = [interval.interval_s for interval in switch_intervals(found.layout, WINTER, 1.7)]
    assert model.margins(np.array([found.grades])).interval_s[0] == pytest.approx(rolled_s, abs=0.1)
    grid = np.array(list(product((30, 40, 50), *[range(0, 41, 8)] * 3, *[(0, -6, -12)] * 2)), float)
    grid = grid[(abs(np.diff(grid)) <= 25).all(axis=1)]
    reach_m, intervals_s = model.margins(grid)
    valid = grid[(reach_m.min(axis=1) >= 0) & (intervals_s.min(axis=1) >= 1)]
    assert model.height_per_grade_m @ found.grades < (valid @ model.height_per_grade_m).min()


@pytest.mark.system
def test_a_conventional_hump_keeps_its_plan_and_gets_a_profile_with_nothing_to_spare():
    given = read_yard(HUMP32)
    found = find_profile(given, 1.4)
    reach, interval, step = measure(found.layout, 1.4).rules
    assert 0 <= reach.value < 3 and 1 <= interval.value < 1.05 and step.value <= 25
    assert {route.levels for route in found.layout.routes} == {("park",)}
    assert found.park.retarders >= 2 and found.park.energy_height_m >= 1
    assert all(stops_in_park(found.layout, 1.4))

    def plan(layout):
        ways = [(r.end_m, sum(p.element.turn_deg for p in r.elements)) for r in layout.routes]
        return [*np.ravel(ways), *(switch.start_m for switch in layout.switches)]

    assert plan(found.layout) == pytest.approx(plan(given), abs=0.01)


CURVE, TRACK = {"length_m": 60, "grade": 1, "turn_deg": 10}, {"length_m": 500, "grade": 0.6}


def test_a_yard_with_no_retarders_gets_park_positions_after_its_curves():
    found = find_profile(fork(60, CURVE, TRACK), 1.4)
    assert found.figures.valid
    assert [(p.name, round(p.start_m, 2)) for p in found.layout.positions] == [("P1", 140), ("P2", 140)]


def with_limit(layout, limit_mps):
    switches = layout.yard.switches.model_copy(update={"max_speed_mps": limit_mps})
    return lay_out(layout.yard.model_copy(update={"switches": switches}))


@pytest.mark.system
def test_a_profile_gets_a_cap_if_it_needs_one_and_has_room_and_else_needs_flatter_switches():
    given = fork(200, CURVE, TRACK)
    free = find_profile(given, 1.0).layout
    top_mps = measure_capped(free, 1.0).uncapped_mps
    assert not free.caps and free.yard.switches.max_speed_mps == 11
    capped, hopeless = (find_profile(with_limit(given, mps), 1.0).layout for mps in (top_mps - 0.2, 1.0))
    assert len(capped.caps) == 1 and all(rule.holds for rule in measure_capped(capped, 1.0).rules)
    assert review(capped, 1.0).rules[-1].holds and not review(without_protection(capped), 1.0).rules[-1].holds
    assert not hopeless.caps
    assert [rule.id for rule in measure_capped(hopeless, 1.0).rules if not rule.holds] == ["switch_speed"]


def test_the_rule_in_the_way_is_named():
    too_fast, too_short = (
        find_profile(fork(60, CURVE, TRACK), 4),
        find_profile(fork(20, CURVE | {"length_m": 25}, TRACK | {"grade": -20}), 1.0),
    )
    assert [rule.id for rule in too_fast.figures.rules if not rule.holds] == ["switch_interval"]
    assert [rule.id for rule in too_short.figures.rules if not rule.holds] == ["arrival"]


@pytest.mark.parametrize(
    ("layout", "said"),
    [(fork(10, TRACK), "the neck is 30 m long"), (fork(60, CURVE, TRACK | {"length_m": 20}), "too short")],
)
def test_a_yard_with_no_room_is_refused(layout, said):
    with pytest.raises(InputError, match=said):
        find_profile(layout, 1.4)
