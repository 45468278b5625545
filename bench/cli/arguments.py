"""The arguments that several commands share."""

import math
from dataclasses import replace
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from bench.cli.ranges import ranged
from twin.errors import InputError

if TYPE_CHECKING:
    from bench.scenario.loading import Scenario

ScenarioPath = Annotated[
    Path, Argument(metavar="SCENARIO", help="The scenario's TOML file.", show_default=False)
]
Train = Annotated[Path | None, Option(metavar="FILE", help="A cut list to use in place of the scenario's.")]
Seed = Annotated[int | None, Option(metavar="N", help="A seed to use in place of the scenario's.")]
Json = Annotated[bool, Option("--json", help="Print one JSON document.")]
Out = Annotated[
    Path | None, Option(metavar="DIR", help="The run's folder. By default a new one under runs/.")
]
Controls = Annotated[
    list[str] | None,
    Option(
        metavar="NAMES",
        help="The devices under test, such as U1,M1,S1_1, or upper, middle, park, switches; hump is the humping speed. "
        "By default all but that.",
    ),
]
Listen = Annotated[
    str | None,
    Option(metavar="URL", help="Be the server: modbus://, modbus-rtu://, mqtt://, mqtts:// or opc.tcp://."),
]
Connect = Annotated[str | None, Option(metavar="URL", help="Be the client.")]
WiringPath = Annotated[
    Path | None, Option(metavar="FILE", help="The controller's own I/O map: TOML, CSV or Excel.")
]
Expose = Annotated[bool, Option("--expose", help="Allow listening beyond loopback with no credentials.")]


class Clock(StrEnum):
    LOCKSTEP = "lockstep"
    REALTIME = "realtime"


class Controller(StrEnum):
    PREDICTIVE = "predictive"
    LEAD = "lead"
    ADVISER = "adviser"


class Method(StrEnum):
    RETARDERS = "retarders"
    SWITCHES = "switches"


Firmware = Annotated[
    list[str] | None, Argument(metavar="[-- COMMAND]", help="Firmware for the bench to start and stop.")
]
ClockName = Annotated[Clock, Option(help="Lockstep waits for the controller; real time does not.")]
BuiltInName = Annotated[Controller | None, Option(help="The built-in controller. By default the scenario's.")]
DefectName = Annotated[
    str | None,
    Option(metavar="NAME[=SIZE]", help="Give the built-in controller a firmware defect; `list` names them."),
]
Label = Annotated[str | None, Option(metavar="TEXT", help="The firmware's name, for the report.")]
Wait = Annotated[float, Option(metavar="S", help="Seconds to wait for the controller to come.")]
Timeout = Annotated[float, Option(metavar="S", help="Seconds of silence that end the run.")]
Debugger = Annotated[bool, Option("--debugger", help="In lockstep, wait for the controller without limit.")]
Influx = Annotated[
    str | None, Option(metavar="URL", help="Send the results to InfluxDB at http://HOST:PORT/DATABASE.")
]
Live = Annotated[bool, Option("--live", help="Show the run in a browser as it goes.")]
LiveAt = Annotated[str | None, Option(metavar="HOST:PORT", help="Serve the live page there; implies --live.")]
Pace = Annotated[
    float | None,
    Option(
        metavar="X",
        help="In lockstep, run at most X times faster than real time. By default inf, or 4 with --live.",
    ),
]
VarySpeed = Annotated[
    bool, Option("--vary-speed", help="Hump as fast as the floor allows, slowing only for tight pairs.")
]
Floor = Annotated[
    float | None, ranged("S", (0.01, 60), "The smallest interval for --vary-speed. By default 3.5.")
]
MethodName = Annotated[
    Method | None,
    Option(help="Count intervals at retarders too, or as the older method does, at switches only."),
]
_FLOOR_S = 3.5
_WATCHING_PACE = 4.0
WAIT_S = 60.0
TIMEOUT_S = 10.0


def patience(wait_s: float, timeout_s: float, debugger: bool) -> dict[str, float]:
    return {"wait_s": math.inf if debugger else wait_s, "timeout_s": math.inf if debugger else timeout_s}


def with_planning(
    scenario: "Scenario", vary_speed: bool, floor_s: float | None, method: Method | None
) -> "Scenario":
    """The scenario, with the options in place of its own `[planning]` settings."""
    planning = scenario.job.conditions.planning
    if floor_s is not None and not vary_speed and planning.floor_s is None:
        raise InputError("--floor goes with --vary-speed")
    floor_s = floor_s or planning.floor_s or (_FLOOR_S if vary_speed else None)
    job = scenario.job.with_planning(floor_s=floor_s, method=method.value if method else planning.method)
    return replace(scenario, job=job)


def watchers(
    influx: str | None, live: bool, live_at: str | None, pace: float | None, clock: Clock = Clock.LOCKSTEP
) -> dict[str, object]:
    if pace is None and (live or live_at) and clock == Clock.LOCKSTEP:
        pace = _WATCHING_PACE
    return {"influx": influx, "live": live, "live_at": live_at, "pace": pace}


def device_names(controls: list[str] | None) -> list[str] | None:
    """Names are split at commas. A name that has one is written with a backslash before it."""
    if not controls:
        return None
    words = (word for value in controls for word in value.replace("\\,", "\0").split(","))
    return [word.replace("\0", ",").strip() for word in words if word.strip()]
