"""Hold the four necks of Dorosh (2016), and test whether that work's two conclusions show in our figures.

The rules of the tests are our own. Each test returns `SHOWS`, `DOES_NOT` or `UNDECIDED`.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from bench.studies.intervals import Figures, Mean, mean_text, over_trains, paired
from twin.design.tree import Upper

TRACKS = 30
WORTHWHILE_SHARE = 0.05  # A gain below this share of the mean interval does not repay more retarders.
SHOWS = "shows"
DOES_NOT = "does not show"
UNDECIDED = "is undecided"
_LESS_IS_BETTER = {
    "too_short_percent": "intervals too short, %",
    "gap_m_per_wagon": "gap per wagon, m",
    "air_m3_per_train": "air per train, m³",
    "safety_events_per_train": "safety events per train",
}


class Published(NamedTuple):
    """One row of the published table."""

    bundle: int  # The tracks in a bundle.
    upper: Upper  # Whether the upper position lies after or before the first switch.
    height_m: float
    length_m: float
    first_grade: float
    descent_retarders: int
    mean_interval_s: float
    gap_m_per_wagon: float
    coupling_mps: float  # Published as the speed at the aim.

    @property
    def name(self) -> str:
        """The neck's name in the results, such as "by 4, after"."""
        return f"by {self.bundle}, {self.upper}"


PUBLISHED = (
    Published(4, "after", 3.013, 370.86, 40.10, 20, 6.14, 13.83, 1.06),
    Published(4, "before", 3.160, 374.59, 42.76, 20, 6.79, 12.37, 1.09),
    Published(8, "after", 2.966, 365.13, 42.32, 12, 6.57, 16.00, 1.18),
    Published(8, "before", 3.277, 386.58, 46.62, 12, 7.43, 12.43, 1.20),
)


def small_bundles_do_not_repay(more_retarders: int, gain_s: Mean, interval_s: float | None) -> str:
    """Test whether small bundles need more retarders and yet hardly lengthen the mean interval.

    The first two arguments are the small bundles' figures minus the large bundles'. `interval_s` is the mean
    interval with large bundles.
    """
    if more_retarders <= 0:
        return DOES_NOT
    if gain_s["low"] is None or gain_s["high"] is None or interval_s is None:
        return UNDECIDED
    worthwhile_s = WORTHWHILE_SHARE * interval_s
    if gain_s["high"] < worthwhile_s:
        return SHOWS
    return DOES_NOT if gain_s["low"] > worthwhile_s else UNDECIDED


def place_is_a_trade(higher_m: float, more_retarders: int, gain_s: Mean) -> str:
    """Test whether each place of the upper position is the better one in height, retarders or mean interval.

    Each argument is the figure of one place minus that of the other.
    """
    signs = {gain > 0 for gain in (-higher_m, -more_retarders, _certain_part(gain_s)) if gain}
    if len(signs) == 2:
        return SHOWS
    return DOES_NOT if _certain_part(gain_s) else UNDECIDED


def _certain_part(change: Mean) -> float:
    """Return the end of the change's interval that is nearer to zero, or 0 if the interval holds zero or is missing."""
    low = change["low"]
    high = change["high"]
    return 0.0 if low is None or high is None else max(low, 0.0) + min(high, 0.0)


def conclusions(
    yards: Mapping[str, Mapping[str, Any]], trains: Mapping[str, Sequence[Figures]]
) -> list[dict[str, Any]]:
    """Test both conclusions, each on two pairs of necks, and return the findings as `result.json` holds them.

    `yards` holds the summary of each neck, and `trains` the figures of its trains. Both are keyed by
    `Published.name`.
    """
    published_s = {row.name: row.mean_interval_s for row in PUBLISHED}

    def compare(first: str, second: str) -> tuple[float, int, Mean, str]:
        """Return `first` minus `second` in height, retarders and mean interval, and a sentence on that."""
        higher_m, more = (yards[first][key] - yards[second][key] for key in ("height_m", "descent_retarders"))
        gain_s = paired(trains[first], trains[second], "mean_interval_s")
        others = "".join(
            f"; {label} {mean_text(change, '+.2f')}"
            for key, label in _LESS_IS_BETTER.items()
            if _certain_part(change := paired(trains[first], trains[second], key))
        )
        if _certain_part(gain_s) * (published_s[first] - published_s[second]) < 0:
            others += ". The published mean interval differs the other way"
        text = f"retarders {more:+}; height, m {higher_m:+.2f}; mean interval, s {mean_text(gain_s, '+.2f')}"
        return higher_m, more, gain_s, f'"{first}" less "{second}": {text}{others}.'

    bundles = []
    places = []
    for upper in ("after", "before"):
        _, more, gain_s, text = compare(f"by 4, {upper}", f"by 8, {upper}")
        interval_s = over_trains(train["mean_interval_s"] for train in trains[f"by 8, {upper}"])["value"]
        bundles.append({"finding": small_bundles_do_not_repay(more, gain_s, interval_s), "evidence": text})
    for bundle in (4, 8):
        higher_m, more, gain_s, text = compare(f"by {bundle}, before", f"by {bundle}, after")
        places.append({"finding": place_is_a_trade(higher_m, more, gain_s), "evidence": text})
    return [
        _conclusion(
            "Small bundles do not repay their extra retarders",
            f"they have more retarders, and lengthen the mean interval by less than {WORTHWHILE_SHARE:.0%}",
            bundles,
        ),
        _conclusion(
            "The place of the upper position is a matter of cost",
            "each place is the better one in at least one of height, retarders and mean interval",
            places,
        ),
    ]


def _conclusion(claim: str, rule: str, pairs: list[dict[str, str]]) -> dict[str, Any]:
    findings = {pair["finding"] for pair in pairs}
    if len(findings) == 1:
        finding = findings.pop()
    elif SHOWS in findings:
        finding = "shows in one pair of two"
    else:
        finding = DOES_NOT
    return {"claim": claim, "rule": rule, "finding": finding, "pairs": pairs}
