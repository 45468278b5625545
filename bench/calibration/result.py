"""This module holds what a calibration found, and decides whether that is good enough to use."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from typing import Any, Literal

from bench.calibration.comparing import Comparison, HeldOut
from bench.wording import listed
from twin.inputs.plant import PlantSpec

_RISK = 0.01  # The chance that the tests of all the positions together find a difference where there is none.
_FAR_MPS = 0.1
_LEAST_DEAD_S = 0.04  # This is assumed.


@dataclass(frozen=True)
class Estimate:
    """One fitted value."""

    key: str
    of: str  # "plant", "stand-in", "log" or "yard". Only the plant's values go into the plant's file.
    meaning: str
    position: str | None  # The log's position, or None if the value is the same at all.
    before: float | None
    value: float
    standard_error: float | None


@dataclass(frozen=True)
class Undetermined:
    """Keys of the plant that the log cannot give, and why."""

    keys: str
    because: str


@dataclass(frozen=True)
class Calibration:
    """A calibration's result. With too little in the log, it has no plant, and `notes` end with the reason."""

    log: str
    measure: str  # What `held_out` compares, such as "exit speed minus requested speed".
    notes: list[str]
    plant: PlantSpec | None = None
    based_on: str = "typical"
    estimates: list[Estimate] = field(default_factory=list)
    undetermined: list[Undetermined] = field(default_factory=list)
    held_out: list[HeldOut] = field(default_factory=list)
    stand_in: dict[str, float] = field(default_factory=dict)  # The keys of a `[controller.lead]` table.
    wild_rows: list[int] = field(default_factory=list)

    @property
    def differing(self) -> list[Comparison]:
        """The positions at which a test tells the twin from the log. All the tests share their risk."""
        wholes = [held.whole for held in self.held_out]
        return [whole for whole in wholes if min(whole.ks_p, whole.rank_sum_p) < _RISK / (2 * len(wholes))]

    @property
    def far_off(self) -> list[Comparison]:
        """Those of the differing positions where the means or the sigmas are more than 0.1 m/s apart."""
        return [
            whole
            for whole in self.differing
            if max(
                abs(whole.log.mean_mps - whole.twin.mean_mps), abs(whole.log.sigma_mps - whole.twin.sigma_mps)
            )
            > _FAR_MPS
        ]

    @property
    def status(self) -> Literal["done", "inconclusive"]:
        """It is inconclusive if there is no plant, nothing to test it on, or a position where the twin is far off."""
        return "done" if self.plant is not None and self.held_out and not self.far_off else "inconclusive"

    @property
    def too_quick(self) -> list[str]:
        """The positions whose fitted dead time is less than any real retarder has."""
        dead_times = (estimate for estimate in self.estimates if estimate.key == "release_dead_s")
        return [str(estimate.position) for estimate in dead_times if estimate.value < _LEAST_DEAD_S]

    @property
    def conclusion(self) -> str:
        """A few sentences on how far the twin is like the log, and how far the plant can be trusted."""
        if not self.too_quick or self.status != "done":
            return self._likeness
        return (
            f"{self._likeness} The fit needs almost no dead time at {listed(self.too_quick)}, which no real retarder "
            "has. The hump's controller is therefore better than the stand-in, and this plant is kinder than the hump. "
            f"Test on {self.based_on} too."
        )

    @property
    def _likeness(self) -> str:
        if self.plant is None:
            return "The log has too little to fit a plant to, so no file is written."
        if not self.held_out:
            return "Too little was held out to test the plant, so do not rely on it."
        if self.far_off:
            return (
                f"The twin is unlike the log at {_names(self.far_off)}, by more than {_FAR_MPS:g} m/s. Do not rely on "
                "this plant; check the columns, the units and the yard."
            )
        if self.differing:
            return (
                f"The tests tell the twin from the log at {_names(self.differing)}, though its mean and its sigma are "
                f"within {_FAR_MPS:g} m/s there."
            )
        return "The tests do not tell the twin from the log. That does not prove the plant's values right."

    @property
    def stand_in_lines(self) -> list[str]:
        """The lines that make the stand-in a scenario's controller, or none if there is no stand-in."""
        pairs = [f"{key} = {value!r}" for key, value in self.stand_in.items()]
        return ["[controller]", 'name = "lead"', "[controller.lead]", *pairs] if pairs else []

    def as_dict(self) -> dict[str, Any]:
        """Return the keys of the JSON document."""
        return {
            "status": self.status,
            "conclusion": self.conclusion,
            "plant": None if self.plant is None else self.plant.name,
            "based_on": self.based_on,
            "log": self.log,
            "measure": self.measure,
            "held_out": [_held_out_dict(held) for held in self.held_out],
            "estimates": [asdict(estimate) for estimate in self.estimates],
            "undetermined": [asdict(entry) for entry in self.undetermined],
            "stand_in": self.stand_in,
            "wild_rows": self.wild_rows,
            "notes": self.notes,
        }


def _names(comparisons: Sequence[Comparison]) -> str:
    return listed([comparison.position for comparison in comparisons])


def _tested(comparison: Comparison) -> dict[str, Any]:
    summaries = {"log": asdict(comparison.log), "twin": asdict(comparison.twin)}
    return {**summaries, "rank_sum_p": comparison.rank_sum_p, "ks_p": comparison.ks_p}


def _held_out_dict(held: HeldOut) -> dict[str, Any]:
    reachable = held.twin_against_reachable
    return {
        "position": held.whole.position,
        "yard_position": held.yard_position,
        **_tested(held.whole),
        "twin_against_reachable": None if reachable is None else asdict(reachable),
        "by_weight": [{"weight": part.weight, **_tested(part)} for part in held.by_weight],
    }
