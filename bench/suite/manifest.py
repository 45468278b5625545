"""What a suite's or a shift's folder says of itself, and which of its runs have a record."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any, ClassVar

from pydantic import BaseModel, Field, ValidationError

from adapters.store.folder import SHIFT_NAME, SUITE_NAME, TRAINS_NAME, write_whole
from adapters.store.schema import FILE_NAME
from bench.scenario.shift_settings import ShiftSettings
from bench.verdict.criteria import Criteria
from bench.verdict.result import Issued
from bench.verdict.rules import issued_in_format_1
from twin.errors import InputError
from twin.inputs.train import WAGON_KINDS

FORMAT = 2
JOURNAL_FORMAT = 1  # of a shift's lines, one for each train
IN_PART = "this is not the whole suite"  # how that note begins


class Manifest(BaseModel):
    file_name: ClassVar[str]
    whole: ClassVar[str]  # what messages call the folder, and one of its runs
    part: ClassVar[str]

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
    looks: int = Field(default=1, ge=1)  # how often it may look at its statistics before it decides
    repeats: dict[str, str] = {}  # for a case that was run again: the one that it repeats
    issued: Issued | None = None

    def original_of(self, name: str) -> str:
        return self.repeats.get(name, name)

    @property
    def purposes(self) -> dict[str, str]:
        """By each run's folder, in order."""
        raise NotImplementedError

    @property
    def identity(self) -> dict[str, Any]:
        """The keys that its result repeats."""
        return self.model_dump(include={"run_id", "started", "scenario", "yard", "seed", "controls", "clock"})

    def write(self, folder: Path) -> None:
        write_whole(folder / self.file_name, self.model_dump_json(indent=1) + "\n")


class SuiteManifest(Manifest):
    file_name = SUITE_NAME
    whole = "suite"
    part = "case"

    cases: dict[str, str]
    notes: list[str]
    # What the coverage model holds for this scenario.
    kinds: list[str] = list(WAGON_KINDS)
    longest_cut: int = 20
    mass_classes: list[str] = []

    @property
    def is_whole(self) -> bool:
        return not any(note.startswith(IN_PART) for note in self.notes)

    @property
    def purposes(self) -> dict[str, str]:
        return self.cases


class ShiftManifest(Manifest):
    file_name = SHIFT_NAME
    whole = "shift"
    part = "run"

    records: bool
    controller: str  # the built-in one
    planned_trains: int
    origin: str
    settings: ShiftSettings
    train_wagons: int
    wagons_by_track: dict[int, int]
    runs: dict[str, str]  # those begun so far

    @property
    def purposes(self) -> dict[str, str]:
        return self.runs


def is_shift(folder: Path) -> bool:
    return (folder / ShiftManifest.file_name).is_file()


def is_series(folder: Path) -> bool:
    """A suite or a shift, and not a single run."""
    return is_shift(folder) or (folder / SuiteManifest.file_name).is_file()


def read_manifest(folder: Path) -> SuiteManifest | ShiftManifest:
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
    """The format comes first, since a newer one may have other keys."""
    try:
        stored = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{where}: it is damaged: {error}") from None
    found = stored.get("format") if isinstance(stored, dict) else None
    if not isinstance(found, int):
        raise InputError(f"{where}: it is damaged: it has no format number")
    if found > newest:
        raise InputError(f"{where}: it has format {found}, and this humpbench reads up to {newest}")
    return stored


def damaged(where: Path | str, error: ValidationError) -> InputError:
    first = error.errors()[0]
    return InputError(f"{where}: it is damaged: {'.'.join(map(str, first['loc']))}: {first['msg']}")


def has_record(folder: Path) -> bool:
    return (folder / FILE_NAME).exists()


def recorded_runs(folder: Path) -> list[Path]:
    """A suite's or a shift's runs that have a record, in order; or for any other folder, itself."""
    if not is_series(folder):
        return [folder]
    return [folder / name for name in read_manifest(folder).purposes if has_record(folder / name)]


def nothing_recorded(folder: Path, deed: str) -> InputError:
    manifest = read_manifest(folder)
    cause = f"no {manifest.part} of this {manifest.whole} has a record"
    return InputError(f"{folder}: {cause}, so there is nothing to {deed}")


def journal_lines(folder: Path) -> Iterator[bytes]:
    """One for each of a shift's finished trains. A line that a crash cut short is not one."""
    path = folder / TRAINS_NAME
    try:
        with path.open("rb") as journal:
            yield from (line for line in journal if line.endswith(b"\n"))
    except FileNotFoundError:
        return
    except OSError as error:
        raise InputError(f"{path}: cannot read it: {error.strerror}") from None
