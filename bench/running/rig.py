"""This module joins the twin, its built-in controllers and its record into a rig, which a clock drives."""

import logging
import math
import time
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np

from adapters.links.io_list import fixed_facts
from adapters.links.link import Values
from adapters.store.record import Event, RawCommand
from adapters.store.rows import drain
from adapters.store.schema import Row
from adapters.store.writer import Batch, RowSink
from bench.controllers.built_in import new_controller_under_test, new_memory
from bench.controllers.memory import ControllerKind
from bench.controllers.python import RunningController
from bench.running.loop import advance, new_command_path
from bench.running.options import Progress
from bench.running.signal_log import drain_changes
from bench.running.timing import Timing
from bench.scenario.loading import Scenario
from bench.verdict.temporal.binding import signals_to_log
from twin.core.compiled import Ints, Records, bind
from twin.core.signals import BENCH, HUMP, RUNNING, WRAP, Image, SignalTable
from twin.field.signal_table import new_commands, new_image
from twin.planning.plan import Plan
from twin.simulation.hump import LOG_SIZE, build_hump

_logger = logging.getLogger(__name__)

_FLUSH_S = 0.25
_CYCLES_PER_TURN = 1000
_LONGEST_WATCH_S = 60.0
_CLEARING_S = 3.0  # A track circuit has cleared this long after the last axle has left it.
_CYCLES_BETWEEN_LOOKS = 8  # The twin's buffers cannot fill in so few cycles.


def _taken_commands(channels: Sequence[SignalTable]) -> list[tuple[Ints, Ints | None]]:
    """Return the slots of each channel's commands that count, and their indices unless they all do.

    Of a command that several default maps have, the first channel's counts.
    """
    taken: list[tuple[Ints, Ints | None]] = []
    earlier: set[str] = set()
    for table in channels:
        counts = np.array([signal.name not in earlier for signal in table.commands], bool)
        taken.append((table.command_slots[counts], None if counts.all() else np.flatnonzero(counts)))
        earlier.update(signal.name for signal in table.commands if signal.device != BENCH)
    return taken


class Rig:
    """One run's twin, closed in a loop with its controllers.

    The controller under test works the devices of `table`, and the reference works the rest. `channels` are the
    signals that each link carries, and they must share those devices out. With no channel, the scenario's Python
    controller is under test, or else its built-in one. `run_number` is shown as `bench.run`.
    """

    def __init__(
        self,
        scenario: Scenario,
        plan: Plan,
        table: SignalTable,
        channels: Sequence[SignalTable] = (),
        run_number: int = 1,
    ) -> None:
        if channels and sorted(name for channel in channels for name in channel.devices) != sorted(
            table.devices
        ):
            raise ValueError("each device under test must be on exactly one channel")
        layout = scenario.job.layout
        self.scenario = scenario
        self.job = scenario.job
        self.hump = build_hump(scenario.job, plan, HUMP in table.devices, tables=[table, *channels])
        self.cycle_s = scenario.job.conditions.cycle_ms / 1000
        self.tick = 0
        self.writer: RowSink | None = None
        self.timing = Timing()
        self.on_progress: Callable[[Progress], None] = lambda progress: None
        self.table = table
        python = None if channels else scenario.python
        self._python = (
            None
            if python is None
            else RunningController(python, scenario.job, table, fixed_facts(scenario.job, table))
        )
        self.channel_tables = [table] if python else channels
        self.still_wanted: Callable[[], bool] | None = None  # This can end the controller's work early.
        self.handed_back_s: float | None = None  # When the reference took over from the user's controller.
        self.settle_s = 0.0  # How long the controller keeps its devices after the last cut has left them.
        self.added_to_counters: Mapping[int, float] = {}
        self._counter_slots = np.zeros(0, np.int64)
        self._counter_additions = np.zeros(0)
        self._needed_until_s = -math.inf
        self._reference_kind = ControllerKind[scenario.reference.upper()]
        self._reference = new_memory(
            layout, scenario.controller, table.devices, ControllerKind.OUTSIDE, self._reference_kind
        )
        own_inputs = scenario.controller.defect is not None or table.targets == "own"
        self._tested = new_controller_under_test(
            layout,
            scenario.controller,
            table.devices,
            new_image(layout) if own_inputs else Image(self.hump.image.inputs, new_commands(layout)),
            new_commands(layout),
            scenario.job.conditions if table.targets == "own" else None,
        )
        self._tested.answer.values[:] = self.hump.image.commands.values
        sentences = scenario.criteria.sentences
        self._logged = signals_to_log(sentences, layout, table.devices, channels or [table])
        if (
            self._logged and self.channel_tables
        ):  # The last cut's deadlines must run out while it has its devices.
            self.settle_s = min(max(one.horizon_s for one in sentences), _LONGEST_WATCH_S) + _CLEARING_S
        self._path = new_command_path(scenario, channels or [table], not self.channel_tables, self._logged)
        self._status = self._path.status[0]
        self._status["own_inputs"] = own_inputs
        self._log_fill = self._path.log.count[0]
        self._world = self.hump.state.world[0]
        self._fill = self.hump.state.log_counts[0]
        self._bench_inputs = self.hump.image.inputs.bench[0]
        self._bench_inputs["run"] = run_number
        self._advance = self.bind_loop(advance)
        self._played: list[Batch] = []
        self._events: list[Row] = []
        self._raw_commands: list[Row] = []
        self._flushed_at = time.perf_counter()
        # Whether some cut has yet to leave a device under test.
        self.tested_devices_needed = self._advance(0)

    def bind_loop(self, loop: Callable[..., bool], *more: object) -> Callable[[int], bool]:
        """Compile a loop for this rig, and return it as a function of the number of cycles.

        The loop takes the arguments of `bench.running.loop.advance`, with `more` before the number of cycles.
        """
        return bind(loop, *self.hump, self._reference, self._tested, self._path, *more, 0)

    def images(self, state: int = RUNNING) -> list[Values]:
        """Return the inputs that each channel carries, with this `bench.state`. Running images take the next tick."""
        if state == RUNNING:
            self.tick = self.tick % (WRAP - 1) + 1
        self._bench_inputs["tick"] = self.tick
        self._bench_inputs["state"] = state
        values = self.inputs()
        return [values.take(table.input_slots) for table in self.channel_tables]

    def inputs(self) -> Values:
        """Return all the yard's inputs by slot, as the links show them."""
        values = self.hump.image.inputs.values
        if self.added_to_counters:
            values = values.copy()
            values[self._counter_slots] = (values[self._counter_slots] + self._counter_additions) % WRAP
        return values

    def add_to_counters(self, added: Mapping[int, float]) -> None:
        """Make the links show these inputs, by slot, higher by so much. The twin itself is not changed."""
        self.added_to_counters = added
        self._counter_slots = np.array(list(added), np.int64)
        self._counter_additions = np.array(list(added.values()))

    @cached_property
    def _taken(self) -> list[tuple[Ints, Ints | None]]:
        return _taken_commands(self.channel_tables)

    def receive(self, channel: int, commands: Values) -> None:
        """Take the commands of the channel with this index. They hold until it gives others."""
        slots, indices = self._taken[channel]
        self._tested.answer.values[slots] = commands if indices is None else commands[indices]

    def release_retarders(self) -> None:
        """Set every stage that the controller under test commands to 0."""
        self._tested.answer.retarders["stage"] = 0

    def advance(self, cycles: int) -> None:
        """Run that many cycles, or fewer if the run is over or the twin's buffers need to be flushed."""
        if self._python is not None and not self.handed_back:
            self._advance_with_python(self._python, cycles)
        else:
            self._advance_compiled(cycles)

    def _advance_with_python(self, controller: RunningController, cycles: int) -> None:
        """Give the controller the same cycles as it would get over a link. Raises `Crash` if it fails."""
        for count in range(1, cycles + 1):
            if not self.tested_devices_needed:
                self.let_go()
                return
            if not self.link_down:
                self.receive(0, controller.answer(self.images()[0]))
            self._advance_compiled(1)
            if count % _CYCLES_BETWEEN_LOOKS == 0 and self.buffered_rows > LOG_SIZE // 2:
                return

    def play_back(self, changes: Mapping[int, Iterable[tuple[int, float]]], cycles: int) -> None:
        """Run the first cycles with a record's commands in place of the controller under test.

        `changes` holds the slot and the value of each command, by cycle. The rows stay in the rig until it is flushed.
        """
        commands = self.hump.image.commands.values
        # The reference's memory must follow the run, so the loop runs as usual, but leaves these commands alone.
        self._status["handed_back"] = True
        for start, end in pairwise(sorted({0, cycles, *(cycle for cycle in changes if cycle < cycles)})):
            for slot, value in changes.get(start, ()):
                commands[slot] = value
            while (left := end - round(self.hump.time_s / self.cycle_s)) > 0 and not self.hump.over:
                self.tested_devices_needed = self._advance(left)
                if self.buffered_rows > LOG_SIZE // 2:
                    self._played.append(drain(self.job, self.hump))
        self._status["handed_back"] = False
        self._status["last_sent_s"] = self.hump.time_s
        self._path.commands["received"] = commands[self._path.commands["slot"]]

    @property
    def answered(self) -> Values:
        """The commands by slot, as the controller under test last gave them."""
        return self._tested.answer.values

    def let_go(self) -> None:
        """Hand the devices back once the user's controller has done its work, and note when that was."""
        self.handed_back_s = self.hump.time_s
        self.hand_back()

    def _advance_compiled(self, cycles: int) -> None:
        self.tested_devices_needed = self._advance(cycles) and (
            self.still_wanted is None or self.still_wanted()
        )
        if self.settle_s and not self.handed_back:
            if self.tested_devices_needed:
                self._needed_until_s = self.hump.time_s + self.settle_s
            self.tested_devices_needed = self.hump.time_s < self._needed_until_s

    @property
    def link_down(self) -> bool:
        """Whether an injected fault keeps this cycle's image from the controller."""
        return bool(self._world["link_down"])

    def fall_back(self, channel: int, silent: bool) -> None:
        """Start or end the fallback for the devices of the channel with this index."""
        self._path.channels["silent"][channel] = silent

    @property
    def handed_back(self) -> bool:
        """Whether the reference has taken over the devices under test."""
        return bool(self._status["handed_back"])

    def hand_back(self) -> None:
        """Give the devices under test to the reference controller, for the rest of the run."""
        for kinds in (
            self._reference.position_kinds,
            self._reference.switch_kinds,
            self._reference.hump_kinds,
        ):
            kinds[kinds == ControllerKind.OUTSIDE] = self._reference_kind
        self._status["handed_back"] = True
        self.hump.image.commands.retarders["stage"] = self._reference.ramps["stage"]

    def run_on(self, cycles: int) -> None:
        """Do what `advance` does, but faster, for a caller that will not look at the inputs again.

        The events and the traces are the same. If the reference itself is under test, it works the devices directly.
        Once the last cut has left the last device, a built-in controller with no defect has nothing more to do, so it
        is left out together with its signals.
        """
        scenario = self.scenario
        conditions = self.job.conditions
        plain = not (conditions.faults or self.hump.plant.settings["commanded"][0] or self._logged)
        if plain and scenario.tests_the_reference and not self.channel_tables and self.hump.time_s == 0:
            self.hand_back()  # It is the same controller.
        no_defect = self.handed_back or not (self.channel_tables or self._status["own_inputs"])
        self._status["may_rest"] = plain and no_defect and not conditions.manual
        self.advance(cycles)

    def run_unrecorded(self) -> Iterator[Records]:
        """Run to the end in the fastest way, and yield the twin's events in batches.

        Every cut moves exactly as in a recorded run, but no traces are kept.
        """
        self.hump.state.world["untraced"] = True
        while not self.hump.over:
            self.run_on(_CYCLES_PER_TURN)
            self.drain_signals()
            yield self.hump.drain()[0]

    def cuts_short_of(self, devices: Collection[str]) -> int:
        """Return how many cuts have yet to leave one of these positions, or to reach one of these switches."""
        layout = self.job.layout
        state = self.hump.state
        short = 0
        rolls = ~self.hump.plant.bodies["shunted"]
        for (route_index, *places_m), done in zip(
            state.cuts[rolls][["route", "s_m", "leaves_line_m"]].tolist(),
            state.passages["done"][rolls],
            strict=True,
        ):
            s_m = min(places_m)
            route = layout.routes[route_index]
            ahead = [layout.positions[p].name for rank, p in enumerate(route.positions) if not done[rank]]
            ahead += [layout.switches[s].name for s, _ in route.turns if s_m < layout.switches[s].start_m]
            if any(name in devices for name in ahead):
                short += 1
        return short

    @property
    def neck_clear(self) -> bool:
        """Whether every cut is past its park position, or at rest."""
        cuts = self.hump.state.cuts
        past_park = cuts["cleared_m"] >= self.job.site.routes["park_end_m"][cuts["route"]]
        return bool((past_park | ((cuts["speed_mps"] == 0) & ~cuts["pushed"])).all())

    def note(self, kind: str, value: float, cause: str | None = None, channel: str | None = None) -> None:
        """Record and log an event of the named channel, or of the bench's own timing, at the twin's present time.

        `adapters.store.record.Event` lists the kinds, and says what `value` means for each.
        """
        self.add_event(kind, value, channel=channel, cause=cause)
        _logger.log(
            logging.DEBUG if kind in ("late", "slow") else logging.INFO,  # These may come at every tick.
            "at %.2f s, %s: %s (%.3f s)%s",
            self.hump.time_s,
            "the bench" if channel is None else f"channel {channel}",
            kind,
            value,
            "" if cause is None else f": {cause}",
        )

    def add_event(
        self,
        kind: str,
        value: float,
        *,
        cut: int | None = None,
        device: str | None = None,
        channel: str | None = None,
        cause: str | None = None,
    ) -> None:
        """Add an event to the record at the twin's present time. `cut` is the cut's number in the cut list."""
        self._events.append(
            Event(
                time_s=self.hump.time_s,
                kind=kind,
                cut=cut,
                other=None,
                device=device,
                s_m=None,
                speed_mps=None,
                value=value,
                channel=channel,
                cause=cause,
            )
        )

    def add_raw_command(self, channel: str, wire: str, value: float) -> None:
        """Record that a contact of a command has changed, at the twin's present time."""
        self._raw_commands.append(RawCommand(self.hump.time_s, channel, wire, value))

    def extra_rows(self) -> dict[str, Iterable[Row]]:
        """Return, by table, the new rows that a subclass has for the record besides those of the twin."""
        return {}

    @property
    def buffered_rows(self) -> int:
        """The number of rows in the fullest buffer: that of the twin's events, of its traces, or of the signals."""
        return int(max(self._fill["events"], self._fill["traces"], self._log_fill["changes"]))

    def drain_signals(self) -> list[Row]:
        """Return the logged changes of signals since the last call."""
        return drain_changes(self._path.log, self._logged)

    def flush_if_due(self) -> None:
        """Flush if a quarter of a second has passed since the last flush, or if a buffer is half full."""
        if time.perf_counter() - self._flushed_at > _FLUSH_S or self.buffered_rows > LOG_SIZE // 2:
            self.flush()

    def flush(self) -> None:
        """Hand the new rows to the record's writer, and report the run's progress."""
        assert self.writer is not None
        self._flushed_at = time.perf_counter()
        events = self._events
        self._events = []
        twin_rows = drain(self.job, self.hump)
        health = self.timing.health_rows(self.hump.time_s)
        extra = self.extra_rows() | {"raw_commands": self._raw_commands}
        extra["signals"] = self.drain_signals()
        self._raw_commands = []

        def batch() -> dict[str, Iterable[Row]]:
            rows = twin_rows()
            return {**rows, **extra, "events": [*rows["events"], *events], "health": health}

        while self._played:
            self.writer.put(self._played.pop(0))
        self.writer.put(batch)
        self.writer.check()
        state = self.hump.state
        humped = int(state.world["leading"][0])
        passages = int(state.passages["done"].sum())
        self.on_progress(Progress(self.hump.time_s, humped, len(self.job.cuts), passages))
