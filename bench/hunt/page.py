"""This module describes the report of a hunt."""

from collections.abc import Iterator
from itertools import accumulate
from pathlib import Path

from adapters.store.folder import REPORT_NAME
from bench.hunt.result import Find, HuntResult
from bench.hunt.space import FAULT_FROM_M
from bench.verdict.provenance import note_eased
from bench.wording import as_sentence, counted, listed
from dashboards.study import Page, Plot, Section, Series, Table

_BOUNDS = {
    "temperature_c": "Temperature, °C",
    "wind_speed_mps": "Wind from any side, m/s",
    "humping_speed_mps": "Humping speed, m/s",
    "wagon_mass_t": "Mass of a wagon, t",
    "wagons": "Wagons in a cut",
    "room_m": "Room to spare on a track, m",
}


def conclusion_of(result: HuntResult) -> list[str]:
    """Return what a hunt found, and on what terms, in sentences."""
    sentences = [
        *_findings(result),
        *map(as_sentence, note_eased(result.provenance)),
    ]
    if result.untriggered and result.verdict == "pass":
        sentences.append(
            f"No run triggered or measured {listed(result.untriggered)}, so the hunt says nothing of that."
        )
    sentences += [
        f"In {_name_of(find)}, the reference breaks {find.failure} too. Check that a controller can keep it at all."
        for find in result.finds
        if find.reference_breaks_it
    ]
    return sentences


def _findings(result: HuntResult) -> list[str]:
    against = f"the requirement {result.requirement}" if result.requirement else "its criteria"
    if result.finds:
        found = counted(len(result.finds), "scenario")
        sentences = [
            f"The hunt found {found} in which {result.controller} fails {against}, and the reference brakes soundly."
        ]
        return sentences + [f"In {_name_of(find)}, {find.reason}." for find in result.finds]
    if result.verdict == "inconclusive":
        return [
            f"The hunt cannot tell whether {result.controller} fails {against}: {'; '.join(result.reasons)}."
        ]
    sentences = [
        f"In {counted(result.runs, 'run')}, the hunt found no scenario in which {result.controller} fails {against}. "
        "That does not show that there is none."
    ]
    return sentences + ([f"At its closest, {result.closest.reason}."] if result.closest else [])


def _name_of(find: Find) -> str:
    return Path(find.scenario).stem


def _finds(result: HuntResult) -> Iterator[Section]:
    for find in result.finds:
        name = _name_of(find)
        texts = [
            f"Run {find.found_at} of the search showed it. Once shrunk, it has: {'; '.join(find.conditions)}.",
            f"Of {find.other_seeds} other seeds, {find.recurred} gave the same failure.",
        ]
        files = [
            ("The report of its run", f"{name}/run/{REPORT_NAME}"),
            ("Its scenario", f"{name}/{name}.toml"),
        ]
        yield Section(name, texts, files=files)
    if result.closest is not None:
        path = Path(result.closest.scenario)
        texts = [f"It has {'; '.join(result.closest.conditions)}."]
        yield Section("The closest run", texts, files=[("Its scenario", f"{path.parent.name}/{path.name}")])


def _progress(result: HuntResult) -> Section:
    measured = {number: margin for number, margin in enumerate(result.margins, 1) if margin is not None}
    margins = list(measured.values())
    smallest = list(accumulate(margins, lambda so_far, margin: min(so_far, margin)))
    series = [
        Series("Each run", list(measured), margins, "points"),
        Series("The smallest so far", list(measured), smallest, "line"),
    ]
    text = (
        "A margin is the distance to the nearest limit, as a share of that limit, and is negative beyond it. For a "
        "requirement over time, it is in that requirement's own unit."
    )
    return Section(
        "The search", [text], [Plot("Run", "Smallest margin", series, from_zero=True)] if measured else []
    )


def _bounds(result: HuntResult) -> Section:
    bounds = result.bounds
    rows = [(title, *(f"{value:g}" for value in bounds[key])) for key, title in _BOUNDS.items()]
    texts = [
        f"A train had up to {counted(bounds['cuts'], 'cut')}, and was humped more slowly if its cuts needed the room. "
        f"The devices under test were {', '.join(result.controls)}. The plants were {', '.join(bounds['plants'])}.",
        f"The faults were {', '.join(bounds['faults'])}. A timed fault began from {FAULT_FROM_M[0]:g} to "
        f"{FAULT_FROM_M[1]:g} m past the start of a position."
        if bounds["faults"]
        else "No faults were injected.",
    ]
    return Section("Bounds", texts, tables=[Table(("Condition", "Lowest", "Highest"), rows)])


def _tested(result: HuntResult) -> Section:
    made = result.provenance
    files = [(file["name"], file["role"], file["sha256"]) for file in (*made.firmware, *made.inputs)]
    settings = [(one["key"], one["value"], one["default"], one["eased"]) for one in made.settings]
    tables = [
        Table(("File", "What it is", "SHA-256"), files),
        Table(("Setting", "Value", "Default", "Eased"), settings),
    ]
    text = (
        f"The cycle was {made.cycle_ms} ms. These are the files, and the settings that are not the default."
    )
    return Section("What was tested", [text], tables=[table for table in tables if table.rows])


def hunt_page(result: HuntResult) -> Page:
    """Return the description of a hunt's report."""
    versions = ", ".join(f"{name} {version}" for name, version in result.provenance.versions.items())
    return Page(
        f"A hunt of {result.controller} on {result.scenario}",
        [*_finds(result), _progress(result), _bounds(result), _tested(result)],
        figures=[
            ("Finds", str(len(result.finds)), ""),
            ("Runs of the search", str(result.runs), f"of {result.budget}"),
            ("Runs to shrink and confirm", str(result.further_runs), ""),
        ],
        notes=list(map(as_sentence, result.notes)),
        kind="Hunt",
        footer=f"The hump was simulated, and the trains are synthetic. Seed {result.seed}; {versions}.",
        conclusion=conclusion_of(result),
        tone="plain" if result.verdict == "pass" else result.verdict,
    )
