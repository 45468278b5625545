"""The fitted models by traffic class, as `norms.json` keeps them. Looking one up needs no twin."""

from bisect import bisect_right
from pathlib import Path
from typing import Any, Literal, NamedTuple, TypeVar

from pydantic import Field

from adapters.files.json_file import read_json
from bench.studies.accuracy.surfaces import Surface
from twin.errors import InputError
from twin.inputs.spec import Spec

NORMS_NAME = "norms.json"
MAX_KEPT_BYTES = 256 * 2**20
Kept = TypeVar("Kept", bound=Spec)


class Classes(NamedTuple):
    """A class holds its lower edge. If `closed`, the last published class holds its upper edge too."""

    edges: tuple[float, ...] = ()
    closed: bool = False

    def of(self, value: float) -> str:
        edges = self.edges
        value = round(value, 6)
        if not edges:
            return "any"
        at = bisect_right(edges, value) - (self.closed and value == edges[-1])
        if at == len(edges):
            return f"over {edges[-1]}" if self.closed else f"{edges[-1]} and over"
        return f"{edges[at - 1]}-{edges[at]}" if at else f"under {edges[0]}"


class Indicator(NamedTuple):
    title: str
    unit: str
    heavy_percent: Classes
    one_wagon_percent: Classes = Classes()
    engine_kmh: Classes = Classes()
    exponential: bool = False

    def classes(self, heavy_share: float, one_wagon_share: float, engine_kmh: float) -> tuple[str, str, str]:
        return (
            self.heavy_percent.of(100 * heavy_share),
            self.one_wagon_percent.of(100 * one_wagon_share),
            self.engine_kmh.of(engine_kmh),
        )


# Zhuravel (2013). Traffic beyond the published classes forms classes of its own.
_TWO = Classes((65,))
_THREE = Classes((55, 75))
_FIVE = Classes((10, 30, 50, 60, 70, 80), True)
ENGINES = Classes((5, 7, 10, 15, 40), True)
INDICATORS = {
    "coupling_mps": Indicator("Coupling speed", "m/s", _TWO),
    "gap_m_per_wagon": Indicator("Gaps", "m per wagon", _THREE, _FIVE),
    "trims_per_wagon": Indicator("Trimming moves", "per wagon", _THREE, _FIVE),
    "trimming_min_per_wagon": Indicator(
        "Trimming time", "min per wagon", _THREE, Classes((10, 30, 60, 80), True), ENGINES
    ),
    "damaged_per_1000": Indicator("Damaged wagons", "per 1000", _TWO, exponential=True),
}


class Norm(Spec):
    indicator: str
    heavy_percent: str
    one_wagon_percent: str
    engine_kmh: str
    mixes: tuple[tuple[float, float], ...]  # the heavy and one-wagon shares that stand for the class
    engines_kmh: tuple[float, ...]  # and the speeds
    surface: Surface

    @property
    def classes(self) -> tuple[str, str, str]:
        return self.heavy_percent, self.one_wagon_percent, self.engine_kmh


class Norms(Spec):
    format: Literal[1]
    scenario: str
    yard: str
    errors_at: str
    trains_per_point: int
    illustrative_damage: bool
    sigma_mps: tuple[float, float]  # the ranges that were simulated
    grade: tuple[float, float]
    mixes: tuple[tuple[float, float], ...] = Field(min_length=1)
    engine_kmh: float  # for a look-up that names none
    norms: tuple[Norm, ...] = Field(min_length=1)


def read_kept(path: Path, name: str, model: type[Kept]) -> Kept:
    """A study's file, given itself or by its folder."""
    path = path / name if path.is_dir() else path
    return read_json(path, model, f"a {name} from `humpbench study accuracy`", MAX_KEPT_BYTES)


def only_level(levels: set[float], given: float | None, flag: str) -> float:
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
    """Raises `InputError` outside the ranges, and for a class that was not simulated."""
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
    found = {}
    notes = ["The damage curve is illustrative."] * norms.illustrative_damage
    for key, indicator in INDICATORS.items():
        classes = indicator.classes(**asked)
        fitted = [norm for norm in norms.norms if norm.indicator == key]
        norm = next((norm for norm in fitted if norm.classes == classes), None)
        if norm is None:
            had = "; ".join(dict.fromkeys(describe_class(*other.classes[:2]) for other in fitted)) or "none"
            raise InputError(
                f"{indicator.title.lower()}: the class {describe_class(*classes)} was not simulated; "
                f"the study has {had}"
            )
        surface = norm.surface
        found[key] = surface.estimate(sigma_mps, grade)._asdict() | {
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
        notes.append(f"Dropped from the polynomials for want of levels: {', '.join(dropped)}.")
    values = {key: norm["value"] for key, norm in found.items()}
    return {
        "yard": norms.yard,
        "sigma_mps": sigma_mps,
        "grade": grade,
        **asked,
        **values,
        "norms": found,
        "notes": notes,
    }


def describe_class(heavy_percent: str, one_wagon_percent: str, engine_kmh: str = "any") -> str:
    parts = (
        ("heavy", heavy_percent, "%"),
        ("one-wagon", one_wagon_percent, "%"),
        ("engine", engine_kmh, "km/h"),
    )
    return ", ".join(" ".join(part) for part in parts if part[1] != "any").replace("and over %", "% and over")
