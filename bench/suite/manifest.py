"""This module reads and writes the manifest of a suite or a shift, and finds the runs that have a record."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any, ClassVar, Literal

from pydantic import BaseModel, Field, ValidationError

from adapters.files.safe_write import replace_file
from adapters.store.folder import SHIFT_NAME, SUITE_NAME, TRAINS_NAME
from adapters.store.metadata import Origin
from adapters.store.schema import FILE_NAME
from bench.scenario.shift_settings import ShiftSettings
from bench.verdict.criteria import Criteria
from bench.verdict.result import Issued
from bench.verdict.rules import issued_in_format_1
from twin.errors import InputError
from twin.inputs.train import WAGON_KINDS

FORMAT = 2
JOURNAL_FORMAT = 1  # The format of a shift's journal, which has one line for each train.
IN_PART = "this is not the whole suite"  # The note on a partial suite begins with this.


class Manifest(BaseModel):
    """What the folder of a suite or a shift says about its test and its runs."""

    file_name: ClassVar[str]
    whole: ClassVar[str]  # What messages call the whole test.
    part: ClassVar[str]  # What they call one of its runs.

    format: int
    run_id: str
    started: str
    scenario: str
    yard: str
    seed: int
    controls: list[str]
    clock: str
    criteria: Criteria
    # Format 1 lacks the rest.
    plant: str = "ideal"
    plant_is_ideal: bool = True
    reference: str = "predictive"
    targets: Literal["plan", "own"] = "plan"
    units: Literal["si", "kmh", "us"] = "si"
    looks: int = Field(default=1, ge=1)  # How often the test may look at its statistics before it decides.
    repeats: dict[str, str] = {}  # For each repeat, the name of the case that it repeats.
    issued: Issued | None = None
    made_from: Origin | None = None  # What the test was made from.
    versions: dict[str, str] = {}
    cycle_ms: int | None = None

    def original_of(self, name: str) -> str:
        """Return the name of the case that the named one repeats, or its own name if it is no repeat."""
        return self.repeats.get(name, name)

    @property
    def purposes(self) -> dict[str, str]:
        """The purpose of each run, by the name of its folder, in order."""
        raise NotImplementedError

    @property
    def identity(self) -> dict[str, Any]:
        """The fields that the result repeats, by name."""
        return self.model_dump(
            include={
                "run_id",
                "started",
                "scenario",
                "yard",
                "plant",
                "reference",
                "seed",
                "controls",
                "clock",
                "targets",
            }
        )

    def write(self, folder: Path) -> None:
        """Write the manifest into the folder, replacing any earlier one."""
        replace_file(folder / self.file_name, self.model_dump_json(indent=1) + "\n")


class SuiteManifest(Manifest):
    """The contents of `suite.json`."""

    file_name = SUITE_NAME
    whole = "suite"
    part = "case"

    cases: dict[str, str]  # The purpose of each case, by name.
    notes: list[str]
    # What the coverage model holds for this scenario.
    kinds: list[str] = list(WAGON_KINDS)
    longest_cut: int = 20
    mass_classes: list[str] = []
    packed: bool = False
    own_cases: list[str] = []  # The names of the user's own cases.
    fingerprints: dict[str, str] = {}  # What must be the same for the suite to be resumed.
    resumed: list[str] = []  # The moments at which it was resumed.
    interrupted: dict[
        str, str
    ] = {}  # For each record of an unfinished case that was run again, the case's name.

    def original_of(self, name: str) -> str:
        return super().original_of(self.interrupted.get(name, name))

    @property
    def is_whole(self) -> bool:
        """False if the user chose only some of the cases."""
        return not any(note.startswith(IN_PART) for note in self.notes)

    @property
    def purposes(self) -> dict[str, str]:
        purposes = {
            name: f"The case {case}, as far as it had gone when the suite was interrupted"
            for name, case in self.interrupted.items()
        }
        return purposes | self.cases


class ShiftManifest(Manifest):
    """The contents of `shift.json`."""

    file_name = SHIFT_NAME
    whole = "shift"
    part = "run"

    records: bool
    controller: str  # The built-in controller.
    planned_trains: int
    origin: str
    settings: ShiftSettings
    train_wagons: int
    wagons_by_track: dict[int, int]
    runs: dict[str, str]  # The purpose of each run that has begun, by name.

    @property
    def purposes(self) -> dict[str, str]:
        return self.runs


def is_shift(folder: Path) -> bool:
    """Return whether a folder holds a shift."""
    return (folder / ShiftManifest.file_name).is_file()


def is_series(folder: Path) -> bool:
    """Return whether a folder holds a suite or a shift, and not a single run."""
    return is_shift(folder) or (folder / SuiteManifest.file_name).is_file()


def read_manifest(folder: Path) -> SuiteManifest | ShiftManifest:
    """Return a folder's manifest. Raises `InputError` if it is unreadable, damaged or of a newer format."""
    kind = ShiftManifest if is_shift(folder) else SuiteManifest
    path = folder / kind.file_name
    try:
        manifest = kind.model_validate(parse_stored(path, path.read_bytes()))
    except OSError as error:
        raise InputError(f"{path}: cannot read it: {error.strerror}") from None
    except ValidationError as error:
        raise damaged(path, error) from None
    if manifest.format == 1:
        manifest.issued = issued_in_format_1(folder, manifest.run_id)
    return manifest


def parse_stored(where: Path | str, text: bytes, newest: int = FORMAT) -> object:
    """Parse stored JSON, and check its format number before anything else, since a newer format may have other keys.

    Raises `InputError`, naming `where`, if the text is damaged or its format is above `newest`.
    """
    try:
        stored = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{where}: it is damaged: {error}") from None
    format_number = stored.get("format") if isinstance(stored, dict) else None
    if not isinstance(format_number, int):
        raise InputError(f"{where}: it is damaged: it has no format number")
    if format_number > newest:
        raise InputError(f"{where}: it has format {format_number}, and this humpbench reads up to {newest}")
    return stored


def damaged(where: Path | str, error: ValidationError) -> InputError:
    """Return the error to raise for stored JSON that failed validation at `where`."""
    first = error.errors()[0]
    return InputError(f"{where}: it is damaged: {'.'.join(map(str, first['loc']))}: {first['msg']}")


def has_record(folder: Path) -> bool:
    """Return whether a run's folder holds a record."""
    return (folder / FILE_NAME).exists()


def recorded_runs(folder: Path) -> list[Path]:
    """Return the folders of a suite's or a shift's runs that have a record, in order.

    Any other folder is taken to be a single run, and is returned alone.
    """
    if not is_series(folder):
        return [folder]
    return [folder / name for name in read_manifest(folder).purposes if has_record(folder / name)]


def nothing_recorded(folder: Path, action: str) -> InputError:
    """Return the error to raise for a suite or a shift with no record. `action` is a verb, such as "replay"."""
    manifest = read_manifest(folder)
    cause = f"no {manifest.part} of this {manifest.whole} has a record"
    return InputError(f"{folder}: {cause}, so there is nothing to {action}")


def journal_lines(folder: Path) -> Iterator[bytes]:
    """Yield the journal's line for each finished train of a shift, skipping a line that a crash cut short.

    Raises `InputError` if the journal exists and cannot be read.
    """
    path = folder / TRAINS_NAME
    try:
        with path.open("rb") as journal:
            yield from (line for line in journal if line.endswith(b"\n"))
    except FileNotFoundError:
        return
    except OSError as error:
        raise InputError(f"{path}: cannot read it: {error.strerror}") from None
