"""Compare every yard with every other, train by train, and say which is the better one in each figure."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from bench.studies.changes import PLUS_MINUS, change_text, direction_of, joined, size_text
from bench.studies.intervals import Figures, Mean, paired
from bench.wording import counted
from dashboards.formats import fixed

Result = Mapping[str, Any]
Trains = Mapping[str, Sequence[Figures]]  # Every train's figures, by the yard's name.
_MOST_NAMED = 3


class Wording(NamedTuple):
    """How a sentence speaks of one figure."""

    name: str
    unit: str
    better: int  # 1 if more is better, and -1 if less is.
    difference_unit: str = ""  # Only if it is not `unit`.


_WORDINGS = {
    "mean_interval_s": Wording("the mean interval", " s", 1),
    "train_min_interval_s": Wording("a train's smallest interval", " s", 1),
    "too_short_percent": Wording("the share of intervals that are too short", " %", -1, " percentage points"),
    "gap_m_per_wagon": Wording("the gap per wagon", " m", -1),
    "coupling_mps": Wording("the coupling speed", " m/s", -1),
    "air_m3_per_train": Wording("the air per train", " m³", -1),
    "safety_events_per_train": Wording("the number of safety violations per train", "", -1),
}


def necks_conclusion(result: Result, trains: Trains) -> list[str]:
    """Return the paragraphs with which the report opens."""
    yards = result["yards"]
    count = counted(result["trains"], "train")
    if len(yards) == 1:
        return _one_yard(yards[0], result["trains"])
    if result["trains"] == 1:
        return _one_train(yards)
    findings = {key: _finding(yards, trains, key) for key in _WORDINGS}
    texts = [_overall(trains, count), *filter(None, findings.values())]
    if not any(findings.values()):
        texts += _widest_gap(yards, trains)
    elif alike := [_WORDINGS[key].name for key, text in findings.items() if text is None]:
        texts.append(f"No yard is shown to be the best in {joined(alike, 'or')}.")
    if published := [
        f'The published conclusion "{one["claim"]}" {one["finding"]}.' for one in result["conclusions"]
    ]:
        texts.append(" ".join(published))
    return [*texts, f"The differences are taken train by train. {PLUS_MINUS}"]


def _one_yard(yard: Result, trains: int) -> list[str]:
    means = [
        f"{wording.name} {change_text(mean['value'], mean['high'], sign=False)}{wording.unit}"
        for key, wording in _WORDINGS.items()
        if (mean := yard["means"][key])["value"] is not None
    ]
    return [
        f'Only the yard "{yard["name"]}" was studied, so there is nothing to compare. Give at least two yards.',
        f"Its means over {counted(trains, 'train')} are: {joined(means)}.",
        PLUS_MINUS if trains > 1 else "One train gives no confidence interval.",
    ]


def _one_train(yards: Sequence[Result]) -> list[str]:
    bests = []
    for key, wording in _WORDINGS.items():
        ranked = _ranked(yards, key)
        if len(ranked) > 1 and _mean(ranked[0], key) != _mean(ranked[1], key):
            bests.append(f'{wording.name} in "{ranked[0]["name"]}" ({_mean(ranked[0], key)})')
    return [
        "One train gives no confidence interval, so the study cannot tell which yard is better. Give more --trains.",
        *([f"On this train, these came out best: {joined(bests)}."] if bests else []),
    ]


def _beats(change: Mean, key: str) -> bool:
    return direction_of(change) == _WORDINGS[key].better


def _overall(trains: Trains, count: str) -> str:
    """Name the yards that no other is shown to beat in any figure."""
    unbeaten = [
        f'"{name}"'
        for name, own in trains.items()
        if not any(_beats(paired(other, own, key), key) for other in trains.values() for key in _WORDINGS)
    ]
    if len(unbeaten) == len(trains):
        return f"The same {count} cannot tell the {len(trains)} yards apart in any figure. More trains may."
    if not unbeaten:
        return (
            f"On the same {count}, no yard is the best in everything: each is beaten in at least one figure."
        )
    verb, whom = ("does", "it") if len(unbeaten) == 1 else ("do", "them")
    return (
        f"On the same {count}, {_few(unbeaten)} {verb} best: no yard is shown to beat {whom} in any figure. "
        "This leaves out the cost of building."
    )


def _ranked(yards: Sequence[Result], key: str) -> list[Result]:
    """Return the yards that have the figure `key`, with the best first."""
    measured = [yard for yard in yards if yard["means"][key]["value"] is not None]
    return sorted(measured, key=lambda yard: -_WORDINGS[key].better * yard["means"][key]["value"])


def _finding(yards: Sequence[Result], trains: Trains, key: str) -> str | None:
    """Describe the best yard's lead over the nearest that it surely beats. Return None if it surely beats none."""
    ranked = _ranked(yards, key)
    leads = {
        yard["name"]: paired(trains[ranked[0]["name"]], trains[yard["name"]], key) for yard in ranked[1:]
    }
    beaten = [name for name, lead in leads.items() if _beats(lead, key)]
    if not beaten:
        return None
    wording = _WORDINGS[key]
    most, more = ("longest", "longer") if wording.better > 0 else ("lowest", "lower")
    lead = size_text(leads[beaten[0]]) + (wording.difference_unit or wording.unit)
    text = (
        f'{wording.name.capitalize()} is {most} in "{ranked[0]["name"]}", at {_mean(ranked[0], key)}: '
        f'{lead} {more} than in "{beaten[0]}"'
    )
    if near := [f'"{name}"' for name in leads if name not in beaten]:
        return f"{text}, but not shown to be {more} than in {_few(near, 'or')}."
    return f"{text}, the next best." if len(leads) > 1 else f"{text}."


def _widest_gap(yards: Sequence[Result], trains: Trains) -> list[str]:
    """Give the largest difference in the mean interval, which shows how much the trains could have missed."""
    ranked = _ranked(yards, "mean_interval_s")
    if len(ranked) < 2:
        return []
    first = ranked[0]["name"]
    last = ranked[-1]["name"]
    gap = paired(trains[first], trains[last], "mean_interval_s")
    return [
        f'The widest difference in the mean interval is {size_text(gap)} s, between "{first}" and "{last}".'
    ]


def _mean(yard: Result, key: str) -> str:
    return fixed(yard["means"][key]["value"]) + _WORDINGS[key].unit


def _few(names: Sequence[str], word: str = "and") -> str:
    rest = len(names) - _MOST_NAMED
    return joined([*names[:_MOST_NAMED], counted(rest, "other")] if rest > 0 else names, word)
