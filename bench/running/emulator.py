"""This module puts a built-in or a Python controller at the far end of a link, where firmware would be."""

from collections.abc import Callable, Collection, Iterable

import numpy as np

from adapters.links.io_list import fixed_facts
from adapters.links.link import RUN, STATE, TICK, ControllerPort, Values
from adapters.wiring.checks import first_few
from adapters.wiring.forms import Window
from adapters.wiring.wiring import Wiring
from bench.controllers.built_in import BuiltIn, answer, new_controller_under_test
from bench.controllers.python import RunningController
from bench.running.waiting import explaining_waits
from bench.scenario.loading import Scenario
from twin.core.compiled import bind
from twin.core.signals import BENCH, FINISHED, RUNNING, WRAP, Signal
from twin.core.site import build_site
from twin.errors import InputError
from twin.field.cut_list import CUT_LIST
from twin.field.signal_table import new_commands, new_image, signal_table
from twin.inputs.conditions import Conditions
from twin.inputs.layout import Layout

# The endings of the names of the inputs that need no wire.
_UNREAD_WITH_OWN_TARGETS = (".braked", ".released", ".manual", ".left", ".right")
_UNREAD = (*_UNREAD_WITH_OWN_TARGETS, "hump.speed", ".free_length")


class Emulator:
    """A built-in controller for the devices in `controls`, which answers images from a link.

    Like firmware, it is configured with the yard's fixed facts, and learns of the train only through signals. Raises
    `InputError` for the adviser, which `AdvisedEmulator` serves.
    """

    def __init__(
        self,
        layout: Layout,
        built_in: BuiltIn,
        controls: Collection[str] | None,
        choosing_for: Conditions | None = None,
    ) -> None:
        """With `choosing_for`, the controller chooses its own targets, and takes its settings from those conditions."""
        if built_in.name == "adviser":
            raise InputError(
                "the adviser runs in the bench, beside its operators; `advise --listen` serves its hints. "
                "With --targets own, it runs here"
            )
        self.table = signal_table(layout, controls, "plan" if choosing_for is None else "own")
        self._choosing_for = choosing_for
        self._layout = layout
        self._built_in = built_in
        self._site = build_site(layout)
        self.exchanges = 0
        self._reset()

    def _reset(self) -> None:
        self._tested = new_controller_under_test(
            self._layout,
            self._built_in,
            self.table.devices,
            new_image(self._layout),
            new_commands(self._layout),
            self._choosing_for,
        )
        self._answer = bind(answer, self._site, self._tested)

    def check_wiring(self, wiring: Wiring) -> None:
        """Take the wiring's signals as the emulator's own. Raises `InputError` if one that it needs has no wire.

        Without that signal the emulator would brake badly, and look like a controller that fails.
        """
        unread = _UNREAD if self._choosing_for is None else _UNREAD_WITH_OWN_TARGETS
        inputs = [s for s in self.table.inputs if not s.name.endswith(unread) and s.device != CUT_LIST]
        require_wires(
            wiring, [*inputs, *(s for s in self.table.commands if s.given == "always" and s.device != BENCH)]
        )
        self.table = wiring.table

    def _prepare_orders(self) -> None:
        """Complete the orders in the image before the controller reads them. Only the adviser has anything to add."""

    def answer(self, inputs: Values) -> Values:
        """Return the commands that answer one image. Both are in the order of `table`."""
        tested = self._tested
        if inputs[STATE] == RUNNING:
            tested.image.inputs.values[self.table.input_slots] = inputs
            self._prepare_orders()
            self._answer(tested)
        self.exchanges += 1
        tested.answer.bench["heartbeat"] = self.exchanges % WRAP
        tested.answer.bench["ack"] = inputs[TICK]
        return tested.answer.values[self.table.command_slots]

    async def serve(self, port: ControllerPort, say: Callable[[str], None] = lambda text: None) -> int:
        """Control one run after another until the bench shows that it has finished. Return the number of exchanges.

        `say` is told why a wait for the bench goes on.
        """
        try:
            async with explaining_waits(port, lambda: self.exchanges, say):
                inputs = await port.open()
                run_number = inputs[RUN]
                while inputs[STATE] != FINISHED:
                    if inputs[RUN] != run_number:
                        run_number = inputs[RUN]
                        self._reset()
                    inputs = await port.exchange(self.answer(inputs))
        finally:
            await port.close()
        return self.exchanges


class PythonEmulator(Emulator):
    """The user's Python controller at the far end of a link. `answer` raises `Crash` if it fails."""

    def __init__(self, scenario: Scenario, controls: Collection[str] | None) -> None:
        assert scenario.python is not None
        self._controller = scenario.python
        self._job = scenario.job
        self.table = scenario.signals(controls)
        self.exchanges = 0
        self._reset()

    def _reset(self) -> None:
        self._running = RunningController(
            self._controller, self._job, self.table, fixed_facts(self._job, self.table)
        )

    def check_wiring(self, wiring: Wiring) -> None:
        """Take the wiring's signals as the controller's own. Only its author knows which of them it needs."""
        require_wires(wiring, [signal for signal in self.table.inputs if signal.device == BENCH])
        self.table = wiring.table
        self._reset()

    def answer(self, inputs: Values) -> Values:
        """Return the commands that answer one image. Both are in the order of `table`."""
        commands = self._running.answer(inputs.copy()) if inputs[STATE] == RUNNING else self._running.commands
        self.exchanges += 1
        own = {"bench.heartbeat": self.exchanges % WRAP, "bench.ack": inputs[TICK]}
        return np.array(
            [own.get(signal.name, value) for signal, value in zip(self.table.commands, commands, strict=True)]
        )


def require_wires(wiring: Wiring, signals: Iterable[Signal]) -> None:
    """Raise `InputError` unless each of these signals has a wire that carries its value."""
    wired = {wire.signal.name for wire in wiring.wires if not isinstance(wire.form, Window)}
    if missing := [signal.name for signal in signals if signal.name not in wired]:
        raise InputError(f"{wiring.source}: the emulator needs wires for {first_few(missing, 3)}")
