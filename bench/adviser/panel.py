"""This module keeps the hints that each position's panel shows, and offers them as signals."""

from collections import deque
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from bench.adviser.adviser import Hint
from bench.adviser.tracking import CutTracker
from twin.core.compiled import Floats, Records
from twin.core.job import Job
from twin.core.signals import SPEED_STEP_MPS, WRAP, Signal, SignalTable
from twin.field.signal_table import signal_table
from twin.inputs.layout import Layout

_DUE_STEP_MS = 100
_LATEST_DUE_MS = 60_000
_HINT = (
    Signal("hint_cut", "The cut that the hint is for; 0 is none"),
    Signal("hint_stage", "The stage to brake it at; 0 is to let it through", high=8),
    Signal(
        "hint_speed",
        "The speed at which it should leave",
        "m/s",
        "real",
        SPEED_STEP_MPS,
        0,
        (WRAP - 1) * SPEED_STEP_MPS,
    ),
    Signal(
        "hint_due",
        "How soon it enters, up to a minute; 0 once it has",
        "ms",
        "real",
        _DUE_STEP_MS,
        0,
        _LATEST_DUE_MS,
    ),
    Signal("hint_final", "The hint will not change again", kind="bool", high=1),
)
_NEXT = tuple(replace(s, name=f"next_{s.name}", meaning=f"As {s.name}, for the cut after") for s in _HINT)


def hint_table(layout: Layout, controls: Collection[str] | None) -> SignalTable:
    """Return the signals that a link carries in an advised run.

    Every position's hints come last. Before them come the signals of the devices in `controls`, which are worked
    from outside the bench, or without any only the bench's, the hump's and the weather's signals.
    """
    table = signal_table(layout, controls or None)
    if not controls:
        common = ("bench", "hump", "weather")
        table = SignalTable(
            (),
            tuple(signal for signal in table.inputs if signal.device in common),
            tuple(signal for signal in table.commands if signal.device in common),
        )
    named = [(position.name, signal) for position in layout.positions for signal in (*_HINT, *_NEXT)]
    hints = (
        replace(s, name=f"{name}.{s.name}", device=name, slot=-1 - n) for n, (name, s) in enumerate(named)
    )
    return replace(table, inputs=(*table.inputs, *hints))


class Panels:
    """The panels of all the positions. Each shows the hints for its next two cuts.

    `shown` is the array of `operator.PANEL` records that the modelled operators read, and `refresh` writes to it.
    """

    def __init__(self, job: Job, shown: Records) -> None:
        self._job = job
        self._shown = shown
        self._queues: list[deque[Hint]] = [deque() for _ in job.layout.positions]
        self._positions = [job.layout.routes[job.layout.tracks[cut.track]].positions for cut in job.cuts]
        self._due_s = np.zeros(shown.shape)

    def position(self, hint: Hint) -> int:
        """Return the index of the position that a hint is for."""
        return self._positions[hint.cut][hint.rank]

    def post(self, hint: Hint) -> None:
        """Queue a hint at its position, in place of any earlier hint for the same cut."""
        queue = self._queues[self.position(hint)]
        others = [queued for queued in queue if queued.cut != hint.cut]
        queue.clear()
        queue.extend(sorted([*others, hint], key=lambda queued: queued.cut))

    def refresh(self, tracker: CutTracker) -> None:
        """Drop the hints of the cuts that have left their positions, and show the next two of each position."""
        for position, queue in enumerate(self._queues):
            if not queue:
                continue
            while queue and tracker.has_left(queue[0].cut, queue[0].rank):
                queue.popleft()
            for slot in range(2):
                row = (0.0,) * 5
                self._due_s[position, slot] = 0.0
                if slot < len(queue):
                    hint = queue[slot]
                    stage, speed_mps, _, _, self._due_s[position, slot] = hint.braking
                    row = (self._job.cuts[hint.cut].number, stage, speed_mps, hint.final, hint.time_s)
                self._shown[position, slot] = row

    def values(self, time_s: float) -> Floats:
        """Return the values of the hint signals at this time, in the order of `hint_table`."""
        due_ms = (
            np.rint(np.clip(1000 * (self._due_s - time_s), 0, _LATEST_DUE_MS) / _DUE_STEP_MS) * _DUE_STEP_MS
        )
        shown = self._shown
        return np.stack(
            (shown["cut"], shown["stage"], shown["speed_mps"], due_ms, shown["final"]), -1
        ).ravel()
