"""What the page says with no script run."""

import re
import subprocess
import sys
from dataclasses import asdict, replace

import numpy as np
import pytest

from bench.verdict.criteria import MEASURES
from bench.verdict.result import Check, Finding, InjectedFault
from dashboards.formats import fixed, moment, signed
from dashboards.report import cuts, render_report


def number(cell):
    return float(cell.replace("−", "-"))


def test_the_verdict_and_its_reasons_come_first(good, bad):
    for report, verdict in ((good, "PASS"), (bad, "FAIL")):
        assert report.page.text["verdict"].split()[0] == verdict
        assert all(reason in report.page.text["reasons"] for reason in report.result.reasons)
        sections = " ".join(attributes["id"] for tag, attributes in report.page.tags if tag == "section")
        assert sections == "verdict tested criteria errors cut safety passes intervals tracks humping air"
    assert bad.result.notes[0] in bad.page.text["notes"]
    assert bad.result.warnings[0] in bad.page.text["warnings"]


def test_it_says_what_was_tested_and_not_where(good):
    said = " ".join(good.page.text["tested"].split())
    for fact in ("built-in predictive", "hump4", "Seed7", "-5 °C, wind 2 m/s at 30°", good.result.run_id):
        assert fact in said
    assert f"numpy {np.__version__}" in said
    assert str(good.folder) not in good.page.html


def test_criteria_have_values_bounds_and_limits(good):
    rows, check = good.page.cells("criteria-table"), good.result.checks[0]
    assert rows[0][:3] == ["–", "Mean error", "upper"]
    assert list(map(number, rows[0][3:6])) == pytest.approx([check.value, check.low, check.high], abs=5e-4)
    assert rows[0][6:] == ["±0.15", "m/s", "pass", ""]
    assert rows[-1] == ["–", "Safety violations caused", "all", "0", "–", "–", "≤ 0", "", "pass", ""]


def shown(report, parse, **changes):
    return parse(render_report(report.run, asdict(replace(report.result, **changes))))


def test_every_measure_has_its_name_and_the_sense_of_its_limit(good, parse):
    checks = [
        Check(name, "all", "pass", "", measure.unit, 2, "<R1>", 3, more_needed=7, excused=True)
        for name, measure in MEASURES.items()
    ]
    rows = dict(zip(MEASURES, shown(good, parse, checks=checks).cells("criteria-table"), strict=True))
    assert not set(MEASURES) & {row[1] for row in rows.values()}
    assert rows["min_interval"] == [
        "<R1>",
        "Smallest interval",
        "all",
        "3.000",
        "–",
        "–",
        "≥ 2",
        "s",
        "excused",
        "7",
    ]
    assert [rows[name][3] for name in ("stalls", "applications", "mean_error")] == ["3", "3.000", "+3.000"]
    assert rows["coupling_speed"][6] == "≤ 2"


def test_diagnosis_faults_and_allowances(good, parse):
    page = shown(
        good,
        parse,
        diagnosis=[Finding("bias", "it aims <b>high", ["cut 1 at U1"])],
        faults=[
            InjectedFault(1, "radar", "U1", 2, "a lost radar", True, 10.0, 12.5),
            InjectedFault(2, "valve", None, None, "a stuck valve", False, None, None),
        ],
        passes=[replace(good.result.passes[0], faulted=True, allowance_mps=0.25), good.result.passes[-1]],
    )
    assert "it aims <b>high See cut 1 at U1." in page.text["verdict"]
    assert page.cells("faults-table") == [
        ["1", "a lost radar", "U1", "2", "10.0", "12.5", "yes"],
        ["2", "a stuck valve", "–", "–", "–", "–", "never"],
    ]
    assert [row[12:] for row in page.cells("passes-table")] == [["0.250", "faulted"], ["", ""]]


def test_every_pass_and_safety_event_has_its_row(bad):
    rows = {(int(row[0]), row[1]): row for row in bad.page.cells("passes-table")}
    assert len(rows) == len(bad.result.passes)
    for this in bad.result.passes:
        row = rows[this.cut, this.position]
        assert number(row[9]) == pytest.approx(this.error_mps, abs=5e-4)
        if this.judged:
            assert row[11].startswith("yes" if this.counted else "not counted")
        else:
            assert f"{row[11].split()[1]} {this.not_judged_because}" in bad.page.text["passes"]
    assert bad.result.safety_events
    assert [row[2:] for row in bad.page.cells("safety-table")] == [
        [event.text, event.blame, event.because] for event in bad.result.safety_events
    ]


def test_it_opens_on_the_worst_judged_cut(good):
    worst = max((this for this in good.result.passes if this.judged), key=lambda this: abs(this.error_mps))
    assert [a["value"] for tag, a in good.page.tags if "selected" in a] == [str(worst.cut)]


def test_a_cut_is_drawn_where_the_yard_puts_it(good):
    view, layout = good.page.data["cuts"][0], good.run.job.layout
    wheelbase_m = 12.02 * (len(good.run.job.cuts[0].wagons) - 1) + 7.8 + 1.85  # of tank wagons
    exits_m = [position["end_m"] + wheelbase_m for position in view["positions"]]
    assert [this["s_m"] for this in view["exits"]] == pytest.approx(exits_m, abs=0.02)
    drawn_mps = np.interp(exits_m, view["actual"]["s_m"], view["actual"]["speed_mps"])
    assert drawn_mps == pytest.approx([p.exit_mps for p in good.result.passes if p.cut == 1], abs=0.01)
    switch = view["circuits"][0]
    entered = next(e for e in good.run.events if e.kind == "enter")
    assert switch["name"] == "S1_1"
    assert switch["own"][0][0] == pytest.approx(
        30 + layout.yard.circuits.shunt_s * entered.speed_mps, abs=0.05
    )
    assert switch["others"][0][0] > switch["own"][-1][1]


def test_the_stages_drawn_are_those_of_the_pass(good):
    lanes = {(v["cut"], lane["name"]): lane for v in good.page.data["cuts"] for lane in v["retarders"]}
    for this in good.result.passes:
        for name, stages in this.stages.items():
            drawn = "".join(str(stage) for _, stage in lanes[this.cut, name]["stage"])
            assert "".join(map(str, stages)) in drawn


def test_a_misrouted_cut_is_shown_on_the_route_that_it_took(bad):
    views = {view["cut"]: view for view in bad.page.data["cuts"]}
    assert any(view["rolled_to"] != view["track"] for view in views.values())
    assert all(views[rest.cut]["rolled_to"] == rest.track for rest in bad.run.rests)
    for this in bad.result.passes:
        assert this.position in [position["name"] for position in views[this.cut]["positions"]]


def test_a_cut_that_stalls_and_rolls_back(uphill):
    stalled = next(this for this in uphill.result.passes if this.stalled)
    row = next(r for r in uphill.page.cells("passes-table") if r[:2] == [str(stalled.cut), stalled.position])
    assert (row[7], row[11].split()[-1]) == ("0.00", "stalled")
    drawn = next(view for view in uphill.page.data["cuts"] if view["cut"] == stalled.cut)["actual"]
    assert min(drawn["speed_mps"]) < 0
    assert np.diff(drawn["s_m"]).min() < 0


def test_a_circuit_entered_twice_shows_the_first_visit(uphill):
    view = uphill.page.data["cuts"][1]
    own = next(lane["own"] for lane in view["circuits"] if lane["name"] == "P3a")
    assert own[0][0] == pytest.approx(view["positions"][-1]["start_m"], abs=1.0)


def test_radar_readings_keep_to_their_budget(good, monkeypatch):
    monkeypatch.setattr(cuts, "_RADAR_POINTS", 200)
    views = [make() for make in cuts.view_makers(good.run)]
    assert 100 < sum(len(view["radar"]["s_m"]) for view in views) <= 200 + len(views)


@pytest.mark.parametrize("time_s", [0, 25, 60])
def test_a_run_that_crashed(crashed, time_s):
    report = crashed(time_s)
    assert report.page.text["verdict"].split()[0] == "INCONCLUSIVE"
    assert "Not measured" in report.page.text["tracks"]
    assert ("No cut finished a pass" in report.page.text["passes"]) == (time_s < 60)
    assert report.page.data["cuts"][-1]["actual"] is None


@pytest.mark.parametrize(("dropped", "left"), [("U", 2), ("UM", 1)])
def test_routes_with_fewer_positions(make_report, cases, dropped, left):
    yard = re.sub(rf', retarder = "[{dropped}][^}}]*', " ", (cases / "hump4.toml").read_text())
    assert {len(view["positions"]) for view in make_report(yard=yard).page.data["cuts"]} == {left}


def test_loop_timing(good, parse):
    lateness = {"median": 0.3, "p99": 2.3, "max": 41.0}
    timing = {"ticks": 900, "overruns": 2, "lateness_ms": lateness, "work_ms": None, "response_ms": None}
    timing["response_basis"] = None
    page = parse(render_report(good.run, good.result.as_dict() | {"timing": timing}))
    assert page.cells("timing-table") == [["The bench's lateness", "0.300", "2.300", "41.000"]]
    assert "2 began a whole cycle late" in page.text["timing"]


def test_names_stay_text(hostile, good):
    assert hostile.names["hump4"] in hostile.page.text["tested"]
    assert {"<b>x", "$x$"} <= {row[1] for row in hostile.page.cells("passes-table")}
    for tag in ("script", "b", "img"):
        assert [t for t, _ in hostile.page.tags].count(tag) == [t for t, _ in good.page.tags].count(tag)


def test_nothing_refers_outside_the_page(good):
    references = [a[key] for _, a in good.page.tags for key in ("src", "href") if key in a]
    assert all(reference.startswith(("#", "data:")) for reference in references)


def test_plotly_is_not_imported():
    code = "import sys, dashboards.page as p; p.render_page('page.html', data={}); print('plotly' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"


def test_formats():
    assert [signed(v) for v in (0.0123, -0.5, -0.0001, None)] == ["+0.012", "−0.500", "0.000", "–"]
    assert fixed(0.0) == "0.00"
    assert moment("2026-03-01T01:30:00.250+02:00") == "2026-02-28 23:30:00 UTC"
