"""The scenario's `[suite]` table."""

from pydantic import Field

from twin.inputs.spec import Spec


class SuiteSettings(Spec):
    longest_cut: int | None = Field(
        default=None, ge=1, le=500
    )  # wagons; by default, all that the yard allows
    endurance: bool | None = None  # by default in lockstep only
    endurance_cuts: int = Field(default=300, ge=1, le=2000)
    endurance_routes: int = Field(default=4, ge=1, le=1000)  # each is a case of its own
    most_added_cuts: int = Field(default=1200, ge=0, le=8000)  # while the statistics cannot decide
