"""This module declares the options that say how a scenario is to be run."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, TypedDict, get_args

from bench.scenario.loading import AnyPath
from dashboards.units import UnitSystem
from twin.errors import InputError


@dataclass(frozen=True)
class Progress:
    """How far a run has got."""

    time_s: float  # The twin's time.
    humped: int  # The number of cuts that have left the train.
    cuts: int  # The number of cuts in all.
    passes: int  # The number of passages that are complete.
    left_s: float | None = None  # For a suite in real time, how long its remaining cases should take.


@dataclass(frozen=True, kw_only=True)
class RunOptions:
    """The options of a run, a suite or a shift. Raises `InputError` if they do not go together.

    With no `listen`, `connect` or `wiring` there is no link, and the scenario's built-in controller runs in process.
    """

    controls: Sequence[str] | None = None  # The devices under test. By default, all of them.
    listen: str | None = None  # The URL at which the bench waits for the controller.
    connect: str | None = None  # The URL at which the controller, or its broker, waits for the bench.
    # A wiring file, which may name several links. A link with none has its default map.
    wiring: AnyPath | None = None
    expose: bool = False  # Allow listening beyond loopback with no credentials.
    trace_link: bool = False  # Write what the link carries to `link-trace.log` in the run's folder.
    clock: Literal["lockstep", "realtime"] = "lockstep"
    command: Sequence[str] = ()  # The firmware and its arguments. The bench starts and stops it.
    reset: Sequence[str] = ()  # A command that resets the controller between the runs of a suite or a shift.
    label: str | None = None  # The controller's name in the result.
    out: AnyPath | None = None  # The run's folder. By default, a new one under `runs`.
    wait_s: float = 60.0  # How long to wait for the controller to come.
    timeout_s: float = 10.0  # How long it may then be silent. In lockstep, math.inf waits for a debugger.
    influx: str | None = None  # Send the run to the InfluxDB at http://HOST:PORT/DATABASE.
    live: bool = False  # Serve the live page.
    live_at: str | None = None  # Serve the live page at this HOST:PORT.
    pace: float | None = None  # In lockstep, run at most this many times faster than real time.
    # In lockstep, stop as this cut nears a device under test, or at this time. `ask` then gives the user's commands.
    stop_at_cut: int | None = None
    stop_at_s: float | None = None
    ask: Callable[[], str | None] = lambda: None
    units: UnitSystem | None = None  # Those in which the pages show the result. By default, the scenario's.
    commit: str | None = None  # The firmware's commit. By default, git is asked about its program.
    firmware: Sequence[AnyPath] = ()  # The files of the firmware under test, whose hashes the record keeps.
    share_terminal: bool = False  # The firmware gets the bench's terminal, as its own debugger needs.
    recording: Callable[[Path], None] = lambda folder: None  # Called when a record is opened in a folder.
    showing: Callable[[str], None] = lambda url: None  # Called when the live page is up.
    say: Callable[[str], None] = lambda text: None  # Called with each line that is meant for the user.
    progress: Callable[[Progress], None] = lambda progress: None  # Called whenever rows go to the record.

    @property
    def linked(self) -> bool:
        """Whether the options ask for a link."""
        return not (self.listen is None and self.connect is None and self.wiring is None)

    @property
    def stops(self) -> bool:
        """Whether the run is to stop for the user."""
        return self.stop_at_cut is not None or self.stop_at_s is not None

    def _check_stops(self) -> None:
        if self.stop_at_cut is not None and self.stop_at_s is not None:
            raise InputError(
                "give --stop-at-cut or --stop-at-time, not both; at the stop you can ask for the next"
            )
        if self.stop_at_s is not None and not 0 <= self.stop_at_s < math.inf:
            raise InputError(f"--stop-at-time is 0 seconds or more, not {self.stop_at_s}")
        if self.stops and self.clock == "realtime":
            raise InputError("only a lockstep run can stop")
        if self.stops and self.share_terminal:
            raise InputError("the firmware's debugger has the terminal, so the bench cannot stop there too")

    def __post_init__(self) -> None:
        if self.clock not in ("lockstep", "realtime"):
            raise InputError(f"the clock is lockstep or realtime, not {self.clock!r}")
        if any(isinstance(words, str) for words in (self.controls, self.command, self.reset)):
            raise InputError("controls, command and reset are lists of words, not one string")
        if isinstance(self.firmware, str | Path):
            raise InputError("firmware is a list of files, not one file")
        needing_link = {
            "a firmware command": self.command,
            "a reset command": self.reset,
            "a link trace": self.trace_link,
        }
        for name, given in needing_link.items():
            if given and not self.linked:
                raise InputError(f"{name} needs a link to the bench: add --listen or --connect")
        if self.clock == "realtime" and self.timeout_s == math.inf:
            raise InputError(
                "only a lockstep run can wait without limit: real time does not stop for a debugger"
            )
        if self.pace is not None and self.clock == "realtime":
            raise InputError("--pace is for the lockstep clock: real time has a pace of 1")
        if self.pace is not None and not self.pace >= 0.1:
            raise InputError(
                f"--pace is how many times faster than real time to run, from 0.1; not {self.pace}"
            )
        self._check_stops()
        if self.units not in (None, *get_args(UnitSystem)):
            raise InputError(f"the units are si, kmh or us, not {self.units!r}")
        if not (self.wait_s > 0 and self.timeout_s > 0):
            raise InputError("--wait and --timeout must be more than 0 seconds")


class RunKeywords(TypedDict, total=False):
    """The fields of `RunOptions` as keyword arguments, so that a type checker can check a call of `bench.run`."""

    controls: Sequence[str] | None
    listen: str | None
    connect: str | None
    wiring: AnyPath | None
    expose: bool
    trace_link: bool
    clock: Literal["lockstep", "realtime"]
    command: Sequence[str]
    reset: Sequence[str]
    label: str | None
    commit: str | None
    firmware: Sequence[AnyPath]
    out: AnyPath | None
    wait_s: float
    timeout_s: float
    influx: str | None
    live: bool
    live_at: str | None
    pace: float | None
    units: UnitSystem | None
    share_terminal: bool
    stop_at_cut: int | None
    stop_at_s: float | None
    ask: Callable[[], str | None]
    recording: Callable[[Path], None]
    showing: Callable[[str], None]
    say: Callable[[str], None]
    progress: Callable[[Progress], None]
