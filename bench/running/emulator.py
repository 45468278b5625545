"""This module puts a built-in controller at the far end of a link, where firmware would be."""

from collections.abc import Collection

from adapters.links.link import RUN, STATE, TICK, ControllerPort, Values
from adapters.wiring.wiring import Wiring
from bench.controllers.built_in import BuiltIn, answer, new_controller_under_test
from twin.core.compiled import bind
from twin.core.signals import FINISHED, RUNNING, WRAP
from twin.core.site import build_site
from twin.errors import InputError
from twin.field.signal_table import new_commands, new_image, signal_table
from twin.inputs.layout import Layout

# The endings of the names of the inputs that need no wire.
_UNREAD = ("hump.speed", ".braked", ".released", ".manual", ".left", ".right", ".free_length")


class Emulator:
    """A built-in controller for the devices in `controls`, which answers images from a link.

    Like firmware, it is configured with the yard's fixed facts, and learns of the train only through signals. Raises
    `InputError` for the adviser, which cannot be emulated.
    """

    def __init__(self, layout: Layout, built_in: BuiltIn, controls: Collection[str] | None) -> None:
        if built_in.name == "adviser":
            raise InputError(
                "the adviser runs in the bench, beside its operators; `advise --listen` serves its hints"
            )
        self.table = signal_table(layout, controls)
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
        )
        self._answer = bind(answer, self._site, self._tested)

    def check_wiring(self, wiring: Wiring) -> None:
        """Raise `InputError` if an input that the emulator reads has no wire.

        Without that input the emulator would brake badly, and look like a controller that fails.
        """
        wired = {wire.signal.name for wire in wiring.wires}
        missing = [s.name for s in self.table.inputs if s.name not in wired and not s.name.endswith(_UNREAD)]
        if missing:
            more = f" and {len(missing) - 3} more" if len(missing) > 3 else ""
            raise InputError(f"{wiring.source}: the emulator needs wires for {', '.join(missing[:3])}{more}")

    def answer(self, inputs: Values) -> Values:
        """Return the commands that answer one image. Both are in the order of `table`."""
        tested = self._tested
        if inputs[STATE] == RUNNING:
            tested.image.inputs.values[self.table.input_slots] = inputs
            self._answer(tested)
        self.exchanges += 1
        tested.answer.bench["heartbeat"] = self.exchanges % WRAP
        tested.answer.bench["ack"] = inputs[TICK]
        return tested.answer.values[self.table.command_slots]

    async def serve(self, port: ControllerPort) -> int:
        """Control one run after another until the bench shows that it has finished. Return the number of exchanges."""
        try:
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
