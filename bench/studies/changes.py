"""Say whether a paired difference shows an effect, and put it into the words and plots that all studies share."""

from collections.abc import Sequence

from bench.studies.intervals import Mean
from dashboards.formats import MISSING, digits_apart, fixed, signed
from dashboards.study import Plot, Series

PLUS_MINUS = "After ± is half the 95 % confidence interval."
_ROUNDING = 1e-9  # A difference below this is only rounding error.


def direction(low: float | None, high: float | None) -> int:
    """Return 1 if a difference's whole interval is above zero, -1 if it is below, and otherwise 0."""
    if low is None or high is None:
        return 0
    return (low > _ROUNDING) - (high < -_ROUNDING)


def direction_of(change: Mean) -> int:
    """Return the `direction` of a mean difference over trains."""
    return direction(change["low"], change["high"])


def change_text(value: float | None, high: float | None, digits: int = 2, sign: bool = True) -> str:
    """Write a difference as "+0.15 ± 0.04", given the upper end of its interval. Without `sign`, write its size.

    It gets more decimals if it would otherwise be unclear whether the interval includes zero.
    """
    if value is None:
        return MISSING
    half = None if high is None else high - value
    digits = digits_apart(abs(value), half or 0.0, digits)
    text = signed(value, digits) if sign else fixed(abs(value), digits)
    return text if half is None else f"{text} ± {fixed(half, digits)}"


def size_text(change: Mean, digits: int = 2) -> str:
    """Write the size of a mean difference over trains, for a sentence that gives its direction in words."""
    return change_text(change["value"], change["high"], digits, sign=False)


def joined(phrases: Sequence[str], word: str = "and") -> str:
    """Join phrases as in "a, b and c"."""
    return f" {word} ".join(filter(None, (", ".join(phrases[:-1]), *phrases[-1:])))


def change_plot(x_title: str, y_title: str, changes: Series) -> Plot:
    """Return a plot of paired differences, with the line at zero against which their intervals are read."""
    zero = Series("no difference", changes.x, [0.0] * len(changes.x), "dashed", colour=5, in_legend=False)
    return Plot(x_title, y_title, [changes, zero], from_zero=True)
