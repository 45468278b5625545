"""How a scenario is to be run."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from bench.scenario.loading import AnyPath
from twin.errors import InputError


@dataclass(frozen=True)
class Progress:
    time_s: float
    humped: int  # cuts that have left the train
    cuts: int
    passes: int


@dataclass(frozen=True, kw_only=True)
class RunOptions:
    controls: Sequence[str] | None = None  # the devices under test; by default all
    listen: str | None = None  # with no link, the scenario's built-in controller runs in process
    connect: str | None = None
    wiring: AnyPath | None = None
    expose: bool = False  # listen beyond loopback with no credentials
    clock: Literal["lockstep", "realtime"] = "lockstep"
    command: Sequence[str] = ()  # the firmware, which the bench starts and stops
    label: str | None = None  # names the controller in the result
    out: AnyPath | None = None
    wait_s: float = 60.0  # for the controller to come
    timeout_s: float = 10.0  # of silence once it has; in lockstep, math.inf waits for a debugger
    influx: str | None = None  # http://HOST:PORT/DATABASE
    live: bool = False  # serve the live page
    live_at: str | None = None  # and do so at this HOST:PORT
    pace: float | None = None  # in lockstep, run at most this many times faster than real time
    recording: Callable[[Path], None] = lambda folder: None  # a record has been opened there
    showing: Callable[[str], None] = lambda url: None  # the live page is up
    say: Callable[[str], None] = lambda text: None
    progress: Callable[[Progress], None] = lambda progress: None

    def __post_init__(self) -> None:
        if self.clock not in ("lockstep", "realtime"):
            raise InputError(f"the clock is lockstep or realtime, not {self.clock!r}")
        if isinstance(self.controls, str) or isinstance(self.command, str):
            raise InputError("controls and command are lists of words, not one string")
        if (self.command or self.wiring) and self.listen is None and self.connect is None:
            wanted = "a firmware command" if self.command else "a wiring"
            raise InputError(f"{wanted} needs a link to the bench: add --listen or --connect")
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
        if not (self.wait_s > 0 and self.timeout_s > 0):
            raise InputError("--wait and --timeout must be more than 0 seconds")
