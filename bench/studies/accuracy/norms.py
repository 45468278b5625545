"""Define the traffic classes and the fitted models that `norms.json` holds, and look a model up without the twin."""

import math
from bisect import bisect_right
from pathlib import Path
from typing import Any, Literal, NamedTuple, TypeVar

import numpy as np
from pydantic import Field

from adapters.files.json_file import read_json
from bench.studies.accuracy.surfaces import Surface
from twin.errors import InputError
from twin.inputs.plant import IDEAL_NAME
from twin.inputs.spec import Name, Spec

NORMS_NAME = "norms.json"
MAX_FILE_BYTES = 256 * 2**20
FileSpec = TypeVar("FileSpec", bound=Spec)


class Classes(NamedTuple):
    """The classes into which `edges` divide a quantity. With no edges there is one class, "any".

    A class includes its lower edge. If `closed`, the class below the last edge includes that edge too.
    """

    edges: tuple[float, ...] = ()
    closed: bool = False

    def of(self, value: float) -> str:
        """Return the name of the class that holds `value`, such as "under 55", "55-75" or "75 and over"."""
        edges = self.edges
        value = round(value, 6)
        if not edges:
            return "any"
        at = bisect_right(edges, value)
        if self.closed and value == edges[-1]:
            at -= 1
        if at == len(edges):
            return f"over {edges[-1]}" if self.closed else f"{edges[-1]} and over"
        return f"{edges[at - 1]}-{edges[at]}" if at else f"under {edges[0]}"


class Indicator(NamedTuple):
    """A quantity that the study fits, with the classes that each get a model of their own."""

    title: str
    unit: str
    heavy_percent: Classes
    one_wagon_percent: Classes = Classes()
    engine_kmh: Classes = Classes()
    exponential: bool = False  # Whether the polynomial is in exp(sigma) and exp(grade).

    def classes(self, heavy_share: float, one_wagon_share: float, engine_kmh: float) -> tuple[str, str, str]:
        """Return the names of the three classes into which this traffic and this light engine fall."""
        return (
            self.heavy_percent.of(100 * heavy_share),
            self.one_wagon_percent.of(100 * one_wagon_share),
            self.engine_kmh.of(engine_kmh),
        )


# The classes are those of Zhuravel (2013). Traffic beyond them forms classes of its own.
_TWO_HEAVY_CLASSES = Classes((65,))
_THREE_HEAVY_CLASSES = Classes((55, 75))
_ONE_WAGON_CLASSES = Classes((10, 30, 50, 60, 70, 80), True)
ENGINES = Classes((5, 7, 10, 15, 40), True)
INDICATORS = {
    "coupling_mps": Indicator("Coupling speed", "m/s", _TWO_HEAVY_CLASSES),
    "gap_m_per_wagon": Indicator("Gaps", "m per wagon", _THREE_HEAVY_CLASSES, _ONE_WAGON_CLASSES),
    "trims_per_wagon": Indicator("Trimming moves", "per wagon", _THREE_HEAVY_CLASSES, _ONE_WAGON_CLASSES),
    "trimming_min_per_wagon": Indicator(
        "Trimming time", "min per wagon", _THREE_HEAVY_CLASSES, Classes((10, 30, 60, 80), True), ENGINES
    ),
    "damaged_per_1000": Indicator("Damaged wagons", "per 1000", _TWO_HEAVY_CLASSES, exponential=True),
}


class Norm(Spec):
    """The fitted model of one indicator in one class."""

    indicator: str
    heavy_percent: str
    one_wagon_percent: str
    engine_kmh: str
    mixes: tuple[tuple[float, float], ...]  # The heavy and one-wagon shares that were simulated in the class.
    engines_kmh: tuple[float, ...]  # The light engine's speeds that were used. Only trimming time has any.
    surface: Surface

    @property
    def classes(self) -> tuple[str, str, str]:
        """The names of the three classes, as `Indicator.classes` gives them."""
        return self.heavy_percent, self.one_wagon_percent, self.engine_kmh


class RealSigma(Spec):
    """The sigma that the exit speeds had at one point: that of the errors put in, and of all the others with them."""

    sigma_mps: float
    grade: float
    mix: tuple[float, float]
    real_sigma_mps: float


class Norms(Spec):
    """The contents of `norms.json`."""

    format: Literal[1]
    scenario: str
    yard: str
    plant: Name = IDEAL_NAME  # A file without this key is older than the plants.
    setup: Name | None = None  # A file without this key is older than the set-ups.
    errors_at: str
    w0_sigma: float | None = None
    entry_min: float | None = None
    trains_per_point: int
    illustrative_damage: bool
    sigma_mps: tuple[float, float]  # This and the next are the ranges that were simulated.
    grade: tuple[float, float]
    mixes: tuple[tuple[float, float], ...] = Field(min_length=1)
    engine_kmh: float  # The speed for a look-up that names none.
    norms: tuple[Norm, ...] = Field(min_length=1)
    real_sigmas: tuple[RealSigma, ...] = ()

    def real_sigma_mps(self, sigma_mps: float, grade: float, mix: tuple[float, float]) -> float | None:
        """Return the whole sigma that results where `sigma_mps` is put in, or None if the file does not say.

        It is interpolated between the points of the simulated traffic that is nearest to `mix`.
        """
        if not self.real_sigmas:
            return None
        nearest = min((point.mix for point in self.real_sigmas), key=lambda other: math.dist(other, mix))
        by_grade: dict[float, list[tuple[float, float]]] = {}
        for point in sorted(self.real_sigmas, key=lambda point: (point.grade, point.sigma_mps)):
            if point.mix == nearest:
                by_grade.setdefault(point.grade, []).append((point.sigma_mps, point.real_sigma_mps))
        # Independent errors add by their squares, so it is the squares that are interpolated.
        squares = [np.interp(sigma_mps**2, *np.square(pairs).T) for pairs in by_grade.values()]
        return math.sqrt(np.interp(grade, list(by_grade), squares))


def read_study_file(path: Path, name: str, model: type[FileSpec]) -> FileSpec:
    """Read the file `name` of an accuracy study. `path` is that file or its folder."""
    path = path / name if path.is_dir() else path
    return read_json(path, model, f"a {name} from `humpbench study accuracy`", MAX_FILE_BYTES)


def only_level(levels: set[float], given: float | None, flag: str) -> float:
    """Return `given`, or if that is None, the only value in `levels`, which are the simulated values of a factor.

    Raises `InputError`, and asks for the option `flag`, if none is given and there are several.
    """
    if given is None and len(levels) > 1:
        raise InputError(f"give {flag}: the study has {', '.join(f'{level:g}' for level in sorted(levels))}")
    return min(levels) if given is None else given


def look_up(
    norms: Norms,
    sigma_mps: float,
    grade: float,
    heavy_share: float | None = None,
    one_wagon_share: float | None = None,
    engine_kmh: float | None = None,
) -> dict[str, Any]:
    """Return each indicator's fitted value and interval at this sigma and grade, with notes, as JSON.

    A share may be None if the study has only one value of it. Raises `InputError` if the sigma or the grade is
    outside the study's range, or if the traffic's class was not simulated.
    """
    for flag, value, (low, high) in (
        ("--sigma", sigma_mps, norms.sigma_mps),
        ("--grade", grade, norms.grade),
    ):
        if not low <= value <= high:
            covered = f"only {low:g}" if low == high else f"{low:g} to {high:g}"
            raise InputError(
                f"{flag} {value:g} is outside the study, which covers {covered}; a fit is not extrapolated"
            )
    asked = {
        "heavy_share": only_level({mix[0] for mix in norms.mixes}, heavy_share, "--heavy"),
        "one_wagon_share": only_level({mix[1] for mix in norms.mixes}, one_wagon_share, "--one-wagon"),
        "engine_kmh": norms.engine_kmh if engine_kmh is None else engine_kmh,
    }
    estimates = {}
    notes = ["The damage curve is illustrative."] if norms.illustrative_damage else []
    if norms.setup not in (None, "default"):
        notes.append(f"The study's set-up was {norms.setup}.")
    for key, indicator in INDICATORS.items():
        classes = indicator.classes(**asked)
        fitted = [norm for norm in norms.norms if norm.indicator == key]
        norm = next((norm for norm in fitted if norm.classes == classes), None)
        if norm is None:
            available = (
                "; ".join(dict.fromkeys(describe_class(*other.classes[:2]) for other in fitted)) or "none"
            )
            raise InputError(
                f"{indicator.title.lower()}: the class {describe_class(*classes)} was not simulated; "
                f"the study has {available}"
            )
        surface = norm.surface
        estimates[key] = surface.estimate(sigma_mps, grade)._asdict() | {
            "class": describe_class(*classes),
            "mixes": norm.mixes,
            "engines_kmh": norm.engines_kmh,
            "worst_miss": surface.worst_miss,
        }
        if surface.at(sigma_mps, grade) < 0:
            notes.append(f"{indicator.title}: the polynomial falls below 0 here, and 0 is given.")
        if surface.lack_of_fit is not None and surface.lack_of_fit.p < 0.05:
            notes.append(
                f"{indicator.title}: the polynomial misses a point by {surface.worst_miss:.2g} {indicator.unit}."
            )
        if norm.engines_kmh and norm.engines_kmh != (asked["engine_kmh"],):
            speeds = ", ".join(f"{kmh:g}" for kmh in norm.engines_kmh)
            notes.append(f"{indicator.title} is that of the class, fitted at {speeds} km/h.")
    if dropped := dict.fromkeys(term for norm in norms.norms for term in norm.surface.dropped):
        notes.append(f"The study has too few values to fit these terms: {', '.join(dropped)}.")
    values = {key: norm["value"] for key, norm in estimates.items()}
    return {
        "yard": norms.yard,
        "plant": norms.plant,
        "setup": norms.setup,
        "sigma_mps": sigma_mps,
        "real_sigma_mps": norms.real_sigma_mps(
            sigma_mps, grade, (asked["heavy_share"], asked["one_wagon_share"])
        ),
        "grade": grade,
        **asked,
        **values,
        "norms": estimates,
        "notes": notes,
    }


def describe_class(heavy_percent: str, one_wagon_percent: str, engine_kmh: str = "any") -> str:
    """Describe a class in words, such as "heavy 55-75 %, one-wagon 30-50 %". A part that is "any" is left out."""
    parts = (
        ("heavy", heavy_percent, "%"),
        ("one-wagon", one_wagon_percent, "%"),
        ("engine", engine_kmh, "km/h"),
    )
    return ", ".join(" ".join(part) for part in parts if part[1] != "any").replace("and over %", "% and over")
