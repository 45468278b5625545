"""The limits that a controller must keep: the default criteria, and the user's own requirements.

`MEASURES` lists what can be limited. A `Requirement` is one limit on one measure, and `Criteria` is the
`[criteria]` table of a scenario.
"""

from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import Field, field_validator, model_validator

from adapters.files.units import UNITS, parse_quantity, split_quantity, unit_names
from bench.verdict.temporal.parsing import parse
from bench.verdict.temporal.syntax import Sentence
from twin.inputs.spec import Name, Spec, added_key, suggestion

# The most applications of one retarder in one passage, on average. More is chatter, which wears valves out.
CHATTER_APPLICATIONS = 6.0
# The most applications of an empty retarder, per cut. The first one between two cuts is not counted, because a
# controller may close the beams for a cut and then decide otherwise.
EMPTY_APPLICATIONS = 0.5
OVER_TIME = "over_time"  # The measure of a requirement that has a sentence in `holds`.
HUMPING_TIME_RATIO = 1.5  # The longest humping time, as a multiple of the reference controller's.


class Measure(NamedTuple):
    """A quantity that a requirement can limit."""

    title: str
    unit: str
    sample: str  # What its observations are counted in, such as "passages".
    statistic: Literal["mean", "sigma", "share", "largest", "smallest", "count"]
    observed: str | None = None  # The name of its observations, if that is not the measure's own name.
    # For a difference from the plan: the quantity that differs, and its unit.
    compares: tuple[str, str] = ("", "")

    def with_unit(self, amount: str) -> str:
        """Return a number that has been written out, with the measure's unit after it."""
        return f"{amount} {self.unit}".strip()

    @property
    def is_estimate(self) -> bool:
        """Whether the measure is estimated with confidence bounds. The others are plain facts about one run."""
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
    OVER_TIME: Measure("margin", "", "triggers", "smallest"),
    # The rest are for a controller that chooses its own targets. See `bench.verdict.own_targets`.
    "interval_loss": Measure(
        "loss of spare time (against the plan)",
        "s",
        "pairs of cuts",
        "mean",
        compares=("spare time, up to 3 s", "s"),
    ),
    "coupling_excess": Measure(
        "extra coupling overspeed (against the plan)",
        "m/s",
        "cuts",
        "mean",
        compares=("coupling speed over its limit", "m/s"),
    ),
    "gap_excess": Measure(
        "extra gap per wagon (against the plan)", "m", "cuts", "mean", compares=("gap per wagon", "m")
    ),
    "air_excess": Measure(
        "extra share of air (against the plan)", "", "cuts", "mean", compares=("air per cut", "m³")
    ),
    "stall_excess": Measure(
        "extra stalls per cut (against the plan)", "", "cuts", "mean", compares=("stalls per cut", "")
    ),
    "short_intervals": Measure("short intervals", "", "pairs of cuts", "count"),
    "hard_couplings": Measure("hard couplings", "", "cuts", "count"),
    "impossible_targets": Measure("impossible targets", "", "passages", "count"),
    "undeclared": Measure("passages with no declared target", "", "passages", "count"),
}
_UNSCOPED_MEASURES = ("response_time", "humping_time", "freezes")


def _in_unit(given: object, unit: str, name: str) -> object:
    """Return a text such as "0.5 km/h" as a number in `unit`. Any other type is left to the field's own check.

    Raises `ValueError`, with `name` for the value, if the text is not a quantity of that dimension.
    """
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
    """One limit on one measure, for all passages or only those of a position, a level or a weight category.

    `limit` is a number in the measure's own unit, or a text with a unit, such as "0.5 km/h". A requirement over time
    has a sentence in `holds` in place of both the measure and the limit.
    """

    measure: str
    limit: Annotated[float, Field(ge=0)]
    id: Name | None = None
    position: Name | None = None
    level: Literal["upper", "middle", "park"] | None = None
    category: Name | None = None  # A built-in weight category, or one of the scenario's own weight classes.
    # Only share_within has a tolerance, in m/s. Its limit is the least share of passages within that tolerance.
    tolerance: float | None = added_key(None, gt=0, le=30)
    text: str | None = added_key(
        None, min_length=1, max_length=2000
    )  # Its wording in the user's specification.
    cases: tuple[Name, ...] = added_key(
        ()
    )  # The cases of a suite that it holds for. By default, all of them.
    shown_in: str | None = added_key(
        None
    )  # The unit in which results show it. By default, that of its limit.
    holds: str | None = added_key(None, min_length=1, max_length=1000)

    @field_validator("holds")
    @classmethod
    def _is_a_sentence(cls, text: str | None) -> str | None:
        if text is not None:
            parse(text)
        return text

    @model_validator(mode="before")
    @classmethod
    def _in_own_unit(cls, given: Any) -> Any:
        if isinstance(given, dict) and given.get("holds") is not None:
            given = {"measure": OVER_TIME, "limit": 0.0} | given
        if not isinstance(given, dict) or not isinstance(given.get("measure"), str):
            return given
        measure = given["measure"]
        if measure not in MEASURES:
            hint = suggestion(measure, MEASURES) or f"; the measures are {', '.join(MEASURES)}"
            raise ValueError(f"unknown measure {measure!r}{hint}")
        units = {"limit": "%" if measure == "share_within" else MEASURES[measure].unit, "tolerance": "m/s"}
        own_unit = MEASURES[measure].unit
        if own_unit and isinstance(limit := given.get("limit"), str):
            written = split_quantity(limit, UNITS[own_unit].dimension)
            given = {"shown_in": written and written[1]} | given
        return given | {
            key: _in_unit(given[key], unit, f"the {key} of {measure}")
            for key, unit in units.items()
            if key in given
        }

    @model_validator(mode="after")
    def _keys_apply(self) -> Self:
        if self.holds is None and self.measure == OVER_TIME:
            raise ValueError("a requirement over time needs its sentence, in holds")
        if self.holds is not None:
            if (self.measure, self.limit) != (OVER_TIME, 0) or self.position or self.level or self.category:
                raise ValueError(
                    "with holds, a requirement takes no measure, limit, position, level or category"
                )
            if self.id is None:
                raise ValueError("a requirement over time needs an id")
        if self.measure in _UNSCOPED_MEASURES and (self.position or self.level or self.category):
            raise ValueError(
                f"{self.measure} is of the whole controller, so it takes no position, level or category"
            )
        own_unit = MEASURES[self.measure].unit
        if self.shown_in not in (None, *(unit_names(UNITS[own_unit].dimension) if own_unit else ())):
            raise ValueError(f"{self.measure} cannot be shown in {self.shown_in!r}")
        if (self.measure == "share_within") != (self.tolerance is not None):
            raise ValueError("share_within needs a tolerance, and no other measure takes one")
        if self.measure == "share_within" and not 0 < self.limit < 1:
            raise ValueError('the limit of share_within lies between 0 and 1, such as 0.9 or "90 %"')
        return self

    @property
    def observed(self) -> str:
        """The name of the observations that it is checked against."""
        return self.holds or MEASURES[self.measure].observed or self.measure

    @property
    def scope(self) -> str:
        """The position, level, category and cases to which the limit applies, as text, or "all"."""
        cases = f"in {' and '.join(self.cases)}" if self.cases else None
        return ", ".join(word for word in (self.position, self.level, self.category, cases) if word) or "all"

    def applies_to(self, case: str) -> bool:
        """Return whether the requirement holds for the case, or the scenario, of this name."""
        return not self.cases or case in self.cases


class Criteria(Spec):
    """The limits on the braking error and on safety, the confidence demanded, and any further requirements."""

    mean_error_mps: float = Field(default=0.15, gt=0, le=30)
    sigma_mps: float = Field(default=0.20, gt=0, le=30)
    max_error_mps: float = Field(default=0.6, gt=0, le=30)
    safety_violations: int = Field(default=0, ge=0)
    confidence: float = Field(default=0.95, ge=0.5, lt=1)  # That of each one-sided bound.
    min_passes: int = Field(default=3, ge=2)  # The fewest passages for a mean or a sigma.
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

    def spread_requirements(self, **scope: Any) -> list[Requirement]:
        """Return the requirements on the mean error and on sigma, within a `scope` such as `level="park"`."""
        limits = {"mean_error": self.mean_error_mps, "sigma": self.sigma_mps}
        return [Requirement(measure=measure, limit=limit, **scope) for measure, limit in limits.items()]

    def share_requirements(self, **scope: Any) -> list[Requirement]:
        """Return the requirement on the share of passages within the tolerance, in a list that may be empty."""
        if self.share_within is None:
            return []
        return [
            Requirement(
                measure="share_within", limit=self.share_within, tolerance=self.tolerance_mps, **scope
            )
        ]

    def default_requirements(self, measure: str, limit: float) -> list[Requirement]:
        """Return a built-in limit as a list of one requirement, or of none if the user has set their own.

        Only a requirement on the same measure with the scope "all" replaces the built-in one.
        """
        if any(given.measure == measure and given.scope == "all" for given in self.requirements):
            return []
        return [Requirement(measure=measure, limit=limit)]

    def of_case(self, case: str) -> "Criteria":
        """Return the criteria for one case alone, with only the requirements that hold for it."""
        own = (one.model_copy(update={"cases": ()}) for one in self.requirements if one.applies_to(case))
        return self.model_copy(update={"requirements": tuple(own)})

    def with_risk_shared(self, tests: int) -> "Criteria":
        """Return criteria with a higher confidence, so that `tests` tests together err no more often than one.

        This is the Bonferroni correction.
        """
        return self.model_copy(update={"confidence": 1 - (1 - self.confidence) / tests})

    @property
    def sentences(self) -> list[Sentence]:
        """The requirements over time, as parsed."""
        return [parse(requirement.holds) for requirement in self.requirements if requirement.holds]

    @property
    def far_off_mps(self) -> float:
        """The error beyond which one passage is clearly off: the limit of the mean error plus that of sigma."""
        return self.mean_error_mps + self.sigma_mps

    @property
    def max_error_requirement(self) -> Requirement:
        """The requirement on the largest error of any passage."""
        return Requirement(measure="max_error", limit=self.max_error_mps)

    @property
    def safety_requirement(self) -> Requirement:
        """The requirement on the number of safety violations."""
        return Requirement(measure="safety", limit=self.safety_violations)
