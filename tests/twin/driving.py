"""This module lets a test step a twin by hand, and keeps all that the twin showed."""

import numpy as np

from twin.core.compiled import bind
from twin.core.events import VIOLATIONS, Kind
from twin.core.model import build_model
from twin.field.signal_table import new_image, signal_table
from twin.simulation.building import build_plant, new_state
from twin.simulation.hump import LOG_SIZE, Hump
from twin.simulation.step import cycle, start


class Run:
    """A run with no plan, which records every cycle.

    The switches follow their routes unless `routing` is off. `hold` gives some retarders a fixed stage, by name.
    """

    def __init__(self, job, hold=None, marks_m=(), routing=True):
        self.job = job
        self.routing = routing
        plant = build_plant(job, marks_m=marks_m)
        self.hump = Hump(
            plant, build_model(job, False), new_state(plant, job.layout, LOG_SIZE), new_image(job.layout)
        )
        self.plant, _, self.state, self.image = self.hump
        self.slots = {signal.name: signal.slot for signal in signal_table(job.layout)}
        start(*self.hump)
        self._cycle = bind(cycle, *self.hump)
        self._logs = []
        self._rows = []
        self._cycle_s = job.conditions.cycle_ms / 1000
        for name, stage in (hold or {}).items():
            self.command(f"{name}.stage", stage)
        self._record_cycle()

    def _record_cycle(self):
        self._rows.append(
            (self.image.inputs.values.copy(), self.state.cuts["s_m"].copy(), self.speeds.copy())
        )

    @property
    def speeds(self):
        return self.state.cuts["speed_mps"]

    @property
    def time_s(self):
        return (len(self._rows) - 1) * self._cycle_s

    def command(self, name, value):
        self.image.commands.values[self.slots[name]] = value

    def shows(self, name):
        """Return the present value of an input."""
        return self.image.inputs.values[self.slots[name]]

    def step(self):
        if self.routing:
            self.image.commands.switches["leg"] = self.image.inputs.switches["route"]
        self._cycle(self.image)
        self._record_cycle()
        if len(self._rows) % 500 == 0:
            self._logs.append(self.hump.drain()[0])

    def until(self, done):
        """Step until `done()` is true, and return the run. The test fails if the run ends first."""
        while not done():
            assert not self.hump.over, "the run ended first"
            self.step()
        return self

    def until_s(self, time_s):
        return self.until(lambda: self.time_s >= time_s - 1e-9)

    def until_m(self, s_m, cut=0):
        return self.until(lambda: self.state.cuts["s_m"][cut] >= s_m)

    def finish(self, longest_s=1500):
        self.until(lambda: self.hump.over or self.time_s > longest_s)
        assert self.hump.over, "the run does not end"
        return self

    def events(self, *kinds):
        """Return all events so far that are of these kinds."""
        self._logs.append(self.hump.drain()[0])
        log = np.concatenate(self._logs)
        return log[np.isin(log["kind"], kinds)]

    def violations(self):
        return [Kind(kind) for kind in self.events(*VIOLATIONS)["kind"]]

    def times_s(self):
        return np.arange(len(self._rows)) * self._cycle_s

    def inputs(self):
        """Return all the inputs so far, as [cycle, slot]."""
        return np.array([row[0] for row in self._rows])

    def signal(self, name):
        """Return an input's value in each cycle so far."""
        return np.array([row[0][self.slots[name]] for row in self._rows])

    def places_m(self):
        """Return the place of each cut's first axle, as [cycle, cut]."""
        return np.array([row[1] for row in self._rows])

    def speeds_mps(self):
        return np.array([row[2] for row in self._rows])

    def changes_s(self, name):
        """Return the times at which an input first showed each new value."""
        return self.times_s()[1:][np.diff(self.signal(name)) != 0]

    def time_at_s(self, s_m, cut=0):
        """Return the times at which the cut's first axle was at these places. The cut must not have rolled back."""
        return np.interp(s_m, self.places_m()[:, cut], self.times_s())
