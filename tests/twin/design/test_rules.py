"""Each design rule holds on a sound yard, and breaks on one spoilt for it."""

import tomllib

import pytest

from tests.kit import CASES
from twin import roll
from twin.core.runners import POOR, SUMMER, VERY_GOOD, VERY_POOR, design_job
from twin.design.rules import review
from twin.inputs.conditions import Conditions
from twin.inputs.layout import lay_out
from twin.inputs.train import WAGON_KINDS
from twin.inputs.yard import Yard


def hump4(*changes, without=""):
    """`without` has the first letters of the positions to remove."""
    text = (CASES / "hump4.toml").read_text()
    for old, new in changes:
        assert old in text
        text = text.replace(old, new)
    yard = tomllib.loads(text)
    for element in (element for section in yard["sections"] for element in section["elements"]):
        if element.get("position", "-")[0] in without:
            del element["retarder"], element["type"], element["position"]
    return lay_out(Yard(**yard))


def rules(layout, *arguments, **options):
    return {rule.id: rule for rule in review(layout, *arguments, **options).rules}


def broken(found):
    return {name for name, rule in found.items() if not rule.holds}


def test_a_sound_yard():
    reviewed = review(hump4())
    assert reviewed.holds and len(reviewed.rules) == 5 and reviewed.runner == VERY_POOR
    # Summed by hand from the file, along the route to track 1.
    assert (reviewed.figures.height_m, reviewed.figures.length_m) == pytest.approx((3.0912, 285.8))


def test_arrival_breaks_on_the_one_track_that_rises():
    curve = (
        "{ length_m = 14, grade = 10, turn_deg = 3.33 },\n"
        + '  { length_m = 12.5, grade = 7, retarder = "M3a"'
    )
    found = rules(hump4((curve, curve.replace("grade = 10", "grade = -60"))))["arrival"]
    assert (found.holds, found.where) == (False, "track 3") and found.value < 0


def test_a_runner_that_is_pushed_all_the_way_does_not_arrive():
    level = [
        (f"grade = {grade}{end}", f"grade = 0{end}")
        for grade, end in [(45, " "), (28, ","), (14, ","), (12, ","), (10, ","), (7, ",")]
    ]
    assert not rules(hump4(*level))["arrival"].holds


def test_a_scenarios_wagon_data_count():
    sail = WAGON_KINDS["gondola"].model_copy(update={"area_m2": 25.0})
    assert "arrival" in broken(rules(hump4(), base=Conditions(wagon_kinds={"gondola": sail})))


@pytest.mark.parametrize(("height_m", "holds"), [(0.42, True), (0.32, False)])
def test_stopping_agrees_with_a_roll_under_full_braking(height_m, holds):
    layout = hump4(("energy_height_m = 1.2", f"energy_height_m = {height_m}"))
    job = design_job(layout, [VERY_GOOD.cut(2)], SUMMER)
    [rolled] = roll(job, [layout.routes[1].park_end_m + 10.5], {r.name: 4 for r in layout.retarders})
    found = rules(layout)["stopping"]
    assert found.holds == (rolled.stop_m is not None) == (found.value <= 100) == holds


def test_stopping_uses_only_permitted_stages():
    assert "stopping" in broken(rules(hump4(("[0, 7, 11, 15]", "[0, 22, 22, 22]"))))


def test_entry_speed_breaks_at_the_first_retarder():
    found = rules(hump4(("max_entry_speed_mps = 8.0", "max_entry_speed_mps = 5.9")))
    assert broken(found) == {"entry_speed"} and found["entry_speed"].where == "U1a"


def test_entry_speed_counts_the_braking_before_it():
    assert rules(hump4())["entry_speed"].holds
    found = rules(hump4(without="UM"))["entry_speed"]
    assert not found.holds and found.where[0] == "P" and found.value > found.limit == 6


def test_a_runner_that_could_be_stopped_above_still_gathers_speed_below():
    strong, steep = (
        ("energy_height_m = 1.2", "energy_height_m = 5"),
        ("74.0, grade = 1.5", "74.0, grade = 35"),
    )
    found = rules(hump4(strong, steep))["entry_speed"]
    assert (found.holds, found.where) == (False, "P1a")


def test_a_slow_switch_breaks_only_its_interval():
    found = rules(hump4(("throw_s = 0.6", "throw_s = 6")))
    assert broken(found) == {"switch_interval"} and found["switch_interval"].limit == pytest.approx(6.35)


def test_a_slow_retarder_breaks_only_its_interval():
    found = rules(hump4(("apply_s = 0.8", "apply_s = 6")))
    assert broken(found) == {"retarder_interval"} and found["retarder_interval"].limit == pytest.approx(6.35)


def test_humping_too_fast_breaks_both_intervals():
    assert broken(rules(hump4(), 3.0)) == {"switch_interval", "retarder_interval"}


@pytest.mark.parametrize(
    ("without", "runner", "shared", "stops"),
    [
        ("U", VERY_POOR, False, True),
        ("M", VERY_POOR, True, True),
        ("UM", POOR, False, False),
        ("UMP", VERY_POOR, False, False),
    ],
)
def test_yards_with_fewer_positions(without, runner, shared, stops):
    reviewed = review(hump4(without=without))
    found = {rule.id: rule for rule in reviewed.rules}
    assert reviewed.runner == runner and found["arrival"].holds and found["switch_interval"].value > 0
    assert found["stopping"].holds == stops
    assert (found["entry_speed"].value is None) == (without == "UMP")
    if shared:
        assert found["retarder_interval"].where.startswith("U")
