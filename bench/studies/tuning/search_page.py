"""Build the tables and the report of a search of parameters from its result."""

from collections.abc import Mapping
from typing import Any

from bench.studies.changes import change_text, direction_of
from bench.wording import counted
from dashboards.formats import fixed
from dashboards.study import Cell, Page, Plot, Section, Series, Table, Tone

Result = Mapping[str, Any]
_RMS = "RMS error, m/s"
_DIGITS = {_RMS: 3, "Air per train, m³": 1}


def best_parameters(result: Result) -> str:
    """Return the winner's parameters as NAME=VALUE."""
    return ", ".join(
        f"{name}={value}" for name, value in result["settings"][result["best"] - 1]["parameters"].items()
    )


def conclusion(result: Result) -> list[str]:
    """Return the sentences that name the winner, and say how it did on the seeds that it was not tuned on."""
    check = result["check"]
    winner = check["winner"]
    seeds = counted(len(check["seeds"]), "other seed")
    tried = counted(len(result["settings"]), "setting")
    first = f"The best of {tried} of {result['controller']} is {best_parameters(result)}."
    if winner["trouble"]:
        return [first, f"It does not hold up on {seeds}: {winner['trouble']}."]
    texts = [
        first,
        f"On {seeds}, its RMS error is {fixed(winner['rms_mps'], 3)} m/s, and its verdicts are {_verdicts(winner)}.",
    ]
    texts.append(_against_start(result))
    best = result["settings"][result["best"] - 1]["parameters"]
    for name, values in result["ranges"].items():
        if min(best[name] - values["low"], values["high"] - best[name]) < 0.05 * (
            values["high"] - values["low"]
        ):
            texts.append(f"{name} is at an end of its range, so a better value may lie beyond it.")
    return texts


def _against_start(result: Result) -> str:
    check = result["check"]
    start = check["start"]
    violations = check["winner"]["violations"]
    rms = check["rms_change_mps"]
    if result["best"] == 1:
        return "That is the starting setting, so the search found nothing better."
    if violations > start["violations"]:
        return (
            f"It has more safety violations there than the starting setting, {violations} against "
            f"{start['violations']}, so it is not recommended."
        )
    if rms["value"] is None:
        return "It cannot be compared there with the starting setting, because no seed could be judged under both."
    change = f"seed by seed, the RMS error changes by {change_text(rms['value'], rms['high'], 3)} m/s"
    change += " (with no confidence interval)" if rms["high"] is None else " (95 % confidence interval)"
    if check["confirmed"]:
        return f"It is surely better there than the starting setting: {change}."
    if direction_of(rms) > 0:
        return f"It is surely worse there than the starting setting, so it is not recommended: {change}."
    return f"It is not shown to be better there than the starting setting: {change}."


def _tone(result: Result) -> Tone:
    check = result["check"]
    winner = check["winner"]
    less_safe = winner["violations"] > check["start"]["violations"]
    if winner["trouble"] or less_safe or direction_of(check["rms_change_mps"]) > 0:
        return "fail"
    # A winner that beats the start and still fails its verdicts must not look like a pass.
    if check["confirmed"] and not (winner["verdicts"]["fail"] or winner["verdicts"]["inconclusive"]):
        return "pass"
    return "plain" if check["confirmed"] or result["best"] == 1 else "inconclusive"


def _verdicts(row: Result) -> str:
    return ", ".join(f"{count} {verdict}" for verdict, count in row["verdicts"].items() if count)


def _cells(row: Result) -> list[Cell]:
    return [row["rms_mps"], row["violations"], row["air_m3_per_train"], row["trouble"] or _verdicts(row)]


def check_table(result: Result) -> Table:
    """Return the table of the winner and the starting setting, on both sets of seeds."""
    settings = result["settings"]
    rows = {
        "The winner, where it was tuned": settings[result["best"] - 1],
        "The winner, on other seeds": result["check"]["winner"],
        "The start, on those seeds": result["check"]["start"],
    }
    headings = ["", _RMS, "Violations", "Air per train, m³", "Verdicts"]
    return Table(headings, [[name, *_cells(row)] for name, row in rows.items()], _DIGITS)


def search_tables(result: Result) -> dict[str, list[dict[str, Cell]]]:
    """Return the rows of `settings.csv`."""
    keys = ("setting", "round", "rms_mps", "passages", "violations", "air_m3_per_train", "trouble")
    rows = [
        {key: row[key] for key in keys}
        | {f"parameter_{name}": value for name, value in row["parameters"].items()}
        for row in result["settings"]
    ]
    return {"settings": rows}


def search_page(result: Result) -> Page:
    """Return the search's report."""
    settings = sorted(
        result["settings"], key=lambda row: (row["rms_mps"] is None, row["violations"], row["rms_mps"])
    )
    best = result["settings"][result["best"] - 1]
    groups = {
        "No violation": [row for row in settings if not row["violations"]],
        "With violations": [row for row in settings if row["violations"]],
        "The winner": [best],
    }
    plots = [
        Plot(
            name,
            _RMS,
            [
                Series(
                    title,
                    [row["parameters"][name] for row in rows],
                    [row["rms_mps"] for row in rows],
                    "points",
                )
                for title, rows in groups.items()
                if rows
            ],
            from_zero=True,
        )
        for name in result["ranges"]
    ]
    table = Table(
        ["Setting", *result["ranges"], _RMS, "Violations", "Air per train, m³", "Verdicts"],
        [[row["setting"], *map(str, row["parameters"].values()), *_cells(row)] for row in settings],
        _DIGITS,
    )
    method = (
        f"Every setting had the scenario's train on the same {counted(len(result['seeds']), 'seed')}. "
        "Setting 1 is the start. No other train or weather was tried, so give the winner to `humpbench accept`."
    )
    return Page(
        f"Tuning {result['controller']} on {result['scenario']}",
        [
            Section("The winner", tables=[check_table(result)]),
            Section("The search", [method], plots, [table]),
        ],
        footer="The hump was simulated.",
        conclusion=conclusion(result),
        tone=_tone(result),
    )
