"""This module declares the scenario's tables `[controller.adviser]` and `[controller.operator]`."""

from typing import Any, Literal

from pydantic import Field, model_validator

from twin.inputs.spec import Spec, added_key

Correction = Literal["none", "estimate", "network"]
USUAL_UNEVENNESS = 0.6  # In N/kN. It is assumed, and was chosen with the plant `typical` in view.


class AdviserSettings(Spec):
    """How the adviser works out its hints. Naming a `network` makes "network" the default correction."""

    correction: Correction = "estimate"  # The network does no better: see `adviser compare`.
    # A file of weights. By default, the shipped one for this yard, if there is one.
    network: str | None = None
    wind: Literal["recorded", "mean"] = "recorded"
    computing_s: float = Field(default=0.05, ge=0, le=5)
    # The time to spare between the control points CP2, CP4 and CP7 and their positions.
    margin_s: float = Field(default=0.5, ge=0, le=30)
    # Once each interval has this much to spare, the adviser prefers to save air.
    safe_s: float = Field(default=3.0, ge=0, le=30)
    # The sigma, in N/kN, by which a cut's resistance is taken to vary along its route, with the errors of the grades.
    # By default it is 0 on the ideal plant, and `USUAL_UNEVENNESS` on every other.
    unevenness: float | None = added_key(None, ge=0, le=5)

    @model_validator(mode="before")
    @classmethod
    def _a_named_network_is_used(cls, given: Any) -> Any:
        named = isinstance(given, dict) and given.get("network") is not None
        return {"correction": "network"} | given if named else given


class OperatorSettings(Spec):
    """How the modelled operators behave. Every default is assumed."""

    advised: bool = True
    reaction_s: float = Field(default=0.8, ge=0, le=5)
    reaction_sigma_s: float = Field(default=0.2, ge=0, le=5)
    # The sigma of the speed that an operator sees. The error is drawn once for each passage.
    eye_sigma_mps: float = Field(default=0.15, ge=0, le=2)
    mistake_share: float = Field(default=0.02, ge=0, le=1)
    # The sigma of the exit speed that an operator chooses with no hint.
    guess_sigma_mps: float = Field(default=0.4, ge=0, le=3)


def hint_lead_time_s(adviser: AdviserSettings, operator: OperatorSettings) -> float:
    """Return how long before the retarder has to move a hint must be final."""
    return adviser.computing_s + operator.reaction_s + adviser.margin_s
