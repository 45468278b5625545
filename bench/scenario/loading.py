"""This module reads a scenario: the job to hump, what the controller must achieve, and the built-in controller."""

import functools
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from os import PathLike, fspath
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import ConfigDict, Field, model_validator

from adapters.files.cut_columns import column_named
from adapters.files.cut_lists import read_cuts
from adapters.files.list_settings import CutListSettings, ListFormat
from adapters.files.plants import find_plant
from adapters.files.quantities import with_plain_numbers
from adapters.files.toml_file import LocatedError, file_and_line, locating_errors, read_spec
from adapters.files.yards import read_yard
from adapters.store.metadata import HashedFile
from adapters.store.seal import sha256_of
from bench.controllers.adviser_settings import hint_lead_time_s
from bench.controllers.built_in import BuiltIn, reference_for
from bench.controllers.python import PythonController
from bench.samples import SHUNTER
from bench.scenario.hunt_settings import HuntSettings
from bench.scenario.shift_settings import ShiftSettings
from bench.scenario.suite_settings import SuiteSettings
from bench.scenario.track_names import with_track_numbers
from bench.verdict.criteria import Criteria
from bench.verdict.temporal.binding import check_sentence
from bench.verdict.temporal.parsing import parse
from dashboards.units import UnitSystem
from twin.core.job import Job, check_conditions, check_fit
from twin.core.shunting import mark_no_hump
from twin.core.signals import SignalTable, Targets
from twin.errors import InputError, Place
from twin.field.fault_table import build_faults
from twin.field.signal_table import signal_table
from twin.inputs.conditions import Conditions
from twin.inputs.layout import LEVELS, Layout
from twin.inputs.locomotive import Locomotive
from twin.inputs.plant import IDEAL_NAME, PlantSpec
from twin.inputs.presets import PRESETS
from twin.inputs.spec import Name, Spec, added_key
from twin.inputs.traffic import Traffic, check_traffic, draw_train, train_seed

AnyPath = str | PathLike[str]


class LinkSettings(Spec):
    """The scenario's `[link]` table: how long the controller may be silent, and what its retarders then do.

    Those two apply in real time, and during an injected outage under either clock.
    """

    silence_s: float = Field(default=1.0, ge=0.02, le=3600)
    fallback: Literal["release", "hold", "brake"] = "release"
    # Whether each run of a suite or a shift goes on from the one before. By default, only if the controller needs that.
    counters_run_on: bool | None = added_key(None)


class CaseEntry(Spec):
    """One of the scenario's `[[cases]]`: another scenario, another cut list, or both."""

    scenario: str | None = None  # By default, the scenario that lists the case.
    train: str | None = None
    name: Name | None = None  # By default, that of its file.
    purpose: str | None = Field(default=None, min_length=1, max_length=500)

    @model_validator(mode="after")
    def _is_a_case(self) -> Self:
        if self.scenario is None and self.train is None:
            raise ValueError("a case needs a scenario, a train, or both")
        if self.name is not None and not re.fullmatch(r"\w[\w-]*", self.name):
            raise ValueError("a case's name is also its folder's, so it has only letters, digits, - and _")
        return self


@dataclass(frozen=True)
class OwnCase:
    """A case that the user adds to the suite. Its files are read when the suite is built."""

    scenario: Path
    train: Path | None = None
    name: str | None = None
    purpose: str | None = None
    where: str = ""  # The file and the line that list it.


class ScenarioFile(Conditions):
    """A scenario as its file gives it: the conditions, the paths of other files, and the bench's own tables."""

    format: Literal[1]
    yard: str
    train: str | None = None  # With no cut list, a train is drawn from the traffic.
    traffic: Traffic | None = None
    shift: ShiftSettings = ShiftSettings()
    suite: SuiteSettings = SuiteSettings()
    hunt: HuntSettings = HuntSettings()
    locomotive: str | None = None  # type: ignore[assignment]  # A file, or "shunter" for the shipped one.
    plant: str = IDEAL_NAME  # type: ignore[assignment]  # A preset's name, or a file.
    criteria: Criteria = Criteria()
    controller: BuiltIn = BuiltIn()
    link: LinkSettings = LinkSettings()
    columns: dict[str, str] = Field(
        default_factory=dict
    )  # The header of each column of the cut list, by its key.
    cut_list: CutListSettings = CutListSettings()
    units: UnitSystem = "si"  # Those in which results are shown.
    cases: tuple[CaseEntry, ...] = Field(default=(), max_length=1000)


@dataclass(frozen=True)
class Scenario:
    """A job with all that the bench needs to test a controller on it. `load_scenario` makes one from a file."""

    name: str  # The file's name, without its ending.
    job: Job
    criteria: Criteria = field(default_factory=Criteria)
    controller: BuiltIn = field(default_factory=BuiltIn)
    link: LinkSettings = field(default_factory=LinkSettings)
    warnings: tuple[str, ...] = ()  # What the user should know about the cut list.
    traffic: Traffic | None = None
    shift: ShiftSettings = field(default_factory=ShiftSettings)
    suite: SuiteSettings = field(default_factory=SuiteSettings)
    cases: tuple[OwnCase, ...] = ()
    list_format: ListFormat = field(default_factory=ListFormat)
    units: UnitSystem = "si"
    python: PythonController | None = None  # The user's controller, which takes the built-in one's place.
    inputs: tuple[HashedFile, ...] = field(default=(), compare=False)  # The files that it was read from.
    hunt: HuntSettings = field(default_factory=HuntSettings)

    def __post_init__(self) -> None:
        """Make the plant's reference the built-in controller, unless one has been chosen by name.

        A controller that chooses its own targets is told no w0, so the plan that it is held against knows none either.
        """
        if self.job.conditions.targets == "own" and self.job.conditions.planning.known_w0:
            object.__setattr__(self, "job", self.job.with_planning(known_w0=False))
        object.__setattr__(self, "controller", self.controller.on_plant(self.job.conditions.plant))

    @property
    def reference(self) -> str:
        """The name of the built-in controller that is the reference on this scenario's plant."""
        return reference_for(self.job.conditions.plant)

    @property
    def tests_the_reference(self) -> bool:
        """Whether the built-in controller is the reference, with no defect and with the plan's targets."""
        as_built = self.controller.name == self.reference and self.controller.defect is None
        return as_built and self.python is None and self.job.conditions.targets == "plan"

    def signals(self, controls: Collection[str] | None = None) -> SignalTable:
        """Return the signals of a controller under test that works the devices in `controls`."""
        return signal_table(self.job.layout, controls, self.job.conditions.targets)

    def with_targets(self, targets: Targets) -> "Scenario":
        """Return the scenario with the plan's exit speeds as the targets, or with the controller's own."""
        return replace(self, job=self.job.with_conditions(targets=targets))._with_control_points()

    def with_controller(self, controller: str | type, /, **parameters: Any) -> "Scenario":
        """Return the scenario with a Python controller under test: a class, `FILE.py:NAME` or `MODULE:NAME`.

        `parameters` go to its constructor. Raises `InputError` if it cannot be loaded, or does not take them.
        """
        python = PythonController(controller, parameters)
        python.load()
        return replace(self, controller=BuiltIn(), python=python)

    def with_built_in(self, controller: BuiltIn) -> "Scenario":
        """Return the scenario with this built-in controller under test. `BuiltIn()` is the reference."""
        return replace(self, controller=controller, python=None)

    def describe_controller(self) -> str:
        """Return the name of the controller that runs if there is no link."""
        return (self.python or self.controller).describe()

    def with_cases(self, *paths: AnyPath) -> "Scenario":
        """Return the scenario with the scenarios in these files as further cases of its suite."""
        return replace(self, cases=(*self.cases, *(OwnCase(Path(path)) for path in paths)))

    def _with_control_points(self) -> "Scenario":
        """With own targets, give a yard that has no control points those of the adviser, if its routes suit them.

        A controller that is told no w0 needs wheel sensors to measure it.
        """
        layout = self.job.layout
        suitable = all(len(route.positions) == len(LEVELS) for route in layout.routes)
        if self.job.conditions.targets != "own" or layout.control_points or not suitable:
            return self
        # Most runs need not wait for this import.
        from twin.design.control_points import (
            place_control_points,
        )

        lead_s = hint_lead_time_s(self.controller.adviser, self.controller.operator)
        placed = place_control_points(layout, self.job.conditions, lead_s)
        return replace(self, job=replace(self.job, layout=placed.layout))


def load_scenario(
    path: AnyPath,
    train: AnyPath | None = None,
    seed: int | None = None,
    plant: AnyPath | None = None,
    columns: Mapping[str, str] | None = None,
) -> Scenario:
    """Read a scenario with its yard and its cut list. `train`, `seed` and `plant` override those in the file.

    `plant` is a preset's name or a plant's file. `columns` add to the scenario's `[columns]`.

    Raises `InputError` with the file, the place and the cause of the first thing that is wrong.
    """
    scenario, train_path = read_scenario(path, train, seed, plant, columns)
    try:
        return replace(scenario, warnings=(*scenario.warnings, *check_fit(scenario.job)))
    except InputError as error:
        raise InputError(f"{train_path}: {error}") from None


def read_scenario(
    path: AnyPath,
    train: AnyPath | None = None,
    seed: int | None = None,
    plant: AnyPath | None = None,
    columns: Mapping[str, str] | None = None,
) -> tuple[Scenario, Path]:
    """Return a scenario and the path of its cut list, without checking that the whole train has room in the yard.

    If the train is drawn from the traffic, the path is the scenario's own. In all else this is `load_scenario`.
    """
    path = Path(path)
    file = _read_file(path)
    settings = {name: getattr(file, name) for name in Conditions.model_fields}
    if seed is not None and not 0 <= seed < 2**63:
        raise InputError(f"the seed must be from 0 to {2**63 - 1}, not {seed}")
    settings["locomotive"] = None if file.locomotive is None else _read_locomotive(path, file.locomotive)
    drawn = train is None and file.train is None
    if drawn and file.traffic is None:
        raise InputError(f"{path}: train is missing; name a cut list, or add a [traffic] table")
    train_path = (
        Path(train) if train is not None else path if file.train is None else path.parent / file.train
    )
    with locating_errors(path):
        for key, named in {"yard": path.parent / file.yard, "train": train_path}.items():
            if not named.exists() and (key == "yard" or train is None):
                raise InputError(f"there is no file {named}", (key,))
    layout = read_yard(path.parent / file.yard)
    settings["plant"] = _read_plant(path, file.plant, plant, layout)
    conditions = Conditions(**settings | {"seed": file.seed if seed is None else seed})
    with locating_errors(path):
        check_conditions(layout, conditions)
        if file.traffic is not None:
            check_traffic(file.traffic, list(layout.tracks), conditions.kinds)
        for number, requirement in enumerate(file.criteria.requirements):
            if requirement.position not in (None, *(position.name for position in layout.positions)):
                raise InputError(
                    f"the yard has no position {requirement.position!r}", ("criteria", "requirements", number)
                )
            if requirement.category not in (None, *conditions.class_names):
                cause = f"must be one of {', '.join(conditions.class_names)}, not {requirement.category!r}"
                raise InputError(cause, ("criteria", "requirements", number, "category"))
            try:
                if requirement.holds is not None:
                    check_sentence(parse(requirement.holds), layout)
            except ValueError as error:
                raise InputError(str(error), ("criteria", "requirements", number, "holds")) from None
    list_format = _list_format(path, file, Job(layout, (), conditions), columns or {})
    warnings: tuple[str, ...] = ()
    if drawn and file.traffic is not None:
        cuts = draw_train(file.traffic, list(layout.tracks), train_seed(conditions.seed, 1), conditions.kinds)
    else:
        cuts, warnings = read_cuts(train_path, conditions.kinds, layout.tracks, list_format)
    cuts = mark_no_hump(cuts, conditions)
    with locating_errors(path):
        build_faults(layout, cuts, conditions.faults)
    return Scenario(
        path.stem.encode(errors="replace").decode(),  # A file's name need not be UTF-8.
        Job(layout, cuts, conditions),
        file.criteria,
        _with_network_path(file.controller, path.parent),
        file.link,
        warnings,
        traffic=file.traffic,
        shift=file.shift,
        suite=file.suite,
        hunt=file.hunt,
        list_format=list_format,
        units=file.units,
        cases=tuple(_own_case(path, number, entry) for number, entry in enumerate(file.cases)),
        inputs=_hashed_files(path, file, None if drawn else train_path, plant),
    )._with_control_points(), train_path


def hashed(role: str, path: Path) -> HashedFile:
    """Return a file's name and its hash. Raises `InputError` if it cannot be read."""
    return HashedFile(role=role, name=path.name.encode(errors="replace").decode(), sha256=sha256_of(path))


def _hashed_files(
    path: Path, file: ScenarioFile, train: Path | None, plant: AnyPath | None
) -> tuple[HashedFile, ...]:
    plant_name = file.plant if plant is None else fspath(plant)
    plant_folder = path.parent if plant is None else Path()
    paths = {
        "scenario": path,
        "yard": path.parent / file.yard,
        "cut list": train,
        "plant": None if plant_name in PRESETS else plant_folder / plant_name,
        "locomotive": None if file.locomotive is None else _locomotive_path(path, file.locomotive),
    }
    return tuple(hashed(role, named) for role, named in paths.items() if named is not None)


def _read_file(path: Path) -> ScenarioFile:
    def with_numbers_of_tracks(document: dict[str, Any]) -> dict[str, Any]:
        @functools.cache
        def names() -> Mapping[int, str]:
            try:
                return read_yard(path.parent / str(document.get("yard"))).track_names
            except InputError as error:
                raise LocatedError(str(error)) from None

        return with_track_numbers(document, names)

    return read_spec(path, ScenarioFile, with_plain_numbers, with_numbers_of_tracks)


def _list_format(path: Path, file: ScenarioFile, job: Job, columns: Mapping[str, str]) -> ListFormat:
    """Return how the scenario's cut lists are to be read. `columns` replace those that the file names."""
    settings = file.cut_list
    kinds = job.conditions.kinds
    with locating_errors(path):
        for key in file.columns:
            column_named(key, ("columns", key))
        for given, track in settings.tracks.items():
            if track not in job.layout.tracks:
                raise InputError(f"the yard has no track {track}", ("cut_list", "tracks", given))
        named: dict[Place, str] = {("kinds", key): kind for key, kind in settings.kinds.items()}
        for place, kind in (named | {("default_kind",): settings.default_kind}).items():
            if kind not in kinds:
                raise InputError(
                    f"unknown wagon kind {kind!r}; the kinds are {', '.join(kinds)}", ("cut_list", *place)
                )
    replaced = {column_named(key).key for key in columns}
    kept = {key: header for key, header in file.columns.items() if column_named(key).key not in replaced}
    return ListFormat(kept | dict(columns), settings, job.layout.track_names)


def _own_case(path: Path, number: int, entry: CaseEntry) -> OwnCase:
    files = {
        key: path.parent / name for key in ("scenario", "train") if (name := getattr(entry, key)) is not None
    }
    with locating_errors(path):
        for key, named in files.items():
            if not named.exists():
                raise InputError(f"there is no file {named}", ("cases", number, key))
    where = file_and_line(path, ("cases", number))
    return OwnCase(files.get("scenario", path), files.get("train"), entry.name, entry.purpose, where)


def _read_plant(scenario: Path, named: str, override: AnyPath | None, layout: Layout) -> PlantSpec:
    if override is not None:
        return find_plant(fspath(override), Path(), layout)
    with locating_errors(scenario):
        return find_plant(named, scenario.parent, layout)


def _locomotive_path(scenario: Path, name: str) -> Path:
    return SHUNTER if name == SHUNTER.stem else scenario.parent / name


def _read_locomotive(scenario: Path, name: str) -> Locomotive:
    path = _locomotive_path(scenario, name)
    with locating_errors(scenario):
        if not path.exists():
            raise InputError(
                f'there is no file {path}; "shunter" names the one that is shipped', ("locomotive",)
            )
    return read_spec(path, Locomotive, with_plain_numbers)


def _with_network_path(built_in: BuiltIn, folder: Path) -> BuiltIn:
    """Return the settings with the path of the adviser's network taken from the scenario's folder."""
    if built_in.adviser.network is None:
        return built_in
    adviser = built_in.adviser.model_copy(update={"network": str(folder / built_in.adviser.network)})
    return built_in.model_copy(update={"adviser": adviser})


class _CriteriaFile(Spec):
    model_config = ConfigDict(extra="ignore")

    criteria: Criteria | None = None
    yard: Any = None


def read_criteria(path: Path) -> Criteria:
    """Return the `[criteria]` table of a file, which may be a whole scenario or hold that table alone.

    A scenario with no such table gives the default criteria. Any other file without one raises `InputError`.
    """
    file = read_spec(path, _CriteriaFile, with_plain_numbers)
    if file.criteria is not None:
        return file.criteria
    if file.yard is None:
        raise InputError(f"{path}: there is no [criteria] table")
    # A scenario may rely on the defaults, but a misspelt table must not be taken for that wish.
    return _read_file(path).criteria
