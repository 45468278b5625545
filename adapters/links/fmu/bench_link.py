"""This module makes a model the controller: it steps the model once for each image, and acknowledges for it.

The model's time is the twin's. Every step is one cycle long, which suits a model with a fixed step too. Where a link
fault has kept images back, the model takes those steps with its old inputs, as a PLC goes on scanning.
"""

import asyncio
import itertools
import logging
from contextlib import suppress
from typing import Any

from adapters.links.address import Address
from adapters.links.fmu.archive import Archive
from adapters.links.fmu.binding import Binding
from adapters.links.fmu.description import Description
from adapters.links.fmu.process import GRACE_S, ModelError, ModelProcess, model_process
from adapters.links.inbox import Inbox
from adapters.links.link import RUN, STATE, TICK, LinkError, Values
from adapters.links.logs import limited
from adapters.links.polled import PolledCommands
from adapters.wiring.wiring import Wiring
from twin.core.signals import RUNNING, WRAP
from twin.errors import InputError

_log = limited(logging.getLogger(__name__))


class FmuLink:
    """The `Link` of a bench whose controller is a model. Each run is served by a task, and a process, of its own."""

    def __init__(
        self,
        address: Address,
        wiring: Wiring,
        inbox: Inbox,
        cycle_ms: int,
        archive: Archive,
        description: Description,
        binding: Binding,
    ) -> None:
        self.url = address.url
        self._address = address
        self._wiring = wiring
        self._inbox = inbox
        self._cycle_ms = cycle_ms
        self._archive = archive
        self._description = description
        self._binding = binding
        self._time = [signal.name for signal in wiring.table.inputs].index("bench.time")
        self._ack = wiring.commands.find("bench.ack")
        self._run: float | None = None  # The number of the run that is being served.
        self._images: asyncio.Queue[Values] = asyncio.Queue()  # Lockstep never lets it hold more than one.
        self._tasks: list[asyncio.Task[None]] = []  # All but the last are ending.

    async def open(self, inputs: Values) -> None:
        _log.info("the FMU %s has the SHA-256 %s", self._archive.path.name, self._archive.digest)
        self.publish(inputs)

    def publish(self, inputs: Values) -> None:
        running = inputs[STATE] == RUNNING and self._inbox.fatal is None
        if not running or inputs[RUN] != self._run:
            self._end_run()
        if not running:
            return
        if self._run is None:
            self._run = inputs[RUN]
            self._images = asyncio.Queue()
            ending = [task for task in self._tasks if not task.done()]
            self._tasks = [*ending, asyncio.create_task(self._serve_run(self._images, ending))]
        self._images.put_nowait(inputs.copy())

    async def close(self) -> None:
        self._end_run()
        tasks = self._tasks
        self._tasks = []
        if tasks:
            await asyncio.wait(tasks)
        for task in tasks:
            if not task.cancelled():
                task.result()

    def _end_run(self) -> None:
        if self._run is not None:
            self._run = None
            self._tasks[-1].cancel()

    async def _serve_run(self, images: asyncio.Queue[Values], ending: list[asyncio.Task[None]]) -> None:
        for remark in self._binding.remarks:
            self._inbox.remark(remark)
        if ending:  # The model's licence may allow only one instance.
            await asyncio.wait(ending)
        try:
            async with model_process() as model:
                await self._load(model)
                await self._control(model, images)
        except OSError as error:
            self._fail(LinkError(f"no process could be started for the FMU: {error.strerror}"))
        except (InputError, LinkError) as error:
            self._fail(error)

    def _fail(self, error: InputError | LinkError) -> None:
        self._inbox.trouble = None
        self._inbox.mark_lost(str(error))
        self._inbox.fail(error)

    async def _load(self, model: ModelProcess) -> None:
        description = self._description
        source = (str(self._archive.path), self._archive.digest)
        names = (description.version, description.identifier, description.token)
        inputs = [(variable.type, variable.reference) for variable in self._binding.inputs.values()]
        outputs = [(variable.type, variable.reference) for variable in self._binding.outputs.values()]
        try:
            await self._call(model, "while it was being loaded", "load", *source, *names, inputs, outputs)
        except LinkError as error:
            raise self._address.error(str(error)) from None

    async def _control(self, model: ModelProcess, images: asyncio.Queue[Values]) -> None:
        """Answer one image after another, until this task is cancelled."""
        commands = PolledCommands(self._inbox)
        steps = itertools.count()
        image = await images.get()
        inputs = self._inputs_in(image)
        await self._call(model, "in its initialisation", "initialise", inputs)
        try:
            while True:
                raws = self._inbox.raws.copy()
                raws[list(self._binding.outputs)] = await self._step(model, inputs, next(steps))
                raws[self._ack] = image[TICK]
                commands.take(raws)
                shown_ms = image[self._time]
                image = await images.get()
                for _ in range(cycles_in(int(image[self._time] - shown_ms), self._cycle_ms) - 1):
                    await self._step(model, inputs, next(steps))
                inputs = self._inputs_in(image)
        finally:
            if not model.busy:
                # The run is over, and nothing can change its result.
                with suppress(ModelError, TimeoutError):
                    async with asyncio.timeout(GRACE_S):
                        await model.call("end")

    def _inputs_in(self, image: Values) -> list[float]:
        raws = self._wiring.inputs.encode(image).tolist()
        return [raws[wire] for wire in self._binding.inputs]

    async def _step(self, model: ModelProcess, inputs: list[float], number: int) -> Any:
        time_s = number * self._cycle_ms / 1000
        return await self._call(
            model, f"in its step at {time_s:.3f} s", "step", inputs, time_s, self._cycle_ms / 1000
        )

    async def _call(self, model: ModelProcess, when: str, method: str, *arguments: object) -> Any:
        # The runner quotes this if its wait runs out. It is no loss of the link, since the model may only be slow.
        self._inbox.trouble = f"the FMU hangs, or is too slow, {when}"
        try:
            value = await model.call(method, *arguments)
        except ModelError as error:
            raise LinkError(f"the FMU {error.how} {when}{error.detail}") from None
        self._inbox.trouble = None
        return value


def cycles_in(advance_ms: int, cycle_ms: int) -> int:
    """Return how many cycles have passed while `bench.time` has advanced by so much.

    That clock wraps, so the answer is the fewest cycles that fit. Raises `LinkError` if no number does.
    """
    for wraps in range(cycle_ms + 1):
        cycles, rest = divmod(advance_ms % WRAP + wraps * WRAP, cycle_ms)
        if cycles and not rest:
            return cycles
    raise LinkError(
        f"the twin's clock advanced by {advance_ms % WRAP} ms, which is no number of cycles of {cycle_ms} ms"
    )
