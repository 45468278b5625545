"""What a controller must achieve: the default criteria, and the user's own requirements."""

import re
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import Field, model_validator

from twin.spec import Name, Spec, suggestion
from twin.train import CategoryName

# Of one retarder in one pass, on average. More is chatter, which wears valves out.
CHATTER_APPLICATIONS = 6.0
_UNITS = {
    "m/s": {"m/s": 1.0, "km/h": 1 / 3.6, "mph": 0.44704, "ft/s": 0.3048, "fps": 0.3048},
    "s": {"s": 1.0, "ms": 0.001},
    "ms": {"ms": 1.0, "s": 1000.0},
    "m": {"m": 1.0, "ft": 0.3048},
    "m³": {"m³": 1.0, "m3": 1.0, "l": 0.001},
    "": {},
}
_QUANTITY = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+))\s*(\S*)\s*")


class Measure(NamedTuple):
    title: str
    unit: str
    sample: str  # what one observation is
    # "mean" and "sigma" are estimates with confidence bounds. The others are facts about this run.
    statistic: Literal["mean", "sigma", "largest", "smallest", "count"]


MEASURES = {
    "mean_error": Measure("mean error", "m/s", "passes", "mean"),
    "sigma": Measure("sigma", "m/s", "passes", "sigma"),
    "max_error": Measure("largest error", "m/s", "passes", "largest"),
    "min_interval": Measure("smallest interval", "s", "intervals", "smallest"),
    "coupling_speed": Measure("fastest coupling", "m/s", "couplings", "largest"),
    "mean_coupling_speed": Measure("mean coupling speed", "m/s", "couplings", "mean"),
    "gap": Measure("mean gap per wagon", "m", "cuts", "mean"),
    "stalls": Measure("stalls", "", "passes", "count"),
    "air": Measure("mean air per pass", "m³", "passes", "mean"),
    "applications": Measure("mean applications per retarder and pass", "", "passes", "mean"),
    "response_time": Measure("99th percentile of the response time", "ms", "runs", "largest"),
    "safety": Measure("safety violations", "", "passes", "count"),
}


class Requirement(Spec):
    """`limit` is a number in the measure's own unit, or text with a unit, such as "0.5 km/h"."""

    measure: str
    limit: Annotated[float, Field(ge=0)]
    id: Name | None = None
    position: Name | None = None
    level: Literal["upper", "middle", "park"] | None = None
    category: CategoryName | None = None

    @model_validator(mode="before")
    @classmethod
    def _in_own_unit(cls, given: Any) -> Any:
        if not isinstance(given, dict) or not isinstance(given.get("measure"), str):
            return given
        measure, limit = given["measure"], given.get("limit")
        if measure not in MEASURES:
            hint = suggestion(measure, MEASURES) or f"; the measures are {', '.join(MEASURES)}"
            raise ValueError(f"unknown measure {measure!r}{hint}")
        if not isinstance(limit, str):
            return given
        units, found = _UNITS[MEASURES[measure].unit], _QUANTITY.fullmatch(limit)
        if found is None or found[2] not in units:
            wanted = f"a number and one of the units {', '.join(units)}" if units else "a plain number"
            raise ValueError(f"the limit of {measure} is {wanted}, not {limit!r}")
        return given | {"limit": float(found[1]) * units[found[2]]}

    @model_validator(mode="after")
    def _scope_applies(self) -> Self:
        if self.measure == "response_time" and (self.position or self.level or self.category):
            raise ValueError(
                "response_time is of the whole controller, so it takes no position, level or category"
            )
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

    def on_spread(self, **scope: Any) -> list[Requirement]:
        limits = {"mean_error": self.mean_error_mps, "sigma": self.sigma_mps}
        return [Requirement(measure=measure, limit=limit, **scope) for measure, limit in limits.items()]

    @property
    def far_off_mps(self) -> float:
        return self.mean_error_mps + self.sigma_mps

    @property
    def on_worst_pass(self) -> Requirement:
        return Requirement(measure="max_error", limit=self.max_error_mps)

    @property
    def on_safety(self) -> Requirement:
        return Requirement(measure="safety", limit=self.safety_violations)
