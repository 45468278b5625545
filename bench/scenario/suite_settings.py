"""This module declares the scenario's `[suite]` table."""

from pydantic import Field

from twin.inputs.spec import Spec, added_key


class SuiteSettings(Spec):
    """How long the acceptance suite's cuts and trains are, and how far the suite may grow."""

    # The number of wagons in the longest cut. By default, as many as the yard allows.
    longest_cut: int | None = Field(default=None, ge=1, le=500)
    packed: bool | None = added_key(None)  # Whether to run the short suite. By default, only in real time.
    endurance: bool | None = None  # Whether to run the endurance cases. By default, only in lockstep.
    endurance_cuts: int = Field(default=300, ge=1, le=2000)
    endurance_routes: int = Field(default=4, ge=1, le=1000)  # Each route is a case of its own.
    # The suite adds up to this many cuts while its statistics cannot decide.
    most_added_cuts: int = Field(default=1200, ge=0, le=8000)
