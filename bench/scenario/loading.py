"""A scenario: the job to hump, what the controller must achieve, and the built-in controller's settings."""

from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import Any, Literal

from pydantic import ConfigDict, Field

from adapters.files.cut_lists import read_cuts
from adapters.files.toml_file import located, read_spec
from adapters.files.yards import read_yard
from bench.controllers.built_in import BuiltIn
from bench.samples import SHUNTER
from bench.scenario.shift_settings import ShiftSettings
from bench.scenario.suite_settings import SuiteSettings
from bench.verdict.criteria import Criteria
from twin.core.job import Job, check_conditions, check_fit
from twin.core.shunting import mark_no_hump
from twin.errors import InputError
from twin.field.fault_table import build_faults
from twin.inputs.conditions import Conditions
from twin.inputs.locomotive import Locomotive
from twin.inputs.spec import Spec
from twin.inputs.traffic import Traffic, check_traffic, draw_train, train_seed

AnyPath = str | PathLike[str]


class LinkSettings(Spec):
    """In real time, or in an injected outage: how long the controller may be silent, and what its retarders then do."""

    silence_s: float = Field(default=1.0, ge=0.02, le=3600)
    fallback: Literal["release", "hold", "brake"] = "release"


class ScenarioFile(Conditions):
    format: Literal[1]
    yard: str
    train: str | None = None  # with none, one is drawn from the traffic
    traffic: Traffic | None = None
    shift: ShiftSettings = ShiftSettings()
    suite: SuiteSettings = SuiteSettings()
    locomotive: str | None = None  # type: ignore[assignment]  # a file, or "shunter" for the one shipped
    criteria: Criteria = Criteria()
    controller: BuiltIn = BuiltIn()
    link: LinkSettings = LinkSettings()


@dataclass(frozen=True)
class Scenario:
    name: str
    job: Job
    criteria: Criteria = field(default_factory=Criteria)
    controller: BuiltIn = field(default_factory=BuiltIn)
    link: LinkSettings = field(default_factory=LinkSettings)
    warnings: tuple[str, ...] = ()
    traffic: Traffic | None = None
    shift: ShiftSettings = field(default_factory=ShiftSettings)
    suite: SuiteSettings = field(default_factory=SuiteSettings)


def load_scenario(path: AnyPath, train: AnyPath | None = None, seed: int | None = None) -> Scenario:
    """Read a scenario with its yard and cut list; `train` and `seed` override its own.

    Raises `InputError` with the file, the place and the cause of the first thing that is wrong.
    """
    scenario, train_path = read_scenario(path, train, seed)
    try:
        return replace(scenario, warnings=(*scenario.warnings, *check_fit(scenario.job)))
    except InputError as error:
        raise InputError(f"{train_path}: {error}") from None


def read_scenario(
    path: AnyPath, train: AnyPath | None = None, seed: int | None = None
) -> tuple[Scenario, Path]:
    """The scenario and its cut list's path, without asking whether the whole train has room in the yard."""
    path = Path(path)
    file = read_spec(path, ScenarioFile)
    settings = {name: getattr(file, name) for name in Conditions.model_fields}
    if seed is not None and not 0 <= seed < 2**63:
        raise InputError(f"the seed must be from 0 to {2**63 - 1}, not {seed}")
    settings["locomotive"] = None if file.locomotive is None else _read_locomotive(path, file.locomotive)
    conditions = Conditions(**settings | {"seed": file.seed if seed is None else seed})
    drawn = train is None and file.train is None
    if drawn and file.traffic is None:
        raise InputError(f"{path}: train is missing; name a cut list, or add a [traffic] table")
    train_path = (
        Path(train) if train is not None else path if file.train is None else path.parent / file.train
    )
    with located(path):
        for key, named in {"yard": path.parent / file.yard, "train": train_path}.items():
            if not named.exists() and (key == "yard" or train is None):
                raise InputError(f"there is no file {named}", (key,))
    layout = read_yard(path.parent / file.yard)
    with located(path):
        check_conditions(layout, conditions)
        if file.traffic is not None:
            check_traffic(file.traffic, list(layout.tracks), conditions.kinds)
        for number, wanted in enumerate(file.criteria.requirements):
            if wanted.position not in (None, *(position.name for position in layout.positions)):
                raise InputError(
                    f"the yard has no position {wanted.position!r}", ("criteria", "requirements", number)
                )
    warnings: tuple[str, ...] = ()
    if drawn and file.traffic is not None:
        cuts = draw_train(file.traffic, list(layout.tracks), train_seed(conditions.seed, 1), conditions.kinds)
    else:
        cuts, warnings = read_cuts(train_path, conditions.kinds, layout.tracks)
    cuts = mark_no_hump(cuts, conditions)
    with located(path):
        build_faults(layout, cuts, conditions.faults)
    return Scenario(
        path.stem.encode(errors="replace").decode(),  # a file's name need not be UTF-8
        Job(layout, cuts, conditions),
        file.criteria,
        _with_network_path(file.controller, path.parent),
        file.link,
        warnings,
        traffic=file.traffic,
        shift=file.shift,
        suite=file.suite,
    ), train_path


def _read_locomotive(scenario: Path, name: str) -> Locomotive:
    path = SHUNTER if name == SHUNTER.stem else scenario.parent / name
    with located(scenario):
        if not path.exists():
            raise InputError(
                f'there is no file {path}; "shunter" names the one that is shipped', ("locomotive",)
            )
    return read_spec(path, Locomotive)


def _with_network_path(built_in: BuiltIn, folder: Path) -> BuiltIn:
    if built_in.adviser.network is None:
        return built_in
    adviser = built_in.adviser.model_copy(update={"network": str(folder / built_in.adviser.network)})
    return built_in.model_copy(update={"adviser": adviser})


class _AnyFile(Spec):
    model_config = ConfigDict(extra="ignore")

    criteria: Criteria | None = None
    yard: Any = None


def read_criteria(path: Path) -> Criteria:
    file = read_spec(path, _AnyFile)
    if file.criteria is not None:
        return file.criteria
    if file.yard is None:
        raise InputError(f"{path}: there is no [criteria] table")
    # A scenario may rely on the defaults, but a misspelt table must not pass for that.
    return read_spec(path, ScenarioFile).criteria
