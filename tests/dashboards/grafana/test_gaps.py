"""What the panels show where points or values are missing, on a real InfluxDB."""

import functools
import time
from contextlib import closing

import pytest

from adapters.store.influx.address import parse_address
from adapters.store.influx.database import Database
from adapters.store.influx.lines import Point, series
from tests.dashboards.grafana.viewer import BOARDS, View

OLDER, NEWER = "20260105-101500-1a2b3c4d", "20260105-101600-5e6f7a8b"
LOOP = {"twin_s": 0.25, "ticks": 5, "overruns": 0, "cycle_ms": 50.0}
PASSAGE = {"twin_s": 9.0, "error_mps": 0.1, "mass_t": 80.0, "limit_mps": 0.6, "cut": 1}


class Store:
    def __init__(self, influx, name):
        self._address, self._time_ns = parse_address(influx.url(name)), time.time_ns() - 10**10
        self.view = functools.partial(View, functools.partial(influx.query, name))
        influx.query("", f'CREATE DATABASE "{name}"')

    def add(self, measurement, run, fields, **tags):
        self._time_ns += 10**6
        name = series(measurement, **{"run": run, "firmware": "v1", "case": "day"} | tags)
        with closing(Database(self._address)) as database:
            database.write([Point(name, fields, self._time_ns).line()])

    def add_passed_run(self):
        self.add("loop", OLDER, LOOP)
        flags = dict.fromkeys(("judged", "counted", "pooled"), True)
        self.add("braking", OLDER, PASSAGE | flags, position="U1", level="upper", category="heavy")
        self.add("verdict", OLDER, {"verdict": "pass", "overall": True, "twin_s": 20.0})


@pytest.fixture
def store(influx, request):
    return Store(influx, request.node.name)


def shown(view):
    """Whatever a dashboard shows besides blanks and dashes, by the panel's title."""
    for annotation in view.board["annotations"]["list"]:
        view.rows(annotation["target"]["query"])
    readers = {"stat": view.figure, "xychart": view.plot}
    panels = {p["title"]: readers.get(p["type"], view.frame)(p["title"]) for p in view.board["panels"]}
    return {title: content for title, content in panels.items() if content not in ("-", "none yet", [], {})}


@pytest.mark.parametrize("board", BOARDS)
def test_an_empty_database_shows_neither_an_error_nor_a_figure(store, board):
    assert shown(store.view(board)) == {}


@pytest.mark.parametrize("board", BOARDS)
def test_nor_does_a_time_range_before_the_first_run(store, board):
    store.add_passed_run()
    view = store.view(board)
    view.refresh(until_s=time.time() - 60 * 86400)
    assert view.options["run"] == [] and shown(view) == {}


def test_a_run_with_no_passage_yet_shows_its_own_counts_and_nothing_of_the_run_before(store):
    store.add_passed_run()
    store.add("loop", NEWER, LOOP)
    live = shown(store.view("live"))
    assert [row["run"] for row in live.pop("Shown")] == [NEWER]
    del live["Braking error of every run, by the wall clock"], live["Latest verdicts"]
    assert live == {"Counted passages": 0, "Violations": 0}
    assert shown(store.view("accuracy")) == {"Passages": 0}
    assert shown(store.view("firmware"))["Mean error by firmware"][0]["mean"] == PASSAGE["error_mps"]
    assert shown(store.view("health", run=NEWER)).keys() >= {"Ticks", "By run"}


def test_a_run_whose_clock_never_started_can_be_opened(store):
    store.add_passed_run()
    store.add("verdict", NEWER, {"verdict": "inconclusive", "overall": True, "twin_s": 0.0}, firmware="v2")
    panels = shown(store.view("accuracy", firmware="v2", run=NEWER))
    assert (panels.keys(), panels["Verdict"]) == ({"Verdict", "Verdicts"}, "inconclusive")


def test_a_case_that_the_newest_run_lacks_has_no_count_of_violations(store):
    store.add("loop", OLDER, LOOP, case="night")
    store.add("loop", NEWER, LOOP)
    store.add("violation", NEWER, {"twin_s": 0.2, "text": "the cuts collided"}, kind="collision", device="U1")
    assert store.view("live").figure("Violations") == 1
    view = store.view("live", case="night")
    assert view.options["shown_case"] == [] and shown(view).keys() == {"Safety violations"}


def test_a_missing_radar_reading_or_target_is_not_drawn_as_zero(store):
    def sample(twin_s, radar_mps, target_mps):
        fields = {"twin_s": twin_s, "speed_mps": 5.0, "radar_mps": radar_mps, "target_mps": target_mps}
        store.add("signal", NEWER, fields | {"stage": 0, "cut": 1}, position="U1")
        return store.view("live").plot("Speed in the positions")

    store.add("loop", NEWER, LOOP)
    assert sample(1.0, None, 0.0) == {"speed": [(1, 5)]}
    sample(2.0, 5.1, 0.0)
    sample(3.0, None, 4.0)
    assert sample(4.0, 0.0, 4.0) == {
        "radar": [(2, 5.1), (4, 0)],
        "speed": [(1, 5), (2, 5), (3, 5), (4, 5)],
        "target": [(3, 4), (4, 4)],
    }
