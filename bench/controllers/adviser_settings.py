"""The scenario's `[controller.adviser]` and `[controller.operator]`."""

from typing import Any, Literal

from pydantic import Field, model_validator

from twin.inputs.spec import Spec

Correction = Literal["none", "estimate", "network"]


class AdviserSettings(Spec):
    correction: Correction = "estimate"  # the shipped network does no better: see `adviser compare`
    network: str | None = None  # a file of weights; by default the shipped one for this yard, if there is one
    wind: Literal["recorded", "mean"] = "recorded"
    computing_s: float = Field(default=0.05, ge=0, le=5)
    margin_s: float = Field(default=0.5, ge=0, le=30)  # on the lead of CP2, CP4 and CP7
    safe_s: float = Field(
        default=3.0, ge=0, le=30
    )  # with this much to spare in each interval, air comes first

    @model_validator(mode="before")
    @classmethod
    def _a_named_network_is_used(cls, given: Any) -> Any:
        named = isinstance(given, dict) and given.get("network") is not None
        return {"correction": "network"} | given if named else given


class OperatorSettings(Spec):
    """All of these are assumed."""

    advised: bool = True
    reaction_s: float = Field(default=0.8, ge=0, le=5)
    reaction_sigma_s: float = Field(default=0.2, ge=0, le=5)
    eye_sigma_mps: float = Field(default=0.15, ge=0, le=2)  # of the speed that they see, drawn for each pass
    mistake_share: float = Field(default=0.02, ge=0, le=1)
    guess_sigma_mps: float = Field(default=0.4, ge=0, le=3)  # of the exit speed that they choose with no hint


def human_s(adviser: AdviserSettings, operator: OperatorSettings) -> float:
    """How long before the retarder must move a hint has to be settled."""
    return adviser.computing_s + operator.reaction_s + adviser.margin_s
