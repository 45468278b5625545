"""Say what the braking error and the grade do to the work of the sorting tracks."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from bench.studies.changes import change_text, direction, joined
from bench.wording import counted
from dashboards.formats import fixed

Row = Mapping[str, Any]


class Wording(NamedTuple):
    """How a sentence names an indicator, and writes its values."""

    name: str
    unit: str
    digits: int


WORDINGS = {
    "coupling_mps": Wording("the coupling speed", "m/s", 2),
    "gap_m_per_wagon": Wording("the gaps", "m per wagon", 2),
    "trims_per_wagon": Wording("the trimming moves", "per wagon", 3),
    "trimming_min_per_wagon": Wording("the trimming time", "min per wagon", 3),
    "damaged_per_1000": Wording("the damage", "wagons per 1000", 2),
}


def accuracy_conclusion(result: Row, illustrative_damage: bool) -> list[str]:
    """Return the paragraphs with which the report opens."""
    of_sigma = result["effects"]["sigma_mps"]
    of_grade = result["effects"]["grade"]
    has_intervals = result["blocks_per_point"] > 1
    texts = []
    if of_sigma:
        widest = of_sigma[-1]
        step = f"Raising the braking error's sigma from {widest['from_sigma_mps']:g} to {widest['sigma_mps']:g} m/s"
        texts.append(_effect(step, widest, has_intervals))
        texts += _first_sigma_that_shows(of_sigma)
    if of_grade:
        widest = of_grade[-1]
        step = f"Steepening the sorting tracks from {widest['from_grade']:g} to {widest['grade']:g} ‰"
        texts.append(_effect(step, widest, has_intervals))
    if has_intervals and result["ranking"]:
        texts.append(_ranking(result["ranking"]))
    if not of_sigma:
        first = result["points"][0]
        texts.append(
            f"Only the sigma {first['sigma_mps']:g} m/s was studied, so the study cannot tell what the accuracy of "
            "braking changes. Give at least two values of --sigma."
        )
        if not of_grade:
            texts.append(_values(first, len(result["points"]) > 1))
    basis = _basis(result)
    if illustrative_damage:
        basis += " The damage rests on an illustrative curve."
    return [*texts, basis]


def rise_text(row: Row, key: str, prefix: str = "rise_", sign: bool = True) -> str:
    """Write the paired difference in the indicator `key`, with half its interval."""
    return change_text(row[prefix + key], row[f"high_{prefix}{key}"], WORDINGS[key].digits, sign)


def _direction(row: Row, key: str) -> int:
    return direction(row[f"low_rise_{key}"], row[f"high_rise_{key}"])


def _effect(step: str, row: Row, has_intervals: bool) -> str:
    """Describe one step of a factor: first the effects that are shown, and then those that are not."""
    measured = [key for key in WORDINGS if row[f"rise_{key}"] is not None]
    shown = [key for key in measured if _direction(row, key)]
    others = [
        f"{WORDINGS[key].name} ({rise_text(row, key)} {WORDINGS[key].unit})"
        for key in measured
        if key not in shown
    ]
    if not has_intervals:
        text = f"{step} gave these differences, which may be chance: {joined(others)}."
    elif not shown:
        text = f"{step} has no effect that these trains can tell from chance, on {joined(others, 'or')}."
    else:
        clauses = [
            f"{verb} {joined(sizes)}"
            for verb, way in (("raises", 1), ("lowers", -1))
            if (sizes := [_size(row, key) for key in shown if _direction(row, key) == way])
        ]
        text = f"{step} {'. It '.join(clauses)}."
        if others:
            text += f" No effect is shown on {joined(others, 'or')}."
    if "coupling_mps" not in measured:
        text += " The coupling speed cannot be compared, because at some points nothing coupled."
    return text


def _size(row: Row, key: str) -> str:
    name, unit, digits = WORDINGS[key]
    return f"{name} by {rise_text(row, key, sign=False)} {unit} (from {fixed(row[f'base_{key}'], digits)})"


def _ranking(rows: Sequence[Row]) -> str:
    """Say for which indicators each factor is shown to matter more than the other."""
    sentences = (
        ("sigma", "Sigma matters more than the grade for {}."),
        ("grade", "The grade matters more than sigma for {}."),
        (None, "The trains do not show which of the two matters more for {}."),
    )
    text = " ".join(
        sentence.format(joined(names, "and" if leader else "or"))
        for leader, sentence in sentences
        if (names := [WORDINGS[row["indicator"]].name for row in rows if row["leader"] == leader])
    )
    return f"{text} This holds only for these ranges of sigma and the grade."


def _first_sigma_that_shows(rows: Sequence[Row]) -> list[str]:
    """Name the finest sigma at which something is worse, if there are sigmas between the two ends."""
    if len(rows) < 2:
        return []
    for row in rows:
        if worse := [wording.name for key, wording in WORDINGS.items() if _direction(row, key) > 0]:
            if row is rows[-1]:
                return [
                    f"Up to {rows[-2]['sigma_mps']:g} m/s, the trains do not show that anything is worse than at "
                    f"{row['from_sigma_mps']:g} m/s."
                ]
            return [
                f"The smallest sigma that is shown to do worse than {row['from_sigma_mps']:g} m/s is "
                f"{row['sigma_mps']:g} m/s, in {joined(worse)}."
            ]
    return []


def _values(point: Row, several_mixes: bool) -> str:
    """Give the figures of a point that has nothing to be compared with."""
    figures = [
        f"{name} {change_text(point[key], point[f'high_{key}'], digits, sign=False)} {unit}"
        for key, (name, unit, digits) in WORDINGS.items()
        if point[key] is not None
    ]
    traffic = ", with the first mix of traffic" if several_mixes else ""
    return f"On a grade of {point['grade']:g} ‰{traffic}, the means are: {joined(figures)}."


def _basis(result: Row) -> str:
    if result["blocks_per_point"] < 2:
        return "One train gives no confidence interval, so nothing here is shown. Give more --trains."
    points = result["points"]
    trains = counted(result["trains"], "train")
    if not any(result["effects"].values()):
        return f"After ± is half the 95 % confidence interval, from {trains}."
    varied = [len({point[key] for point in points}) > 1 for key in ("sigma_mps", "grade")]
    mixes = {(point["heavy_share"], point["one_wagon_share"]) for point in points}
    others = ["the other factor's values"] if all(varied) else []
    if len(mixes) > 1:
        others.append(f"the {len(mixes)} mixes of traffic")
    averaged = f", and is averaged over {joined(others)}" if others else ""
    return (
        f"Each difference is taken on the same {trains}{averaged}. After ± is half its 95 % confidence interval, "
        "which more trains narrow."
    )
