"""A yard's page."""

from types import SimpleNamespace

import pytest

from adapters.files.yards import read_yard
from adapters.store.pages import replace_page
from dashboards.yard import render_yard
from twin.design.rules import review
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
