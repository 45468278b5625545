"""The page in chromium. `browse` fails on a script error, and on any attempt to fetch something."""


def test_the_plots_are_drawn_and_nothing_is_fetched(browse, good):
    page = browse(
        good,
        probe="""return {
            points: ["error-by-cut-plot", "interval-plot"].map((id) => byId(id).querySelectorAll(".point").length),
            fetched: performance.getEntriesByType("resource").map((entry) => entry.name),
        }""",
    )
    assert page.answer == {"points": [good.result.exit_error.n, len(good.result.intervals)], "fetched": []}
    assert page.text["cut-title"].startswith(f"Cut {good.page.data['first_cut']}:")
    assert all(name in page.text["cut-plot"] for name in ("Planned", "Actual", "Radar", "Target", "S1_1"))
    assert "Limit of one passage, ±0.6" in page.text["error-plot"]


def test_every_way_of_choosing_a_cut(browse, good):
    page = browse(
        good,
        "#cut=3",
        """const seen = [];
        const note = async () => {
            await settle();
            seen.push(`${location.hash} ${byId("cut-title").textContent.split(":")[0]}`);
        };
        await note();
        byId("cut-next").click(); await note();
        document.querySelector('#passes tr[data-cut="2"] .stages').click(); await note();
        document.querySelector('#passes a[href="#cut=4"]').click(); await note();
        byId("error-plot").emit("plotly_click", { points: [{ customdata: byId("error-plot").data[0].customdata[0] }] });
        await note();
        byId("cut-choice").value = 3; byId("cut-choice").dispatchEvent(new Event("change")); await note();
        return seen;""",
    )
    assert page.answer == [f"#cut={cut} Cut {cut}" for cut in (3, 4, 2, 4, 2, 3)]


def test_every_cut_of_a_failing_run_can_be_drawn(browse, bad):
    page = browse(
        bad,
        probe="""let remarks = "";
        for (const view of data.cuts) {
            chooseCut(view.cut);
            await settle();
            remarks += byId("cut-remarks").textContent;
        }
        return remarks;""",
    )
    assert all(event.text in page.answer for event in bad.result.safety_events)


def test_a_stall_and_a_roll_back_are_pointed_out(browse, uphill):
    stalled = next(this for this in uphill.result.passes if this.stalled)
    remarks = browse(uphill, f"#cut={stalled.cut}").text["cut-remarks"]
    assert f"It stalled in {stalled.position}." in remarks
    assert "It rolled back" in remarks


def test_an_empty_record_and_an_unknown_cut(browse, crashed):
    page = browse(crashed(0), "#cut=999")
    assert page.text["cut-title"].startswith("Cut 1:")
    assert "only its plan is drawn" in page.text["cut-remarks"]
    assert "Planned" in page.text["cut-plot"]


def test_names_are_inert_in_labels_and_hovers(browse, hostile):
    cut = next(this.cut for this in hostile.result.passes if this.position == "$x$")
    page = browse(
        hostile,
        f"#cut={cut}",
        """Plotly.Fx.hover("error-by-cut-plot", [{ curveNumber: 0, pointNumber:
            byId("error-by-cut-plot").data[0].customdata.indexOf(Number(byId("cut-choice").value)) }]);
        await settle();
        return {
            title: document.title, hover: document.querySelector(".hovertext").textContent,
            labels: [...document.querySelectorAll("#cut-plot text")].map((text) => text.textContent),
            elements: document.querySelectorAll("img, svg a, main b").length,
        }""",
    )
    assert page.answer["title"].endswith("<img src=x> on test")
    assert page.answer["hover"].startswith(f"Cut {cut} at <b>x: ")
    assert {name for old, name in hostile.names.items() if old != "hump4"} <= set(page.answer["labels"])
    assert page.answer["elements"] == 0
