"""The report and the export of advised runs, and of runs with a locomotive."""

import csv

import numpy as np
import pytest

from bench.export import export_files
from dashboards.formats import fixed


def test_the_adviser_has_its_section(advised, good):
    page, advice = advised.page, advised.result.advice
    assert "those for automatic braking" in page.text["operated"]
    assert not {"adviser", "operated"} & good.page.text.keys()
    last = page.cells("points-table")[-1]
    assert (last[0], last[2], last[4]) == (
        "CP7",
        fixed(advice.w0_error, 3),
        fixed(advice.w0_error_of_mean, 3),
    )
    hints = page.cells("hints-table")
    exits = [(str(this.cut), this.position, fixed(this.exit_mps)) for this in advised.run.passages]
    assert sorted((row[0], row[1], row[7]) for row in hints) == sorted(exits)
    assert min(float(row[6]) for row in hints) == round(advice.shortest_lead_s, 1)


def test_the_estimates_are_plotted_against_the_truth(advised, browse):
    drawn, cuts = browse(advised, probe="return byId('estimate-plot').data[2]").answer, advised.result.cuts
    assert (drawn["x"], drawn["y"]) == ([c.w0_true for c in cuts], [c.w0_estimate for c in cuts])


def test_a_cut_that_may_not_be_humped_says_why_it_has_no_curve(shunted, browse):
    cut = next(cut.number for cut in shunted.run.job.cuts if cut.no_hump)
    page = browse(shunted, f"#cut={cut}", "return byId('cut-plot').checkVisibility()")
    assert "may not be humped" in page.text["cut-remarks"] and page.answer is False


def test_hints_and_estimates_are_exported(advised, tmp_path):
    export_files(advised.folder, csv=tmp_path)
    for name, heading in (("hints", "speed_mps [m/s]"), ("estimates", "w0 [N/kN]")):
        rows = csv.DictReader((tmp_path / f"{name}.csv").read_text("utf-8-sig").splitlines())
        wanted = [getattr(row, heading.split()[0]) for row in getattr(advised.run, name)]
        assert wanted and [float(row[heading]) for row in rows] == wanted


def test_the_train_is_in_the_measurement_file(shunted, tmp_path):
    asammdf = pytest.importorskip("asammdf")
    export_files(shunted.folder, mdf=tmp_path / "run.mf4")
    events = {event.time_s: event for event in shunted.run.events if event.kind == "train"}
    with asammdf.MDF(tmp_path / "run.mf4") as mdf:
        speed, notch = mdf.get("train.speed"), mdf.get("train.notch")
    assert speed.unit == "m/s" and np.ptp(notch.samples) > 0
    assert speed.samples.tolist() == [events[time_s].speed_mps for time_s in speed.timestamps]
    assert notch.samples.tolist() == [event.value for event in events.values()]
