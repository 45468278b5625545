"""The facts that a record keeps about its run, besides its job, its plan and its rows.

In `run.sqlite`, each field of `RunMeta` is one row of the table `meta`, as JSON. `migration` first brings an older
record's rows to this form.
"""

from datetime import datetime
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, PositiveFloat, model_validator

from adapters.store.schema import COMPLETE, FORMAT

# The median, the 99th percentile and the maximum of some durations in milliseconds, by "median", "p99" and "max".
Percentiles = dict[str, float]


class _StoredModel(BaseModel):
    model_config = ConfigDict(defer_build=True, strict=True, frozen=True, allow_inf_nan=False)

    def changed(self, **changes: Any) -> Self:
        """Return a copy with these fields replaced."""
        return self.model_copy(update=changes)


class TriedCut(_StoredModel):
    """The one cut of another run that this run has tried again."""

    cut: int
    run_id: str  # That of the other run.
    from_s: float  # Until then, the other run's commands drove the twin.
    exits_before_mps: dict[str, float]  # The cut's exit speeds in the other run, by position under test.


class HashedFile(_StoredModel):
    """A file that went into a test. Only its name is kept, since its folder says nothing on another machine."""

    role: str  # Such as "yard" or "firmware".
    name: str
    sha256: str


class Setting(_StoredModel):
    """A setting that differs from its default. Both values are written as in a scenario."""

    key: str
    value: str
    default: str | None  # None if the key is absent by default.
    eased: bool = False  # It is a limit, and allows more than the default does.


class Origin(_StoredModel):
    """What a test was made from."""

    firmware: list[HashedFile] = []
    inputs: list[HashedFile] = []
    # Those settings that differ from their defaults and that the rest of the record or the manifest does not hold.
    settings: list[Setting] = []


class Setup(_StoredModel):
    """What was tested, and how."""

    controller: str  # The user's label, if there is one.
    controls: list[str]  # The devices under test.
    link: str | None  # The URLs of the channels, with commas between. None is a controller in process.
    clock: Literal["lockstep", "realtime"]
    targets: Literal["plan", "own"] = "plan"  # With "own", the controller chose its exit speeds.
    python: bool = False  # The controller was the user's own class, in the bench's process.
    tried_cut: TriedCut | None = None
    commit: str | None = None  # That of the firmware, as the user gave it or as git did.

    @property
    def is_users(self) -> bool:
        """Whether the controller under test was the user's own, and not a built-in one."""
        return self.link is not None or self.python


class ChannelInfo(_StoredModel):
    """One link of the run, and the devices that it served."""

    name: str
    link: str
    devices: list[str]  # Those that were commanded on it.
    inputs_for: list[str] = []  # Those that were commanded on another link, and needed inputs from this one.
    acknowledges: bool = True  # It had the wires with which lockstep waits for it.
    wiring: list[dict[str, Any]] | None = None  # A wiring file's wires. A default map follows from the yard.


class ChannelOutcome(_StoredModel):
    """What one channel had carried by the end of the run."""

    name: str
    writes: int | None = None  # The number of times that the controller wrote commands.
    refused: int = 0  # The number of commands that were malformed or out of range.
    rivals: list[str] = []  # Each text names two clients that sent commands at the same time.
    inputs_taken: bool = True  # Something shows that the controller got its inputs.
    never_written: list[str] = []  # The devices for which no command ever came.
    never_sent: list[str] = []  # The positions whose target has no wire.
    never_read: list[str] | None = None  # The wired inputs that nobody asked for, if the link can tell.
    unwired: list[str] = []  # The inputs that had a wire on no link.
    flooded: bool = False
    response_ms: Percentiles | None = None
    response_basis: str | None = None  # What the response was timed to.
    # In real time, how long the bench took as a client to write an image and read the commands, or to reach its broker.
    exchange_ms: Percentiles | None = None
    firmware_version: int | None = None  # As the controller gave it in `bench.firmware_version`.


class LoopTiming(_StoredModel):
    """How well the bench kept time. The response is that of the slowest channel."""

    ticks: int
    linked_s: float | None  # From the first tick to the last one that a link carried.
    overruns: int
    lateness_ms: Percentiles | None
    work_ms: Percentiles | None
    response_ms: Percentiles | None
    response_basis: str | None = None


class Ending(_StoredModel):
    """How the run ended."""

    status: str  # `COMPLETE`, or why the run ended early.
    notes: list[str]
    simulated_s: float
    wall_s: float | None
    timing: LoopTiming
    handed_back_s: float | None = None  # When the reference took over from a linked controller.
    unfinished: int | None = None  # In a complete run, the cuts that stopped short of a device under test.
    channels: list[ChannelOutcome] = []  # The channels that could affect the run.
    # What the links added to each counter, modulo 65536, so that it ran on from the run before.
    added_to_counters: dict[str, int] = {}
    reset_by: str | None = None  # The program that was to reset the controller before this run.
    crash_log: list[str] | None = (
        None  # If the controller's program ended the run, the last lines of its output.
    )

    @model_validator(mode="after")
    def _counted_if_complete(self) -> Self:
        if self.status == COMPLETE and self.unfinished is None:
            raise ValueError("a complete run must give its count of unfinished cuts")
        return self


class StoredCriteria(_StoredModel):
    """The limits that every page needs. The others are kept as they are, and the verdict reads them."""

    model_config = ConfigDict(extra="allow")

    mean_error_mps: PositiveFloat
    sigma_mps: PositiveFloat
    max_error_mps: PositiveFloat
    confidence: float


class SilenceRule(_StoredModel):
    """How long a controller may be silent, and what its retarders then do."""

    silence_s: float
    fallback: str


class PlantInfo(_StoredModel):
    """Which plant the run had. Its values are among the job's conditions."""

    name: str = "ideal"


class IssuedVerdict(_StoredModel):
    """The verdict that the run was given when it ended."""

    rules: int
    verdict: Literal["pass", "fail", "inconclusive"]
    reasons: list[str]


def _has_time_zone(text: str) -> str:
    if datetime.fromisoformat(text).tzinfo is None:
        raise ValueError("it names no time zone")
    return text


class RunMeta(_StoredModel):
    """The facts of one run. The last three are added as it ends, so an unfinished record lacks them."""

    format: int = Field(default=FORMAT, exclude=True)  # The file keeps this as SQLite's `user_version`.
    run_id: str  # The runs of a suite or a shift share one id.
    in_suite: bool
    started: Annotated[str, AfterValidator(_has_time_zone)]  # ISO 8601.
    versions: dict[str, str]  # The versions of humpbench, numpy, numba and Python.
    scenario: str
    criteria: StoredCriteria
    built_in: dict[str, Any]  # The scenario's `[controller]`.
    advice: str | None  # How the adviser corrected its hints, if it gave any.
    operated: bool  # Modelled operators worked the retarders.
    link: SilenceRule
    rules: int  # The version of the verdict's rules at the time.
    reference_name: str = "predictive"  # The built-in controller that was the reference, and its version.
    reference_version: int
    plant: PlantInfo = PlantInfo()
    ran: str  # What really commanded the devices under test, whatever its label.
    channels: list[ChannelInfo]
    test: Setup
    warnings: list[str]
    units: Literal["si", "kmh", "us"] = (
        "si"  # Those in which pages show the run. The record itself is in SI units.
    )
    origin: Origin | None = None  # Format 1 lacks it.
    ending: Ending | None = None
    # "recorded" once the reference's run of the same job is stored, or "itself" if the reference was under test.
    reference: Literal["itself", "recorded"] | None = None
    issued: IssuedVerdict | None = None

    @property
    def channel_outcomes(self) -> list[ChannelOutcome]:
        """The outcome of each channel that could affect the run. An unfinished record has none."""
        return self.ending.channels if self.ending else []
