"""A yard's page."""

from dataclasses import replace
from types import SimpleNamespace

import pytest

from adapters.files.yards import read_yard
from adapters.store.pages import replace_page
from dashboards.yard import render_yard
from twin.design.rules import Rule, review
from twin.errors import InputError
from twin.inputs.layout import ControlPoint


@pytest.fixture(scope="module")
def html(cases, tmp_path_factory):
    text = (cases / "hump4.toml").read_text().replace('"hump4"', '"</script><i>"').replace('"U1"', '"<b>x"')
    path = tmp_path_factory.mktemp("yard") / "yard.toml"
    path.write_text(
        text.replace("length_m = 4, grade = 10", 'length_m = 4, grade = 10, control_point = "own"', 1)
    )
    layout = read_yard(path)
    return render_yard(
        layout, review(layout, 3.0), control_points=[(ControlPoint("added", 55.0), [1, 2, 3, 4])]
    )


def test_the_rules_and_control_points_are_shown(html, parse):
    page = parse(html)
    assert "RULES BROKEN </script><i>" in page.text["verdict"]
    assert [row[-1] for row in page.cells("rules-table")] == ["holds"] * 3 + ["broken"] * 2
    points = [(point["name"], *point["x"], *point["y"]) for point in page.data["plan"]["control_points"]]
    assert points == [("own", 85.5, 0.5), ("added", 55, 0.5), ("added", 55, 2.5)]


def test_the_banner_names_and_links_each_broken_rule(html, parse):
    page = parse(html)
    banner = " ".join(page.text["conclusion"].split())
    assert banner.startswith("The yard breaks 2 of the 5 design rules")
    assert (
        "The switch interval rule is broken: the worst value is 0.06 s, and must be at least 0.95 s" in banner
    )
    links = [more["href"][1:] for tag, more in page.tags if tag == "a" and more["href"].startswith("#rule-")]
    assert links == ["rule-switch_interval", "rule-retarder_interval"]
    assert all("broken" in page.text[link] for link in links)


ARRIVES = Rule("arrival", "", 80.0, "at least", 0.0, "m", "track 1", True)


@pytest.mark.parametrize(
    ("rules", "expected"),
    [
        (
            [
                ARRIVES,
                Rule("stopping", "", 50.0, "at most", 100.0, "%", "track 2", True),
                Rule("entry_speed", "", 6.0, "at most", 8.0, "m/s", "<b>x", True),
                Rule("switch_interval", "", None, "at least", None, "s", "the yard has no switch", True),
            ],
            "The yard keeps all 3 design rules that apply to it. The arrival rule holds: the worst value is 80.00 m "
            "past the design point, and must be at least 0 m (track 1). Of the others, the entry speed rule is nearest "
            "to its limit: the worst value is 6.00 m/s, and must be at most 8 m/s (<b>x). The switch interval rule "
            "does not apply, because the yard has no switch.",
        ),
        (
            [
                replace(ARRIVES, value=-0.002, holds=False),
                Rule("stopping", "", None, "at most", 100.0, "%", "track 2: nothing can stop it", False),
            ],
            "The yard breaks 2 of the 2 design rules that apply to it. The arrival rule is broken: the worst value is "
            "−0.002 m past the design point, and must be at least 0 m (track 1). The stopping rule is broken: "
            "track 2: nothing can stop it.",
        ),
    ],
)
def test_the_banner_with_no_broken_rule_and_with_no_sound_one(cases, parse, rules, expected):
    layout = read_yard(cases / "hump4.toml")
    page = parse(render_yard(layout, replace(review(layout), rules=tuple(rules))))
    assert " ".join(page.text["conclusion"].split()) == expected


def test_the_plots_are_drawn_for_any_track(html, parse, browse):
    probe = 'byId("track").value = 3; byId("track").dispatchEvent(new Event("change")); await settle();'
    page = browse(SimpleNamespace(page=parse(html)), probe=probe)
    assert all(text in page.text["plan-plot"] for text in ("route to track 3", "<b>x", "added"))
    assert "very poor, winter, unbraked" in page.text["profile-plot"]


def test_only_a_yards_page_is_replaced(html, tmp_path):
    path = tmp_path / "yard.html"
    replace_page(path, html)
    replace_page(path, html + "again")
    assert path.read_text("utf-8").endswith("again")
    path.write_text("<!DOCTYPE html>mine")
    with pytest.raises(InputError, match="is not one of humpbench's 'Yard design' files"):
        replace_page(path, html)
    assert path.read_text() == "<!DOCTYPE html>mine"
