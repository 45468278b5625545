"""What a controller must achieve: the default criteria, and the user's own requirements."""

from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import Field, model_validator

from adapters.files.units import UNITS, parse_quantity, unit_names
from twin.inputs.spec import Name, Spec, added_key, suggestion
from twin.inputs.train import CategoryName

# Of one retarder in one pass, on average. More is chatter, which wears valves out.
CHATTER_APPLICATIONS = 6.0
# Of one retarder for each cut, beyond one between two cuts: a controller may close the beams, and think again.
EMPTY_APPLICATIONS = 0.5
HUMPING_TIME = 1.5  # times that of the reference controller


class Measure(NamedTuple):
    title: str
    unit: str
    sample: str  # what one observation is
    # "mean", "sigma" and "share" are estimates with confidence bounds. The others are facts about this run.
    statistic: Literal["mean", "sigma", "share", "largest", "smallest", "count"]
    observed: str | None = None  # what its observations are called, if not by its own name

    @property
    def is_estimate(self) -> bool:
        return self.statistic in ("mean", "sigma", "share")


MEASURES = {
    "mean_error": Measure("mean error", "m/s", "passages", "mean", "error"),
    "sigma": Measure("sigma", "m/s", "passages", "sigma", "error"),
    "share_within": Measure("share within the tolerance", "", "passages", "share", "error"),
    "max_error": Measure("worst error", "m/s", "passages", "largest", "error"),
    "min_interval": Measure("smallest interval", "s", "intervals", "smallest"),
    "coupling_speed": Measure("fastest coupling", "m/s", "couplings", "largest"),
    "mean_coupling_speed": Measure("mean coupling speed", "m/s", "couplings", "mean", "coupling_speed"),
    "gap": Measure("mean gap per wagon", "m", "cuts", "mean"),
    "stalls": Measure("stalls", "", "passages", "count"),
    "air": Measure("mean air per passage", "m³", "passages", "mean"),
    "applications": Measure("mean applications per retarder and passage", "", "passages", "mean"),
    "empty_applications": Measure(
        "number of applications per cut with no cut in the retarder", "", "retarders", "largest"
    ),
    "humping_time": Measure("humping time over the reference's", "", "runs", "largest"),
    "response_time": Measure("99th percentile of the response time", "ms", "runs", "largest"),
    "freezes": Measure("freezes", "", "runs", "count"),
    "safety": Measure("safety violations", "", "passages", "count"),
}
_OF_THE_WHOLE = ("response_time", "humping_time", "freezes")


def _in_unit(given: object, unit: str, name: str) -> object:
    """A text such as "0.5 km/h" as a number of `unit`. Anything else is left to the field's own check."""
    if not isinstance(given, str):
        return given
    if not unit:
        raise ValueError(f"{name} is a plain number, not {given!r}")
    value = parse_quantity(given, unit)
    if value is None:
        units = ", ".join(unit_names(UNITS[unit].dimension))
        raise ValueError(f"{name} is a number and one of the units {units}, not {given!r}")
    return value * UNITS[unit].size if unit == "%" else value  # A share is kept as a plain fraction.


class Requirement(Spec):
    """`limit` is a number in the measure's own unit, or text with a unit, such as "0.5 km/h"."""

    measure: str
    limit: Annotated[float, Field(ge=0)]
    id: Name | None = None
    position: Name | None = None
    level: Literal["upper", "middle", "park"] | None = None
    category: CategoryName | None = None
    tolerance: float | None = added_key(None, gt=0, le=30)  # of share_within, whose limit is the least share

    @model_validator(mode="before")
    @classmethod
    def _in_own_unit(cls, given: Any) -> Any:
        if not isinstance(given, dict) or not isinstance(given.get("measure"), str):
            return given
        measure = given["measure"]
        if measure not in MEASURES:
            hint = suggestion(measure, MEASURES) or f"; the measures are {', '.join(MEASURES)}"
            raise ValueError(f"unknown measure {measure!r}{hint}")
        units = {"limit": "%" if measure == "share_within" else MEASURES[measure].unit, "tolerance": "m/s"}
        return given | {
            key: _in_unit(given[key], unit, f"the {key} of {measure}")
            for key, unit in units.items()
            if key in given
        }

    @model_validator(mode="after")
    def _keys_apply(self) -> Self:
        if self.measure in _OF_THE_WHOLE and (self.position or self.level or self.category):
            raise ValueError(
                f"{self.measure} is of the whole controller, so it takes no position, level or category"
            )
        if (self.measure == "share_within") != (self.tolerance is not None):
            raise ValueError("share_within needs a tolerance, and no other measure takes one")
        if self.measure == "share_within" and not 0 < self.limit < 1:
            raise ValueError('the limit of share_within lies between 0 and 1, such as 0.9 or "90 %"')
        return self

    @property
    def scope(self) -> str:
        return ", ".join(word for word in (self.position, self.level, self.category) if word) or "all"


class Criteria(Spec):
    mean_error_mps: float = Field(default=0.15, gt=0, le=30)
    sigma_mps: float = Field(default=0.20, gt=0, le=30)
    max_error_mps: float = Field(default=0.6, gt=0, le=30)
    safety_violations: int = Field(default=0, ge=0)
    confidence: float = Field(default=0.95, ge=0.5, lt=1)  # of each bound, one-sided
    min_passes: int = Field(default=3, ge=2)  # for any mean or sigma
    requirements: tuple[Requirement, ...] = ()
    # At each level, at least this share of the passages must be within the tolerance.
    tolerance_mps: float | None = added_key(None, gt=0, le=30)
    share_within: float | None = added_key(None, gt=0, lt=1)
    # An error from max_error_mps up to this may be put down to chance, if the controller's scatter explains it.
    outlier_limit_mps: float | None = added_key(None, gt=0, le=30)

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        if (self.tolerance_mps is None) != (self.share_within is None):
            raise ValueError("give both tolerance_mps and share_within, or neither")
        if self.outlier_limit_mps is not None and self.outlier_limit_mps <= self.max_error_mps:
            raise ValueError("outlier_limit_mps must be more than max_error_mps")
        return self

    def on_spread(self, **scope: Any) -> list[Requirement]:
        limits = {"mean_error": self.mean_error_mps, "sigma": self.sigma_mps}
        return [Requirement(measure=measure, limit=limit, **scope) for measure, limit in limits.items()]

    def on_share(self, **scope: Any) -> list[Requirement]:
        if self.share_within is None:
            return []
        return [
            Requirement(
                measure="share_within", limit=self.share_within, tolerance=self.tolerance_mps, **scope
            )
        ]

    def unless_required(self, measure: str, limit: float) -> list[Requirement]:
        """A built-in limit, which a requirement of the user's on the same measure replaces."""
        if any(own.measure == measure and own.scope == "all" for own in self.requirements):
            return []
        return [Requirement(measure=measure, limit=limit)]

    def with_risk_shared(self, tests: int) -> "Criteria":
        """For so many tests, which together may be wrong no more often than one (Bonferroni)."""
        return self.model_copy(update={"confidence": 1 - (1 - self.confidence) / tests})

    @property
    def far_off_mps(self) -> float:
        return self.mean_error_mps + self.sigma_mps

    @property
    def on_worst_pass(self) -> Requirement:
        return Requirement(measure="max_error", limit=self.max_error_mps)

    @property
    def on_safety(self) -> Requirement:
        return Requirement(measure="safety", limit=self.safety_violations)
