"""Reading weights, entry speeds and traces, and making passages of rows. All the logs are synthetic."""

import numpy as np
import pytest

from adapters.files.log_loads import EMPTY_T, LOADED_T, LoadColumns
from adapters.files.log_traces import TraceColumns, read_traces
from adapters.files.logs import LogRow, read_log
from bench.calibration.passages import Passage, held_out, passages_by_position, sample
from bench.calibration.traces import hardest_second_mps, rolling, traces_of
from bench.calibration.wild import core, fences
from twin.errors import InputError
from twin.inputs.train import MAX_WAGONS


@pytest.fixture
def file(tmp_path):
    def file(*lines):
        path = tmp_path / "log.csv"
        path.write_text("\n".join(lines), "utf-8")
        return path

    return file


@pytest.fixture
def weighed(file):
    def weighed(header, *cells, unit=None):
        path = file(f"pos;in;set;out;{header}", *(f"A;10;8;9;{cell}" for cell in cells))
        return read_log(path, "pos", "set", "out", "mph", entry="in", loads=LoadColumns("gross", unit))

    return weighed


@pytest.mark.parametrize(
    ("header", "cell", "unit", "mass_t"),
    [
        ("Gross (t)", "80,5", None, 80.5),
        ("Gross, short tons", "100", None, 90.718),
        ("Gross (tons)", "100", "short ton", 90.718),
        ("gross_lb", "200000", None, 90.718),
        ("Gross", "L", None, LOADED_T),
        ("Gross", "empty", None, EMPTY_T),
    ],
)
def test_a_weight_is_a_number_with_a_unit_or_a_word(weighed, header, cell, unit, mass_t):
    (row,) = weighed(header, cell, unit=unit).rows
    assert (row.entry_mps, row.mass_t) == pytest.approx((4.4704, mass_t), abs=1e-3)


@pytest.mark.parametrize(
    ("header", "cell", "unit", "message"),
    [
        ("Gross (tons)", "100", None, "row 1: --weight: .* names no sure unit"),
        ("Gross (t)", "100", "lb", "contradicts"),
        ("Gross", "100", "m", "unknown unit 'm'"),
        ("Gross (t)", "90000", None, "holds neither"),
    ],
)
def test_a_weights_unit_is_never_guessed(weighed, header, cell, unit, message):
    with pytest.raises(InputError, match=message):
        weighed(header, cell, unit=unit)


def test_a_row_with_a_bad_weight_keeps_its_speeds(weighed):
    log = weighed("Gross (t)", "80", "0", "?")
    assert [row.mass_t for row in log.rows] == [80, None, None]
    assert "row 3" in log.warnings[0] and "(2, from here)" in log.warnings[0]


def test_a_row_with_no_entry_speed_is_not_used(file):
    log = read_log(file("pos,in,set,out", "A,,4,4", "A,5,4,4"), "pos", "set", "out", "m/s", entry="in")
    assert [(row.row, row.cause) for row in log.unused] == [(2, "'in' is blank")]


def test_the_rows_of_one_cut_are_one_passage():
    alike = [LogRow(n, None, "AB"[n % 2], 4.0, 4.1 + n // 4, 6.0, 20.0 * (n + 1)) for n in range(6)]
    assert [(p.row, p.wagons, p.wagon_t) for p in passages_by_position(alike)["A"]] == [
        (0, 2, 40),
        (4, 1, 100),
    ]
    named = [LogRow(n, cut, "A", 4.0, 4.0 + n, 6.0 - n) for n, cut in enumerate([7, 7, 8, 7])]
    assert [(p.entry_mps, p.exit_mps) for p in passages_by_position(named)["A"]] == [(6, 5), (4, 6), (3, 7)]


def passages(cuts, wagons=1):
    return [Passage(n, cut, 6.0, 4.0, 4.1, wagons, None) for n, cut in enumerate(cuts)]


def test_a_cut_is_held_out_at_every_position_or_at_none():
    here = held_out(passages(range(300)), 5)
    assert 75 < here.sum() < 125
    assert (held_out(passages(range(299, 99, -1)), 5) == here[:99:-1]).all()
    assert (held_out(passages(range(300)), 6) != here).any()


@pytest.mark.parametrize("name", [None, "the only train"])
def test_without_names_neighbours_are_held_out_together(name):
    hidden = held_out(passages([name] * 120), 1)
    assert hidden.sum() == 40 and len({tuple(block) for block in hidden.reshape(-1, 4)}) == 2


def test_a_sample_fits_in_one_train():
    assert len(sample(passages(range(500), 60), np.ones(500, bool), 2000, 8)) * 60 <= MAX_WAGONS


def test_a_large_error_is_wild_unless_its_request_was_out_of_reach():
    errors = np.array([*np.random.default_rng(1).normal(0.2, 0.1, 97), 3.2, 1.5, -1.5])
    lowest = np.where(errors == 1.5, 1.4, -2.0)
    assert np.flatnonzero(~fences(errors).hold(errors)).tolist() == [97, 98, 99]
    assert np.flatnonzero(~fences(errors, lowest, np.full(100, 2.0)).hold(errors)).tolist() == [97, 99]


def test_the_core_survives_a_long_tail_on_one_side():
    draws = np.random.default_rng(1)
    errors = np.concatenate([draws.normal(0, 0.05, 700), -draws.uniform(0.1, 1.5, 300)])
    assert errors.std() > 0.4 and errors[core(errors)].std() < 0.08


def test_interleaved_traces_by_the_clock_are_told_apart(file):
    rows = [
        f"{cut},14:03:{tenth / 10:04.1f},{(6 - loss * tenth / 10) * 3.6:.3f}"
        for tenth in range(40)
        for cut, loss in (("a", 0.5), ("b", 1.0))
    ]
    log = read_traces(file("cut,t,v (km/h)", *rows, "a,later,5"), TraceColumns("cut", "v", "t", None))
    assert [hardest_second_mps(trace) for trace in traces_of(log)] == pytest.approx([0.5, 1.0], abs=0.01)
    assert "row 82" in log.warnings[0]


def test_a_distance_may_count_down_and_a_name_may_come_again(file):
    rows = [f"1,{(150 - m) / 0.3048},{(9 - 0.02 * m) ** 0.5}" for m in range(0, 100, 2)]
    log = read_traces(file("cut,left (ft),v (m/s)", *rows, *rows), TraceColumns("cut", "v", None, "left"))
    first, _ = traces_of(log)
    assert first.distances_m[-1] == pytest.approx(98)
    assert rolling(first)[1:] == pytest.approx((-0.01, 0), abs=1e-4)


def test_a_distance_needs_its_unit(file):
    with pytest.raises(InputError, match=r"row 1: --distance: .* names no unit.*'s \(m\)'"):
        read_traces(file("cut,s,v (m/s)", "1,0,3"), TraceColumns("cut", "v", None, "s"))
