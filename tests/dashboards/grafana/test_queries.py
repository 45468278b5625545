"""Every query, on a real InfluxDB filled by real runs."""

import functools
import json
import re
import statistics
import time

import pytest

from tests.dashboards.grafana.viewer import BOARDS, View
from tests.kit import CASES, HUMP32, HUMPBENCH, humpbench, write_scenario
from tests.peers.influx import Influx

COMMAS, QUOTES, CYRILLIC, NEAR = "a,b c#", "v1.2/rc\"1'", "прошивка (2)\\x", "v1x2/rc\"1'"
ONE_CUT = "cut,wagon,kind,mass_t,track\n1,1,gondola,80,1\n"
SHORT = "humping_speed_mps = 3\nstart_m = 5\ncycle_ms = 50\n"
LARGE = {"yard": HUMP32, "train": CASES / "train55.csv"}
FAULTY = """
[criteria]
max_error_mps = 0.55
mean_error_mps = 0.11
sigma_mps = 0.17
[[faults]]
kind = "radar_dropout"
device = "U1"
to_s = 120
"""


class Filled:
    def __init__(self, influx, folder):
        self.query, self._url = functools.partial(influx.query, "hump"), influx.url("hump")
        self._folder, self.results, self.ended_s = folder, {}, {}

    def add(self, name, command, extra, label, *options, **files):
        folder = self._folder / name
        folder.mkdir()
        scenario = write_scenario(folder, extra, **files)
        options = [scenario if option == "SCENARIO" else option for option in options]
        done = humpbench(
            command,
            scenario,
            "--json",
            "--influx",
            self._url,
            "--label",
            label,
            "--commit",
            "1a2b3c4d",
            "--out",
            folder / "run",
            *options,
        )
        assert done.returncode in (0, 1, 3) and "Traceback" not in done.stderr, done.stderr
        self.results[name], self.ended_s[name] = json.loads(done.stdout), time.time()

    def view(self, board, run=None, **chosen):
        return View(self.query, board, **chosen, **({"run": self.results[run]["run_id"]} if run else {}))


@pytest.fixture(scope="module")
def filled(peer, tmp_path_factory):
    folder = tmp_path_factory.mktemp("grafana")
    with Influx(peer("influxd", "influxdb"), folder / "influx") as influx:
        runs = Filled(influx, folder)
        runs.add("suite", "accept", "", CYRILLIC, "--controls", "U1", "--cases", "heavy,sensor-faults")
        runs.add("plain", "run", "", NEAR)
        (folder / "one.csv").write_text(ONE_CUT)
        linked = ("--controls", "U1", "--listen", "modbus://127.0.0.1:0")
        firmware = ("--", *HUMPBENCH, "emulate", "SCENARIO", "--controls", "U1", "--connect", "{url}")
        runs.add(
            "realtime",
            "run",
            SHORT,
            COMMAS,
            *linked,
            "--clock",
            "realtime",
            *firmware,
            train=folder / "one.csv",
        )
        runs.add("faulty", "run", FAULTY, QUOTES, "--defect", "heavy_handed", **LARGE)
        yield runs


def spread(figures, absent=None):
    values = (figures["n"], figures["mean_mps"], figures["sigma_mps"])
    return pytest.approx(tuple(absent if value is None else value for value in values), abs=1e-12)


def drawn(panel):
    """The names that a panel's options and overrides rely on."""
    matchers = [override["matcher"] for override in panel["fieldConfig"].get("overrides", [])]
    matchers += [series[axis]["matcher"] for series in panel["options"].get("series", []) for axis in "xy"]
    assert {matcher["id"] for matcher in matchers} <= {"byName"}
    return {matcher["options"] for matcher in matchers} - {"blank"} | {panel["options"].get("xField")} - {
        None
    }


@pytest.mark.parametrize("board", BOARDS)
def test_in_the_first_view_every_query_gives_rows_with_the_names_relied_on(filled, board):
    view = filled.view(board)
    assert all(view.options.values()), view.options
    for panel in view.board["panels"]:
        title = panel["title"]
        assert all(view.rows(target["query"]) for target in panel["targets"] if "query" in target), title
        frame = view.frame(title)
        filled_in = {name for row in frame for name, value in row.items() if value is not None}
        assert drawn(panel) <= filled_in == {name for row in frame for name in row}, title
        assert panel["type"] != "stat" or view.figure(title) not in ("-", "none yet")
    for annotation in view.board["annotations"]["list"]:
        target = annotation["target"]
        measurement = re.search(r'FROM "(\w+)"', target["query"])[1]
        rows = view.rows(target["query"])
        assert rows and all(all(row.values()) for row in rows)
        columns = {target[f"{part}Column"] for part in ("title", "text", "tags")}
        assert columns == {f"{measurement}.{name}" for name in rows[0] if name != "time"}


@pytest.mark.parametrize("run", ["plain", "faulty", "suite"])
def test_accuracy_equals_the_result(filled, run):
    view, result = filled.view("accuracy", run), filled.results[run]
    assert tuple(map(view.figure, ("Passages", "Mean error", "Sigma"))) == spread(result["exit_error"])
    assert max(map(view.figure, ("Slowest", "Fastest")), key=abs) == result["exit_error"]["worst_mps"]
    assert view.figure("Verdict") == result["verdict"]
    levels = {row["level"]: (row["passages"], row["mean"], row["sigma"]) for row in view.frame("By level")}
    assert levels == {level: spread(figures) for level, figures in result["levels"].items() if figures["n"]}


@pytest.mark.parametrize(("tag", "what"), [("position", "position"), ("category", "weight")])
def test_each_bar_equals_its_passes(filled, tag, what):
    view, errors = filled.view("accuracy", "faulty"), {}
    for this in filled.results["faulty"]["passes"]:
        if this["counted"]:
            errors.setdefault(this[tag], []).append(this["error_mps"])
    means = {row[tag]: row["mean"] for row in view.frame(f"Mean error by {what}")}
    sigmas = {row[tag]: row["sigma"] for row in view.frame(f"Sigma by {what}") if row["sigma"] is not None}
    assert means == pytest.approx({name: statistics.mean(some) for name, some in errors.items()})
    assert sigmas == pytest.approx(
        {name: statistics.stdev(some) for name, some in errors.items() if some[1:]}
    )


def test_the_limits_drawn_are_the_scenarios(filled):
    view = filled.view("accuracy", "faulty")
    for title, limit_mps in (("Error against the cut's mass", 0.55), ("Mean error by weight", 0.11)):
        assert {(row["lower limit"], row["upper limit"]) for row in view.frame(title)} == {
            (-limit_mps, limit_mps)
        }
    assert {row["limit"] for row in view.frame("Sigma by position")} == {0.17}


def test_a_suites_case_with_faults_shows_among_the_counted_passages(filled):
    (case,) = (case for case in filled.results["suite"]["cases"] if case["name"] == "sensor-faults")
    assert filled.view("accuracy", "suite", case="sensor-faults").figure("Passages") == 0
    view = filled.view("accuracy", "suite", case="sensor-faults", passes="counted")
    assert tuple(map(view.figure, ("Passages", "Mean error", "Sigma"))) == spread(case["exit_error"])


@pytest.mark.parametrize("runs", [["faulty"], ["suite", "plain"], ["realtime"]])
def test_firmware_labels_stay_text_and_select_only_their_own_runs(filled, runs):
    labels = {filled.results[run]["controller"]: run for run in runs}
    view = filled.view("firmware", firmware=list(labels))
    results = {label: filled.results[run] for label, run in labels.items()}
    assert {name.split(", labelled ")[-1] for name in view.options["firmware"]} == {
        COMMAS,
        QUOTES,
        CYRILLIC,
        NEAR,
    }
    assert set(view.options["run"]) == {result["run_id"] for result in results.values()}
    for title, name in (("Mean error", "mean"), ("Sigma", "sigma")):
        expected = {label: result["exit_error"][f"{name}_mps"] for label, result in results.items()}
        assert {row["firmware"]: row[name] for row in view.frame(f"{title} by firmware")} == pytest.approx(
            expected
        )
        trend = {key: row[key] for row in view.frame(f"{title} of each run") for key in row if key in labels}
        assert trend == {label: value for label, value in expected.items() if value is not None}
    assert {row["firmware"]: (row["verdict"], row["reasons"]) for row in view.frame("Runs")} == {
        label: (result["verdict"], "; ".join(result["reasons"])) for label, result in results.items()
    }


def test_the_live_view_moves_on_to_each_new_run(filled):
    view = filled.view("live")
    for run, result in filled.results.items():
        view.refresh(until_s=filled.ended_s[run])
        (shown,) = view.frame("Shown")
        assert (shown["run"], view.figure("Verdict")) == (result["run_id"], result["verdict"])
        figures = result["exit_error"]
        if run == "suite":
            (figures,) = (case["exit_error"] for case in result["cases"] if case["name"] == shown["case"])
        assert tuple(map(view.figure, ("Counted passages", "Mean error", "Sigma"))) == spread(figures, "-")
    assert view.figure("Violations") == len(result["safety_events"]) == len(view.frame("Safety violations"))
    assert (
        filled.view("live", "plain").frame("Shown")[0]["firmware"] == f"built-in predictive, labelled {NEAR}"
    )


def test_health_equals_the_loops_own_account(filled):
    view, timing = filled.view("health", "realtime"), filled.results["realtime"]["timing"]
    assert (view.figure("Ticks"), view.figure("Overruns")) == (timing["ticks"], timing["overruns"])
    assert view.figure("Worst lateness") == pytest.approx(timing["lateness_ms"]["max"], rel=0.02)
    everything = filled.view("health")
    assert everything.figure("Ticks") == sum(row["ticks"] for row in everything.frame("By run"))
