"""The options that go together, each group declared once.

A command takes a group as one parameter, and `commands.expand_groups` shows its fields to the user as options. A
field's name gives its flag, so renaming a field changes the command line.
"""

import math
import re
import sys
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Exit, Option

from adapters.links.protocols import schemes_help
from bench.cli.shared.arguments import (
    Columns,
    Expose,
    Out,
    Plant,
    ScenarioPath,
    Seed,
    TraceToFile,
    UnitsOption,
    parse_settings,
    split_names,
    split_pairs,
)
from bench.cli.shared.printing import open_browser, print_table, say
from bench.cli.shared.ranges import number_option
from twin.errors import InputError

if TYPE_CHECKING:
    from bench.running.options import RunOptions
    from bench.scenario.loading import Scenario

_DEFAULT_FLOOR_S = 3.5
_LIVE_PACE = 4.0  # A lockstep run is slowed to this many times real time, so that a person can follow it.


class ClockName(StrEnum):
    """The choices of `--clock`."""

    LOCKSTEP = "lockstep"
    REALTIME = "realtime"


class ControllerName(StrEnum):
    """The built-in choices of `--controller`."""

    PREDICTIVE = "predictive"
    LEARNING = "learning"
    LEAD = "lead"
    ADVISER = "adviser"


class MethodName(StrEnum):
    """The choices of `--method`."""

    RETARDERS = "retarders"
    SWITCHES = "switches"


class TargetsName(StrEnum):
    """The choices of `--targets`."""

    PLAN = "plan"
    OWN = "own"


@dataclass
class TargetOptions:
    """Who chooses the exit speeds."""

    targets: Annotated[
        TargetsName | None,
        Option(
            help="Who chooses the exit speeds: the bench's plan, or the controller on its own. By default plan."
        ),
    ] = None

    def apply(self, scenario: "Scenario") -> "Scenario":
        """Return the scenario with this option in place of its own key `targets`."""
        return scenario if self.targets is None else scenario.with_targets(self.targets.value)


@dataclass
class ScenarioOptions:
    """The scenario's file, `--seed`, `--plant` and `--column`. Its methods take the cut list of any `--train`."""

    scenario: ScenarioPath
    seed: Seed = None
    plant: Plant = None
    columns: Columns = None

    @property
    def _headers(self) -> dict[str, str]:
        return split_pairs(self.columns, "--column", "KEY=HEADER")

    def read(self, train: Path | None = None) -> "Scenario":
        """Return the scenario, without checking that its train fits on the tracks."""
        from bench.scenario.loading import read_scenario

        return read_scenario(self.scenario, train, self.seed, self.plant, self._headers)[0]

    def load(self, train: Path | None = None) -> "Scenario":
        """Return the scenario. Raises `InputError` if its train does not fit on the tracks."""
        from bench.scenario.loading import load_scenario

        return load_scenario(self.scenario, train, self.seed, self.plant, self._headers)


@dataclass
class ControllerOptions:
    """Which controller runs with no link: a built-in one with any defect, or the user's own in Python."""

    controller: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help=f"A built-in controller ({', '.join(ControllerName)}), or your own Python class as FILE.py:NAME or "
            "MODULE:NAME. By default the scenario's, or its plant's reference.",
        ),
    ] = None
    settings: Annotated[
        list[str] | None,
        Option(
            "--set",
            metavar="NAME=VALUE",
            help="An argument for a Python controller's constructor. Repeatable.",
        ),
    ] = None
    defect: Annotated[
        str | None,
        Option(
            metavar="NAME[=SIZE]",
            help="Give the built-in controller a firmware defect. `SCENARIO --defect list` shows the defects.",
        ),
    ] = None

    def apply(self, scenario: "Scenario") -> "Scenario":
        """Return the scenario with these options in place of its own `[controller]` settings.

        With `--defect list`, print the defects and exit. Raises `InputError` for a defect that cannot be read.
        """
        from bench.controllers.built_in import DEFECTS
        from bench.controllers.defects import parse_defects

        if self.defect == "list":
            print_table(("defect", "what the firmware does"), DEFECTS.items(), left=(0, 1))
            print(
                "\nA number in brackets is the usual size. Give another as NAME=SIZE, and join defects with commas."
            )
            raise Exit
        if self.controller and ":" in self.controller:
            if self.defect:
                raise InputError("--defect is for a built-in controller")
            return scenario.with_controller(self.controller, **parse_settings(self.settings))
        if self.settings:
            raise InputError("--set is for a Python controller: add --controller FILE.py:NAME")
        changes = {}
        if self.controller is not None:
            if self.controller not in list(ControllerName):
                raise InputError(
                    f"--controller is one of {', '.join(ControllerName)}, or FILE.py:NAME or MODULE:NAME; "
                    f"not {self.controller!r}"
                )
            changes["name"] = self.controller
        if self.defect:
            changes["defect"] = re.sub(r"(?<=[a-z])-(?=[a-z])", "_", self.defect)
        try:
            parse_defects(changes.get("defect"))
        except ValueError as error:
            raise InputError(f"--defect: {error}") from None
        return replace(scenario, controller=scenario.controller.model_copy(update=changes))


@dataclass
class PlanningOptions:
    """How the plan is made."""

    vary_speed: Annotated[
        bool,
        Option(
            "--vary-speed",
            help="Vary the humping speed: hump fast, and slow down where an interval would be under --floor.",
        ),
    ] = False
    floor: Annotated[
        float | None,
        number_option("S", (0.01, 60), "The smallest interval for --vary-speed. By default 3.5."),
    ] = None
    method: Annotated[
        MethodName | None,
        Option(
            help="Count intervals at retarders and switches, or only at switches as the older method does."
        ),
    ] = None

    def apply(self, scenario: "Scenario") -> "Scenario":
        """Return the scenario with these options in place of its own `[planning]` settings.

        Raises `InputError` if a floor is given, but neither the options nor the scenario vary the speed.
        """
        planning = scenario.job.conditions.planning
        if self.floor is not None and not self.vary_speed and planning.floor_s is None:
            raise InputError("--floor goes with --vary-speed")
        floor_s = self.floor or planning.floor_s or (_DEFAULT_FLOOR_S if self.vary_speed else None)
        method = self.method.value if self.method else planning.method
        return replace(scenario, job=scenario.job.with_planning(floor_s=floor_s, method=method))


@dataclass
class LinkOptions:
    """This end of a link."""

    listen: Annotated[str | None, Option(metavar="URL", help="Be the link's server.")] = None
    connect: Annotated[
        str | None, Option(metavar="URL", help=f"Be the link's client, at a {schemes_help()} address.")
    ] = None
    wiring: Annotated[
        Path | None,
        Option(
            metavar="FILE",
            help="The controller's own I/O map in TOML, CSV or Excel, or a file that names several links.",
        ),
    ] = None
    expose: Expose = False


@dataclass
class ClockOptions:
    """The clock, and how long the bench waits for the controller."""

    clock: Annotated[ClockName, Option(help="Lockstep waits for the controller; real time does not.")] = (
        ClockName.LOCKSTEP
    )
    wait: Annotated[float, Option(metavar="S", help="Seconds to wait for the controller to appear.")] = 60.0
    timeout: Annotated[
        float, Option(metavar="S", help="End the run if the controller is silent for this many seconds.")
    ] = 10.0
    debugger: Annotated[
        bool,
        Option(
            "--debugger",
            help="In lockstep, wait for the controller without limit, and let a firmware command use the terminal.",
        ),
    ] = False


@dataclass
class MonitorOptions:
    """Where a run is shown while it goes on."""

    influx: Annotated[
        str | None, Option(metavar="URL", help="Send the results to InfluxDB at http://HOST:PORT/DATABASE.")
    ] = None
    live: Annotated[bool, Option("--live", help="Show the run in a browser as it goes.")] = False
    live_at: Annotated[
        str | None, Option(metavar="HOST:PORT", help="Serve the live page at this address. Implies --live.")
    ] = None
    pace: Annotated[
        float | None,
        Option(
            metavar="X",
            help="In lockstep, run at most X times faster than real time. "
            "By default inf. With --live it is 4, or 1 for advise.",
        ),
    ] = None


@dataclass
class BenchOptions:
    """All the options that `run`, `accept`, `shift` and `advise` have in common."""

    link: LinkOptions
    timing: ClockOptions
    monitors: MonitorOptions
    label: Annotated[str | None, Option(metavar="TEXT", help="The firmware's name, for the report.")] = None
    commit: Annotated[
        str | None,
        Option(
            metavar="TEXT",
            help="The firmware's commit. By default, that of the repository which holds its program.",
        ),
    ] = None
    firmware: Annotated[
        list[Path] | None,
        Option(
            metavar="FILE", help="The firmware's image or project, whose hash goes into the seal. Repeatable."
        ),
    ] = None
    out: Out = None
    trace_link: TraceToFile = False
    units: UnitsOption = None

    def for_run(
        self, controls: list[str] | None, command: Sequence[str] | None = None, live_pace: float = _LIVE_PACE
    ) -> "RunOptions":
        """Return the options of a run, given the values of `--controls` and the firmware's command.

        `live_pace` is the default of `--pace` with `--live`. Raises `InputError` if the options do not go together.
        """
        from bench.running.options import RunOptions

        timing = self.timing
        monitors = self.monitors
        pace = monitors.pace
        if pace is None and (monitors.live or monitors.live_at) and timing.clock is ClockName.LOCKSTEP:
            pace = live_pace
        return RunOptions(
            controls=split_names(controls),
            command=command or (),
            listen=self.link.listen,
            connect=self.link.connect,
            wiring=self.link.wiring,
            expose=self.link.expose,
            clock=timing.clock.value,
            wait_s=math.inf if timing.debugger else timing.wait,
            timeout_s=math.inf if timing.debugger else timing.timeout,
            influx=monitors.influx,
            live=monitors.live,
            live_at=monitors.live_at,
            pace=pace,
            label=self.label,
            commit=self.commit,
            firmware=self.firmware or (),
            out=self.out,
            trace_link=self.trace_link,
            share_terminal=bool(timing.debugger and command and sys.stdin and sys.stdin.isatty()),
            units=None if self.units is None else self.units.value,
            say=say,
            showing=open_browser,
        )
