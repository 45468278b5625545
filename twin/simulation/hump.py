"""A twin put together and ready to step: the model, its state, and the signal image."""

from typing import NamedTuple

from twin.core.bodies import true_bodies
from twin.core.compiled import Records
from twin.core.job import Job
from twin.core.model import Model, State, build_model, new_state, with_pace
from twin.core.signals import Image, new_image
from twin.planning.plan import Plan
from twin.simulation.step import start

LOG_SIZE = 1 << 15


class Hump(NamedTuple):
    model: Model
    state: State
    image: Image

    @property
    def time_s(self) -> float:
        return float(self.state.world["step"][0] * self.model.settings["step_ms"][0] / 1000)

    @property
    def over(self) -> bool:
        return bool(self.state.world["over"][0])

    def drain(self) -> tuple[Records, Records]:
        """Take the events and the trace samples logged since the last call."""
        events, traces, lost = self.state.fill[0].tolist()
        if lost:
            raise OverflowError(f"the twin's log overflowed, and {lost} events were lost")
        self.state.fill[0] = (0, 0, 0)
        return self.state.events[:events].copy(), self.state.traces[:traces].copy()


def build_hump(job: Job, plan: Plan, commanded: bool = False) -> Hump:
    """The twin at time 0, with the plan's speeds as its orders. `commanded`: a controller sets the humping speed."""
    model = with_pace(build_model(job, true_bodies(job)), plan.pace, commanded)
    state = new_state(model, len(job.layout.control_points), LOG_SIZE)
    for passes, cut in zip(state.passes, plan.cuts, strict=True):
        for ordered, planned in zip(passes, cut.passes, strict=False):
            ordered["target_mps"], ordered["planned_entry_mps"] = planned.target_mps, planned.entry_mps
            ordered["w0"] = cut.w0
    hump = Hump(model, state, new_image(job.layout))
    start(*hump)
    return hump
