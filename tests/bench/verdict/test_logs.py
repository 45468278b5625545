"""Reading and judging logs. All of them are synthetic."""

import time

import openpyxl
import pytest

from adapters.files.logs import LogRow, read_log
from bench.scenario.loading import read_criteria
from bench.verdict.criteria import Criteria
from bench.verdict.logs import judge_log
from tests.kit import CASES, humpbench_json
from twin.errors import InputError

HEADER = "pos,set (m/s),out (m/s)"
GOOD = ["A,5,5.02", "A,5,4.98"] * 6


@pytest.fixture
def read(tmp_path):
    def read(*lines, actual="out", **options):
        path = tmp_path / "log.csv"
        path.write_text("\n".join(lines), "utf-8")
        return read_log(path, "POS", "set", actual, **options)

    return read


@pytest.mark.parametrize(
    ("header", "mps"),
    [
        ("Out (fps)", 3.048),
        ("out, км/ч", 10 / 3.6),
        ("out_mps", 10),
        ("OUT [mph]", 4.4704),
        ("outKmh", 10 / 3.6),
    ],
)
def test_each_column_has_its_own_unit(read, header, mps):
    (row,) = read(f"pos;set in km/h;{header}", "A;18,000;10").rows
    assert (row.target_mps, row.exit_mps) == pytest.approx((5, mps))


@pytest.mark.parametrize(
    ("lines", "options", "message"),
    [
        (["pos,set (m/s),out"], {}, "names no unit.*--unit"),
        (["pos,set (m/s),out (0.1 km/h)"], {"actual": "out (0.1 km/h)"}, "scaled"),
        ([HEADER], {"unit": "mph"}, "contradicts"),
        (["pos,set,out (cm/s)"], {"unit": "m/s"}, "is in cm/s"),
        ([HEADER], {"actual": "exit"}, "no column 'exit'; the columns are 'pos'"),
        ([HEADER + ",out (mph)"], {}, "ambiguous"),
        ([HEADER], {"actual": "set"}, "both name"),
        ([HEADER, "A,5,5", "pos,set (mph),out (mph)"], {}, "row 3: the unit changes"),
        ([HEADER, "A,5,5", "pos,out (m/s),set (m/s)"], {}, "row 3: the order"),
    ],
)
def test_nothing_is_guessed(read, lines, options, message):
    with pytest.raises(InputError, match=message):
        read(*lines, "A,5,5", **options)


def test_every_unusable_row_is_reported(read):
    bad = {
        "A,5,": "blank",
        "A,5,NaN": "not a number",
        "A,-5,5": "negative",
        ",5,5": "no position",
        ",,": "blank",
        "A,5,5,1": "4 cells",
        HEADER: "repeated",
        "Total,60,60": "total",
    }
    log = read(HEADER, *bad, *GOOD)
    assert len(log.rows) == 12
    assert [one.row for one in log.unused] == list(range(2, 10))
    assert all(cause in one.cause for cause, one in zip(bad.values(), log.unused, strict=True))


@pytest.mark.parametrize(
    ("more", "verdict"),
    [
        (["A,5,"] * 4, "pass"),
        (["A,5,"] * 5, "inconclusive"),
        (["B,5,"], "inconclusive"),
        (["A,5,0"], "fail"),
        (["B,5,5.3", "C,5,4.7"] * 4, "fail"),
        ([*GOOD * 16, "A,1.5,2.1"], "pass"),
    ],
)
def test_verdicts(read, more, verdict):
    assert judge_log(read(HEADER, *GOOD, *more), Criteria()).verdict == verdict


def test_a_merged_exit_speed_counts_once(tmp_path):
    book = openpyxl.Workbook()
    for row in (["pos", "set", "out"], [None, "m/s", "m/s"], ["A", 5, 0], [None, 4], [None, 5, 5]):
        book.active.append(row)
    book.active.merge_cells("A3:A4")
    book.active.merge_cells("C3:C4")
    book.save(tmp_path / "log.xlsx")
    log = read_log(tmp_path / "log.xlsx", "pos", "set", "out")
    assert log.rows == [LogRow(3, None, "A", 5, 0)]
    assert [(one.row, one.position) for one in log.unused] == [(4, "A"), (5, None)]


def test_criteria_from_a_file(read, tmp_path):
    path = tmp_path / "criteria.toml"
    path.write_text('title = "x"\n[[criteria.requirements]]\nmeasure = "safety"\nlimit = 0\n')
    result = judge_log(read(HEADER, *GOOD), read_criteria(path))
    assert (result.verdict, result.reasons) == (
        "inconclusive",
        ["a log cannot measure the safety violations"],
    )
    assert read_criteria(CASES / "small.toml").max_error_mps == 0.6
    path.write_text('format = 1\nyard = "yard.toml"\n[traffic]\n')
    assert read_criteria(path) == Criteria()
    with pytest.raises(InputError, match=r"no \[criteria\] table"):
        read_criteria(CASES / "hump4.toml")


@pytest.mark.slow
def test_the_command_judges_the_sample():
    columns = ("--position", "retarder", "--target", "target speed", "--actual", "Exit Speed (fps)")
    result = humpbench_json("judge", CASES / "synthetic-log.csv", *columns, "--cut", "cut")
    assert (result["verdict"], result["exit_error"]["n"], result["simulated_s"]) == ("pass", 29, 0)
    assert [one["row"] for one in result["unused_rows"]] == [14]
    assert (result["passes"][0]["cut"], result["passes"][0]["target_mps"]) == (1, pytest.approx(9 * 0.44704))


def test_a_reason_names_the_row_and_says_whether_the_cut_stalled(read):
    result = judge_log(read(HEADER, *GOOD, "A,5,0"), Criteria())
    assert any("row 14, which stalled in A -5.000" in reason for reason in result.reasons)
    assert [passage["stalled"] for passage in result.as_dict()["passes"]] == [False] * 12 + [True]
    named = judge_log(read(f"{HEADER},cut", "A,5,1,7", cut="cut"), Criteria())
    assert any("cut 7 (row 2), which left A -4.000" in reason for reason in named.reasons)


@pytest.mark.parametrize("scope", [{"level": "upper"}, {"category": "light"}])
def test_a_log_cannot_measure_a_level_or_a_category(read, scope):
    criteria = Criteria(requirements=[{"measure": "sigma", "limit": 1, "id": "R1", **scope}])
    assert judge_log(read(HEADER, *GOOD), criteria).reasons[0].startswith("R1: a log gives no level")


@pytest.mark.parametrize(("blank", "noted"), [(4, False), (5, True)])
def test_a_position_that_lost_over_a_quarter_of_its_rows_gets_a_note(read, blank, noted):
    notes = judge_log(read(HEADER, *GOOD, *["A,5,"] * blank), Criteria()).notes
    assert (f"A: {blank} of its {12 + blank} rows cannot be used" in notes) == noted


def test_a_log_has_no_time_of_the_twins_and_its_wall_time_counts_from_the_start_given(read):
    result = judge_log(read(HEADER, *GOOD), Criteria(), time.monotonic() - 1000)
    assert result.simulated_s == 0 and 1000 <= result.wall_s < 2000
