"""This module makes one run follow another as trains do, for a controller that is not told of a new run.

Each run's twin starts afresh. The controller must not notice that: its counters run on, its life counters keep
ticking between two runs, and its switches lie where it left them.
"""

import time
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from adapters.links.link import Values
from bench.running.channel import Channel
from bench.running.rig import Rig
from bench.scenario.loading import Scenario
from twin.core.signals import WRAP, Signal
from twin.field.health import LIFE_PERIOD_MS

SETTLE_S = 2.0  # After the last cut, the link stays for this long, so that pulses end and contacts fall back.
_LIFE = ("life", "radar_life")
_COUNTERS = ("axles_in", "axles_out", "axles", *_LIFE)
_STAMPS = ("axle_in_time", "axle_out_time", "axle_time")


def _slots(signals: Iterable[Signal], quantities: Sequence[str]) -> list[int]:
    return sorted({signal.slot for signal in signals if signal.quantity in quantities})


def is_told_of_runs(channels: Iterable[Channel]) -> bool:
    """Return whether each link that commands a device has a wire for `bench.run`, or starts its controller anew."""
    return all(
        channel.wiring.inputs.find("bench.run") is not None or channel.restarts_controller
        for channel in channels
        if channel.carries_commands
    )


class Continuity:
    """What a controller on these channels has last been shown, from which the next run goes on."""

    def __init__(self, channels: Sequence[Channel]) -> None:
        signals = [signal for channel in channels for signal in channel.wiring.table.inputs]
        self._devices = {name for channel in channels for name in channel.wiring.table.devices}
        self._names = {signal.slot: signal.name for signal in signals}
        self._life = _slots(signals, _LIFE)
        self._counters = _slots(signals, _COUNTERS)
        # A controller that is told of a new run may count on a clock that starts at 0.
        self._clock = [] if is_told_of_runs(channels) else _slots(signals, ["time"])
        self._stamps = _slots(signals, _STAMPS) if self._clock else []
        self._shown: Values | None = None
        self._shown_at = 0.0
        self._switches_right: tuple[str, ...] | None = None

    def leave(self, rig: Rig) -> None:
        """Keep what the rig shows as its controller is let go."""
        self._shown = rig.inputs().copy()
        self._shown_at = time.perf_counter()
        legs = rig.hump.state.switches["leg"]
        switches = zip(rig.job.layout.switches, legs, strict=True)
        self._switches_right = tuple(
            switch.name for switch, leg in switches if leg and switch.name in self._devices
        )

    def with_switches(self, scenario: Scenario) -> Scenario:
        """Return the next scenario, with the switches under test lying as they were left."""
        if self._switches_right is None:
            return scenario
        others = [name for name in scenario.job.conditions.switches_right if name not in self._devices]
        job = scenario.job.with_conditions(switches_right=(*others, *self._switches_right))
        return replace(scenario, job=job)

    def standing(self, ticking: bool) -> Values | None:
        """Return the inputs between two runs, or None before the first. With `ticking`, the life counters go on."""
        if self._shown is None:
            return None
        shown = self._shown.copy()
        if ticking:
            beats = 1000 * (time.perf_counter() - self._shown_at) // LIFE_PERIOD_MS
            shown[self._life] = (shown[self._life] + beats) % WRAP
        return shown

    def join(self, rig: Rig, ticking: bool) -> None:
        """Make the counters of a rig that has yet to run go on from those that were last shown."""
        rig.settle_s = max(rig.settle_s, SETTLE_S)
        if (shown := self.standing(ticking)) is None:
            return
        own = rig.hump.image.inputs.values
        added = np.zeros(len(own))
        running_on = [*self._counters, *self._clock]
        added[running_on] = (shown[running_on] - own[running_on]) % WRAP
        added[self._stamps] = added[self._clock].sum()
        rig.add_to_counters({slot: added[slot] for slot in np.flatnonzero(added).tolist()})

    def added_by_name(self, rig: Rig) -> dict[str, int]:
        """Return what is added to each of the rig's counters, by the signal's name."""
        return {self._names[slot]: int(added) for slot, added in rig.added_to_counters.items()}
