"""Read a cut list, which says which wagons roll together, and to which track. See docs/reference/cut-lists.md.

A list has either a row for each wagon, or a row for each group of like wagons, with their count.
"""

import re
from collections import Counter
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import groupby, pairwise
from pathlib import Path
from typing import NamedTuple

from adapters.files.cut_columns import COLUMNS, ESSENTIAL_COLUMNS, chosen_header
from adapters.files.cut_warnings import check_ids, check_notes, check_totals
from adapters.files.list_settings import ListFormat
from adapters.files.tables import Row, Table, read_table
from adapters.files.tables.cells import quoted
from adapters.files.tables.words import fold
from adapters.files.wagon_rows import MAX_WAGONS_IN_ROW, WagonReader, missing_column
from twin.errors import InputError
from twin.inputs.train import MAX_CUT_NUMBER, MAX_WAGONS, Cut, Wagon, WagonKind

_LIKE_A_MASS = re.compile(
    r"(?i)(?<![a-z])(tons?|tonnes?|tonnage|lbs?|kg|wt|wgt|weight|mass|grs|gross)(?![a-z])"
)
_MASS_KEYS = ("mass_t", "cut_mass_t", "load_t")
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


def read_cuts(
    path: Path, kinds: Mapping[str, WagonKind], tracks: Collection[int], given: ListFormat | None = None
) -> CutList:
    """Read the cut list in a CSV file or a workbook.

    `kinds` are the known kinds of wagon by name, and `tracks` are the numbers of the yard's tracks. `given` is what
    the user has said of the list. Raises `InputError`, with the file, the row and the cause, at the first thing that
    cannot be read for certain. If only a header that release 1.0.0 did not know is the cause, that is a warning.
    """
    given = given or ListFormat()
    chosen = [chosen_header(*pair) for pair in given.columns.items()]
    try:
        return _read_rows(read_table(path, COLUMNS, chosen=chosen), kinds, tracks, given)
    except InputError as error:
        if given == ListFormat() and (read := _without_later_columns(path, kinds, tracks)) is not None:
            warning = f"{error}. So the list is read without the columns that release 1.0.0 did not know"
            return read._replace(warnings=(warning, *read.warnings))
        raise


def _without_later_columns(
    path: Path, kinds: Mapping[str, WagonKind], tracks: Collection[int]
) -> CutList | None:
    """Read a list by only the essential headers. Return None if that fails too, or if it leaves no masses."""
    with suppress(InputError):
        table = read_table(path, ESSENTIAL_COLUMNS)
        if any(key in table for key in _MASS_KEYS):
            return _read_rows(table, kinds, tracks, ListFormat())
    return None


def _read_rows(
    table: Table, kinds: Mapping[str, WagonKind], tracks: Collection[int], given: ListFormat
) -> CutList:
    if "track" not in table:
        raise missing_column(table, "track")
    if len(table.rows) > MAX_WAGONS:
        raise table.error(table.rows[MAX_WAGONS], _TOO_LONG)
    _drop_unlabelled_total(table)
    reader = WagonReader(table, kinds, given.settings)
    _refuse_unread_mass(table)
    if not table.rows:
        raise table.error(table.header, "there are no wagons below the header")
    drafts = _draft_cuts(table, reader, _TrackReader(table, tracks, given))
    reader.warn_of_assumptions()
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


def _refuse_unread_mass(table: Table) -> None:
    """Refuse to assume the masses of a list that seems to give them under a header that is not known."""
    if any(key in table for key in _MASS_KEYS):
        return
    read = {heading.at for heading in table.headings.values()}
    for at, cell in enumerate(table.header.cells):
        if at not in read and _LIKE_A_MASS.search(cell.text):
            raise table.error(
                table.header,
                f"the column {cell.text!r} may give the mass; if so, name it with its unit, as in "
                "--column mass_short_tons=HEADER or mass_t=HEADER. If not, name it 'note'",
            )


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


def _draft_cuts(table: Table, reader: WagonReader, track_of: Callable[[Row], int]) -> list[_CutDraft]:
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
        draft = _cut_of(table, row, last, track_of)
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


def _cut_of(table: Table, row: Row, last: _CutDraft | None, track_of: Callable[[Row], int]) -> _CutDraft:
    """Return the cut above if the row continues it, or else a new cut."""
    number = None
    if "cut" in table and (last is None or table.cell(row, "cut").text):
        number = table.integer(row, "cut", 1, MAX_CUT_NUMBER)
    if last is None or number not in (None, last.number):
        return _CutDraft(number or 1, track_of(row), row)
    track = track_of(row) if table.cell(row, "track").text else last.track
    if track == last.track:
        return last
    if "cut" not in table:
        return _CutDraft(last.number + 1, track, row)
    raise table.error(
        row,
        f"cut {last.number} goes to track {last.track} in row {last.first_row.number} and to track {track} "
        "here; a cut has one track, so mend the track or start a new cut",
    )


class _TrackReader:
    """Reads a row's track, which may be one of the railway's numbers, a track's name, or its number in the yard."""

    def __init__(self, table: Table, tracks: Collection[int], given: ListFormat) -> None:
        self._table = table
        self._tracks = tracks
        self._names = {number: name for number, name in given.track_names.items() if name != str(number)}
        self._mapped = {_track_key(text): track for text, track in given.settings.tracks.items()}
        self._known = {_track_key(name): number for number, name in self._names.items()} | self._mapped

    def __call__(self, row: Row) -> int:
        """Return the number of the row's track. Raises `InputError`, with the yard's tracks, if the yard lacks it."""
        table = self._table
        text = table.text(row, "track")
        if (track := self._known.get(_track_key(text))) is not None:
            return track
        if self._mapped:  # The railway's track 3 need not be the yard's.
            raise table.error(
                row, f"track {quoted(text)} is not among the tracks under [cut_list] in the scenario"
            )
        if text[0].isalpha() and (self._names or any(map(str.isdigit, text))):
            shown = quoted(text)
        elif (track := table.integer(row, "track", 0, 10**9)) in self._tracks:
            return track
        else:
            shown = str(track)
        numbers = sorted(set(self._tracks) - self._names.keys())
        runs = [[t for _, t in run] for _, run in groupby(enumerate(numbers), lambda p: p[1] - p[0])]
        known = [
            *(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs),
            *self._names.values(),
        ]
        raise table.error(
            row,
            f"the yard has no track {shown}; its tracks are {', '.join(known)}. "
            "If the railway numbers them otherwise, map its numbers with tracks under [cut_list] in the scenario",
        )


def _track_key(text: str) -> str:
    """Return a key that is equal for a track's spellings, whatever a spreadsheet did to a number."""
    return (match[1] if (match := re.fullmatch(r"0*(\d+)(?:[.,]0+)?", text.strip())) else fold(text)) or text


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
