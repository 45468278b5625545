"""The twin with its built-in controllers and its record: what a clock drives."""

import time
from collections.abc import Callable, Collection, Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from adapters.links.link import Values
from adapters.store.rows import drain
from adapters.store.schema import Row
from adapters.store.writer import RecordWriter
from bench.controllers.built_in import new_memory, new_subject
from bench.controllers.memory import Law
from bench.running.loop import LINE, Fallback, Line, advance
from bench.running.options import Progress
from bench.running.timing import Timing
from bench.scenario.loading import Scenario
from twin.core.compiled import Ints, Records, bind
from twin.core.signals import HUMP, RUNNING, WRAP, SignalTable
from twin.inputs.faults import MAX_DELAY_MS
from twin.planning.plan import Plan
from twin.simulation.hump import LOG_SIZE, build_hump

CHANNEL = "main"  # the name of the one link in the record
_FLUSH_S = 0.25
_CYCLES_PER_TURN = 1000


class Rig:
    def __init__(
        self, scenario: Scenario, plan: Plan, table: SignalTable, linked: bool, run_number: int = 1
    ) -> None:
        """The table's devices are a linked or the built-in controller's. The reference has the rest."""
        self.scenario, self.job = scenario, scenario.job
        self.hump = build_hump(scenario.job, plan, HUMP in table.devices)
        self.cycle_s = scenario.job.conditions.cycle_ms / 1000
        self.tick = 0
        self.writer: RecordWriter | None = None
        self.timing = Timing()
        self.on_progress: Callable[[Progress], None] = lambda progress: None
        self._memory = new_memory(
            self.job.layout, scenario.controller, table.devices, Law.OUTSIDE, Law.PREDICTIVE
        )
        self._subject = new_subject(self.job.layout, scenario.controller, table.devices)
        self._line = _new_line(scenario, table, linked)
        self._status, self._world = self._line.status[0], self.hump.state.world[0]
        self._inputs: Ints = np.array([signal.slot for signal in table.inputs])
        self._commands = np.array([signal.slot for signal in table.commands])
        self._common, self._fill = self.hump.image.common[0], self.hump.state.fill[0]
        self._common["run"] = run_number
        self._advance = bind(advance, *self.hump, self._memory, self._subject, self._line, 0)
        self._notes: list[Row] = []
        self._flushed_at = time.perf_counter()
        self.outside_needed = self._advance(0)

    def image(self, state: int = RUNNING) -> Values:
        """The inputs that the link carries. Each running image has the next tick."""
        if state == RUNNING:
            self.tick = self.tick % (WRAP - 1) + 1
        self._common["tick"], self._common["state"] = self.tick, state
        return self.hump.image.inputs.take(self._inputs)

    def advance(self, cycles: int, commands: Values | None = None) -> None:
        if commands is not None:
            self._subject.answer[self._commands] = commands
        self.outside_needed = self._advance(cycles)

    @property
    def link_down(self) -> bool:
        """An injected fault keeps this cycle's image from the controller."""
        return bool(self._world["link_down"])

    def fall_back(self, unheard: bool) -> None:
        self._status["unheard"] = unheard

    def hand_back(self) -> None:
        """The reference controller takes over from the outside one."""
        for laws in (self._memory.position_laws, self._memory.switch_laws, self._memory.hump_laws):
            laws[laws == Law.OUTSIDE] = Law.PREDICTIVE
        self._status["handed_back"] = True
        self.hump.image.stages[:] = self._memory.ramps["stage"]

    def run_unrecorded(self) -> Iterator[Records]:
        """To the end, the fastest way, yielding the events. Every cut moves exactly as in a recorded run."""
        state, controller = self.hump.state, self.scenario.controller
        state.world["untraced"] = True
        if controller.is_reference and not (
            self.job.conditions.faults or self.hump.model.settings["commanded"][0]
        ):
            self.hand_back()  # the same law, without a copy of the signals and a line in between
        while not self.hump.over:
            self.advance(_CYCLES_PER_TURN)
            yield self.hump.drain()[0]
            # No order or circuit matters once the train has gone and the neck is clear, with every beam open.
            settled = not (
                state.ramps["stage"].any() or self.job.conditions.faults or self.job.conditions.manual
            )
            state.world["unwatched"] = settled and self._past_park.all() and not self.outside_needed

    def cuts_short_of(self, devices: Collection[str]) -> int:
        """How many cuts have a pass to make at one of these positions, or have yet to reach one of these switches."""
        layout, state, short = self.job.layout, self.hump.state, 0
        rolls = ~self.hump.model.bodies["shunted"]
        for (route, s_m), done in zip(
            state.cuts[rolls][["route", "s_m"]].tolist(), state.passes["done"][rolls], strict=True
        ):
            way = layout.routes[route]
            due = [layout.positions[p].name for rank, p in enumerate(way.positions) if not done[rank]]
            due += [layout.switches[s].name for s, _ in way.turns if s_m < layout.switches[s].start_m]
            short += any(name in devices for name in due)
        return short

    @property
    def neck_clear(self) -> bool:
        """Every cut is past its park position, or at rest."""
        cuts = self.hump.state.cuts
        return bool((self._past_park | ((cuts["speed_mps"] == 0) & ~cuts["pushed"])).all())

    @property
    def _past_park(self) -> NDArray[np.bool_]:
        cuts = self.hump.state.cuts
        return np.asarray(cuts["cleared_m"] >= self.job.site.routes["park_end_m"][cuts["route"]])

    def note(self, kind: str, value: float, cause: str | None = None) -> None:
        """Record an event of the link or of the bench's own timing, at the twin's present time."""
        self._notes.append((self.hump.time_s, kind, None, None, None, None, None, value, CHANNEL, cause))

    def own_rows(self) -> dict[str, Iterable[Row]]:
        """What a kind of rig has for the record besides the twin's logs."""
        return {}

    def flush_if_due(self) -> None:
        fullest = max(self._fill["events"], self._fill["traces"])
        if time.perf_counter() - self._flushed_at > _FLUSH_S or fullest > LOG_SIZE // 2:
            self.flush()

    def flush(self) -> None:
        """Hand what has been logged to the writer's thread."""
        assert self.writer is not None
        self._flushed_at = time.perf_counter()
        notes, self._notes = self._notes, []
        logged, health = drain(self.job, self.hump), self.timing.health_rows(self.hump.time_s)
        own = self.own_rows()

        def batch() -> dict[str, Iterable[Row]]:
            rows = logged()
            return {**rows, **own, "events": [*rows["events"], *notes], "health": health}

        self.writer.put(batch)
        self.writer.check()
        state = self.hump.state
        humped, passes = int(state.world["leading"][0]), int(state.passes["done"].sum())
        self.on_progress(Progress(self.hump.time_s, humped, len(self.job.cuts), passes))


def _new_line(scenario: Scenario, table: SignalTable, linked: bool) -> Line:
    conditions, status = scenario.job.conditions, np.zeros(1, LINE)
    status["silence_s"], status["in_process"] = scenario.link.silence_s, not linked
    status["fallback"] = Fallback[scenario.link.fallback.upper()]
    slots = np.array([signal.slot for signal in table.commands if signal.device != "bench"], np.int64)
    delays = sum(fault.delay_ms is not None for fault in conditions.faults)
    size = 2 + delays * MAX_DELAY_MS // conditions.cycle_ms
    return Line(status, slots, np.zeros(size), np.zeros((size, len(slots))), np.zeros(len(slots)))
