import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bench.verdict.temporal.monitoring import FALSE, TRUE, UNKNOWN, Monitor, margin_unit
from bench.verdict.temporal.parsing import parse
from bench.verdict.temporal.syntax import Changes, IsOn, Not, Rises, Sentence, Throughout
from twin.core.signals import Signal

SIGNALS = {
    "X.a": Signal("X.a", "", high=1),
    "X.b": Signal("X.b", "", high=1),
    "X.v": Signal("X.v", "", "m/s"),
}
CYCLE_S = 0.1


def evaluate(condition, **samples):
    demand = parse(f"always {condition}").demand
    arrays = {
        f"X.{name}": np.array([math.nan if value == "?" else float(value) for value in values])
        for name, values in samples.items()
    }
    return Monitor(arrays, SIGNALS, CYCLE_S).evaluate(demand, margin_unit(demand, SIGNALS) is not None)


def truths(condition, **samples):
    return "".join(
        {TRUE: "1", FALSE: "0", UNKNOWN: "?"}[truth] for truth in evaluate(condition, **samples).truth
    )


def test_a_sentence_reads_the_same_with_backticks_capitals_and_a_full_stop():
    expected = Sentence(Rises(Not(IsOn("U1.speed_valid"))), Throughout(Not(Changes("U1a.stage")), 0.0, 0.5))
    assert parse("after `U1.speed_valid` falls, `U1a.stage` is unchanged for 0.5 s") == expected
    assert parse("After U1.speed_valid falls,\n U1a.stage is unchanged for 500ms.") == expected
    assert parse("never `ТП 1.manual` or 1A.occupied").signals == ["ТП 1.manual", "1A.occupied"]


@pytest.mark.parametrize(
    ("condition", "samples", "expected"),
    [
        ("X.a rises", {"a": "1010?1"}, "?010??"),
        ("X.a falls", {"a": "01100"}, "?0010"),
        ("X.v changes", {"v": "1122"}, "?010"),
        ("X.a for 0.3 s", {"a": "1110111?11"}, "10001?????"),
        ("X.a from 0.2 s to 0.4 s", {"a": "0011100"}, "11000??"),
        ("X.a within 0.2 s", {"a": "0001000?00"}, "01110?????"),
        ("X.a for the last 0.2 s", {"a": "11011"}, "?1001"),
        ("X.a in the last 0.1 s", {"a": "01000"}, "?1100"),
        ("X.a until X.b", {"a": "1101101", "b": "0001000"}, "000100?"),
        ("X.a until X.b within 0.1 s", {"a": "11110", "b": "00001"}, "00011"),
        ("(X.a for 0.2 s) within 0.1 s", {"a": "0101100"}, "001100?"),
        ("X.a or X.b", {"a": "?0?", "b": "10?"}, "10?"),
        ("X.v is not 2", {"v": "12"}, "10"),
        ("X.v <= 3.6 km/h + 1", {"v": "123"}, "110"),
        ("X.v - 0.1 - 0.2 >= 0.7", {"v": "01"}, "01"),
    ],
)
def test_each_operator(condition, samples, expected):
    assert truths(condition, **samples) == expected


@pytest.mark.parametrize(
    ("condition", "samples", "margin"),
    [
        ("X.a within 0.5 s", {"a": "0001"}, 0.2),
        ("X.a within 0.1 s", {"a": "0001"}, -0.2),
        ("X.a for 0.2 s", {"a": "111110"}, 0.3),
        ("X.a for 0.4 s", {"a": "101111"}, -0.3),
        ("X.a until X.b", {"a": "11110", "b": "01000"}, 0.3),
        ("X.a until X.b", {"a": "10000", "b": "00010"}, -0.2),
        ("X.v < 7 and X.v > 1", {"v": "5"}, 2),
        ("X.v < 3", {"v": "5"}, -2),
        ("not (X.a and X.b)", {"a": "1000", "b": "0001"}, 0.3),
    ],
)
def test_the_margin_at_the_first_cycle(condition, samples, margin):
    assert evaluate(condition, **samples).margin[0] == pytest.approx(margin)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("X.a for 1 s", "at 'X.a' .character 1., the sentence must begin"),
        ("after X.a rises X.b", "a comma must come"),
        ("after X.a rises, X.b within 1", "a time from"),
        ("after X.a rises, X.b within 0,5 s", "a time from"),
        ("after X.a rises, X.b within 1 h", "a time from"),
        ("after X.a rises, X.b from 2 s to 1 s", "a time from 2.001"),
        ("after X.a rises, X.a and X.b within 1 s", "which conditions the time applies to"),
        ("after X.a rises, X.a until X.b or X.a", "which conditions the time applies to"),
        ("after X.a rises, X.b within 1 s for 2 s", "a second time limit needs brackets"),
        ("always X.a and X.b or X.a", "whether and or or comes first"),
        ("after not X.a for 2 s, X.b", "before the comma cannot look ahead"),
        ("while X.a within 2 s, X.b", "before the comma cannot look ahead"),
        ("after X.a falls, not X.b within 3 s", "stays false"),
        ("after X.a falls, X.v is unchanged within 3 s", "stays false"),
        ("after not X.a rises, X.b", "what not applies to"),
        ("always (X.a", "at its end, a closing bracket"),
        ("always 1 < 2", "only numbers"),
        ("always released", "a number or a signal must come"),
        ("always " + "(" * 500, "nested more than"),
        ("always __import__('os').system('true')", "a number or a signal must come"),
    ],
)
def test_what_is_wrong_or_has_two_readings_is_refused(text, cause):
    with pytest.raises(ValueError, match=cause):
        parse(text)


WORDS = "after never , ( ) X.a 1 s -2 for from to within until not and or is unchanged rises < + - ` the last"


@given(st.lists(st.sampled_from(WORDS.split()) | st.text(max_size=3), max_size=12))
def test_any_text_is_read_or_refused(words):
    try:
        assert parse(f"always {' '.join(words)}").signals
    except ValueError as error:
        assert str(error).startswith("at ")


def _timed(inner):
    """Each formula is a pair: ours, and the same in the language of RTAMT, whose windows are closed and in cycles."""
    cycles = st.integers(1, 5)
    return st.one_of(
        inner.map(lambda f: (f"not ({f[0]})", f"not({f[1]})")),
        st.builds(
            lambda f, w, g: (f"({f[0]}) {w} ({g[0]})", f"({f[1]}) {w} ({g[1]})"),
            inner,
            st.sampled_from(["and", "or"]),
            inner,
        ),
        st.builds(lambda f, n: (f"({f[0]}) for {n}00 ms", f"always[0,{n - 1}]({f[1]})"), inner, cycles),
        st.builds(lambda f, n: (f"({f[0]}) within {n}00 ms", f"eventually[0,{n}]({f[1]})"), inner, cycles),
        st.builds(lambda f, n: (f"({f[0]}) in the last {n}00 ms", f"once[0,{n}]({f[1]})"), inner, cycles),
        st.builds(
            lambda f, n: (f"({f[0]}) for the last {n}00 ms", f"historically[0,{n - 1}]({f[1]})"),
            inner,
            cycles,
        ),
        st.builds(
            lambda f, g, n: (f"({f[0]}) until ({g[0]}) within {n}00 ms", f"({f[1]}) until[0,{n}] ({g[1]})"),
            inner,
            inner,
            cycles,
        ),
    )


ATOMS = st.sampled_from([("X.a", "a>=0.5"), ("X.b", "b>=0.5"), ("X.v < 0.5", "v<=0.5")])
FORMULAS = st.recursive(ATOMS, _timed, max_leaves=4)
BITS = st.text("01", min_size=40, max_size=40)


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@settings(max_examples=60)
@given(FORMULAS, BITS, BITS, BITS)
def test_the_truth_is_that_of_an_independent_monitor(formula, a, b, v):
    rtamt = pytest.importorskip("rtamt", reason="needs the Python package rtamt")
    specification = rtamt.StlDiscreteTimeSpecification()
    for name in "abv":
        specification.declare_var(name, "float")
    specification.spec = formula[1]
    specification.parse()
    samples = {"a": a, "b": b, "v": v}
    theirs = specification.evaluate(
        {"time": list(range(40))} | {n: list(map(float, s)) for n, s in samples.items()}
    )
    truth, margin = evaluate(formula[0], **samples)
    known = truth != UNKNOWN
    assert np.sign([value for _, value in theirs])[known].tolist() == truth[known].tolist()
    assert (truth * margin >= 0)[known].all()
    assert known.any() or formula[0].count("ms") > 3


@given(FORMULAS, BITS, BITS, st.sets(st.integers(0, 39), max_size=8), st.integers(1, 40))
def test_what_is_decided_with_gaps_and_an_early_end_holds_for_the_whole(formula, a, b, gaps, end):
    whole = evaluate(formula[0], a=a, b=b, v=a).truth[:end]
    with_gaps = ["?" if n in gaps else bit for n, bit in enumerate(a[:end])]
    partial = evaluate(formula[0], a=with_gaps, b=b[:end], v=with_gaps).truth
    assert (partial == whole)[partial != UNKNOWN].all()
