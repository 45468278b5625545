"""Read a cut list, which says which wagons roll together, and to which track. See docs/reference/cut-lists.md.

A list has either a row for each wagon, or a row for each group of like wagons, with their count.
"""

from collections import Counter
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import groupby, pairwise
from pathlib import Path
from typing import NamedTuple

from adapters.files.cut_columns import COLUMNS
from adapters.files.cut_warnings import check_ids, check_notes, check_totals
from adapters.files.tables import Row, Table, read_table
from adapters.files.wagon_rows import MAX_WAGONS_IN_ROW, WagonReader, missing_column
from twin.errors import InputError
from twin.inputs.train import MAX_CUT_NUMBER, MAX_WAGONS, Cut, Wagon, WagonKind

_TOO_LONG = f"the list passes the limit of {MAX_WAGONS:,} wagons or {MAX_CUT_NUMBER:,} cuts"


class CutList(NamedTuple):
    """The cuts in the order of humping, and the warnings about the file."""

    cuts: tuple[Cut, ...]
    warnings: tuple[str, ...]


@dataclass
class _CutDraft:
    """A cut whose rows are still being read."""

    number: int
    track: int
    first_row: Row
    wagons: list[tuple[Row, Wagon]] = field(default_factory=list)


def read_cuts(path: Path, kinds: Mapping[str, WagonKind], tracks: Collection[int]) -> CutList:
    """Read the cut list in a CSV file or a workbook.

    `kinds` are the known kinds of wagon by name, and `tracks` are the numbers of the yard's tracks. Raises
    `InputError`, with the file, the row and the cause, at the first thing that cannot be read for certain.
    """
    table = read_table(path, COLUMNS)
    if "track" not in table:
        raise missing_column(table, "track")
    if len(table.rows) > MAX_WAGONS:
        raise table.error(table.rows[MAX_WAGONS], _TOO_LONG)
    _drop_unlabelled_total(table)
    reader = WagonReader(table, kinds)
    if not table.rows:
        raise table.error(table.header, "there are no wagons below the header")
    drafts = _draft_cuts(table, reader, tracks)
    wagons = [pair for draft in drafts for pair in draft.wagons]
    if reader.by_count:
        _check_counts_unambiguous(table, drafts)
    else:
        _check_counts_agree(table, drafts)
        check_ids(table, wagons)
    check_totals(table, reader.mass_keys, wagons)
    check_notes(table, wagons)
    cuts = (Cut(number=d.number, track=d.track, wagons=tuple(w for _, w in d.wagons)) for d in drafts)
    return CutList(tuple(cuts), table.brief_warnings())


def _drop_unlabelled_total(table: Table) -> None:
    """Drop the last row if it is a total with no label: it names nothing, and its mass is the sum of those above."""
    key = next((key for key in ("cut_mass_t", "mass_t") if key in table), None)
    if key is None or len(table.rows) < 3:
        return
    *above, last = table.rows
    if any(table.has(last, name) for name in ("cut", "track", "kind")):
        return
    if table.cell(last, "wagon").text not in ("", str(len(above))):
        return
    with suppress(InputError):  # A cell that cannot be read is reported later.
        sum_t = sum(table.number(row, key, (1, 900)) for row in above)
        if abs(table.number(last, key, (sum_t / 30, sum_t * 30)) - sum_t) <= 0.5:
            table.rows.pop()


def _draft_cuts(table: Table, reader: WagonReader, tracks: Collection[int]) -> list[_CutDraft]:
    """Group the rows into cuts by their cut numbers, or by their tracks if the list has no cut numbers."""
    # A spreadsheet exports merged cells as blanks, so a blank continues the cut above. In a list that repeats the
    # value on other rows, however, a blank is more likely an omission.
    cut_key = "cut" if "cut" in table else "track"
    cells = [table.cell(row, cut_key) for row in table.rows]
    repeats = any(a.text and a.text == b.text and not b.merged for a, b in pairwise(cells))
    drafts: dict[int, _CutDraft] = {}
    last = None
    count = 0
    for row in table.rows:
        if table.is_cut_short(row, "track"):
            raise table.error(row, f"this row ends before the track: {' '.join(row.texts)[:60]!r}")
        if last is not None and not table.cell(row, cut_key).text:
            if repeats or reader.by_count:
                raise table.error(row, "the cell is empty; fill it in, as the other rows do", cut_key)
            if cut_key == "track":
                table.warn(
                    row, f"no track is given, so the wagon follows the one above to track {last.track}"
                )
        draft = _cut_of(table, row, last, tracks)
        if draft is not last and drafts.setdefault(draft.number, draft) is not draft:
            raise table.error(
                row,
                f"cut {draft.number} began in row {drafts[draft.number].first_row.number}, and another came "
                "between; keep a cut's rows together, and give each cut its own number",
            )
        if last is not None and draft.number < last.number:
            table.warn(
                row, f"cut {draft.number} comes after cut {last.number}; cuts roll in the order of the rows"
            )
        if draft is last and reader.by_count and cut_key == "track":
            table.warn(row, f"joined to the cut above, also for track {draft.track}; add 'cut' to part them")
        wagons = reader.wagons(row, draft.number, draft.wagons)
        draft.wagons.extend((row, wagon) for wagon in wagons)
        last = draft
        count += len(wagons)
        if count > MAX_WAGONS or draft.number > MAX_CUT_NUMBER:
            raise table.error(row, _TOO_LONG)
    return list(drafts.values())


def _cut_of(table: Table, row: Row, last: _CutDraft | None, tracks: Collection[int]) -> _CutDraft:
    """Return the cut above if the row continues it, or else a new cut."""
    number = None
    if "cut" in table and (last is None or table.cell(row, "cut").text):
        number = table.integer(row, "cut", 1, MAX_CUT_NUMBER)
    if last is None or number not in (None, last.number):
        return _CutDraft(number or 1, _track(table, row, tracks), row)
    track = _track(table, row, tracks) if table.cell(row, "track").text else last.track
    if track == last.track:
        return last
    if "cut" not in table:
        return _CutDraft(last.number + 1, track, row)
    raise table.error(
        row,
        f"cut {last.number} goes to track {last.track} in row {last.first_row.number} and to track {track} "
        "here; a cut has one track, so mend the track or start a new cut",
    )


def _track(table: Table, row: Row, tracks: Collection[int]) -> int:
    """Return the row's track. Raises `InputError`, with the yard's tracks as ranges, if the yard lacks it."""
    track = table.integer(row, "track", 0, 9999)
    if track not in tracks:
        runs = [[t for _, t in run] for _, run in groupby(enumerate(sorted(tracks)), lambda p: p[1] - p[0])]
        known = ", ".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)
        raise table.error(row, f"the yard has no track {track}; its tracks are {known}")
    return track


def _check_counts_unambiguous(table: Table, drafts: list[_CutDraft]) -> None:
    """Refuse a cut whose counts are ambiguous. Three rows that each count three may be three wagons or nine."""
    for draft in drafts:
        counts = Counter(row.number for row, _ in draft.wagons)
        if len(counts) > 1 and set(counts.values()) == {len(counts)}:
            raise table.error(
                draft.first_row,
                f"cut {draft.number} can have {len(counts)} wagons or {len(draft.wagons)}; give the cut one "
                "row, or add a 'wagon' column and give each wagon a row",
            )


def _check_counts_agree(table: Table, drafts: list[_CutDraft]) -> None:
    """Refuse a count that disagrees with the wagons listed, in a list that has a row for each wagon."""
    for draft in drafts:
        rows = [row for row, _ in draft.wagons if table.has(row, "wagons")]
        counts = {table.integer(row, "wagons", 1, MAX_WAGONS_IN_ROW) for row in rows}
        if counts not in (set(), {1}, {len(draft.wagons)}):
            raise table.error(
                rows[0],
                f"cut {draft.number} counts {max(counts)} wagons but lists {len(draft.wagons)}; give each "
                f"wagon a row, or remove the column {table.headings['wagon'].text!r} if each row is a cut",
            )
