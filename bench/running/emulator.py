"""A built-in controller at the other end of a link, as firmware would be."""

from collections.abc import Collection

import numpy as np

from adapters.links.link import ControllerPort
from adapters.wiring.wires import Wiring
from bench.controllers.built_in import BuiltIn, answer, new_subject
from twin.core.compiled import bind
from twin.core.signals import FINISHED, RUNNING, WRAP, signal_table
from twin.core.site import build_site
from twin.errors import InputError
from twin.inputs.layout import Layout

_UNREAD = ("hump.speed", ".braked", ".released", ".manual", ".left", ".right", ".free_length")


class Emulator:
    """It is configured with the yard's fixed facts, and learns of the train only through signals."""

    def __init__(self, layout: Layout, built_in: BuiltIn, controls: Collection[str] | None) -> None:
        if built_in.name == "adviser":
            raise InputError(
                "the adviser runs in the bench, beside its operators; `advise --listen` serves its hints"
            )
        self.table = signal_table(layout, controls)
        self._layout, self._built_in, self._site = layout, built_in, build_site(layout)
        self._reset()

    def _reset(self) -> None:
        self._subject = new_subject(self._layout, self._built_in, self.table.devices)
        self._answer = bind(answer, self._site, self._subject)

    def check_wiring(self, wiring: Wiring) -> None:
        """Deprived of its inputs it would brake badly, and look like a controller that fails."""
        wired = {wire.signal.name for wire in wiring.wires}
        missing = [s.name for s in self.table.inputs if s.name not in wired and not s.name.endswith(_UNREAD)]
        if missing:
            more = f" and {len(missing) - 3} more" if len(missing) > 3 else ""
            raise InputError(f"{wiring.source}: the emulator needs wires for {', '.join(missing[:3])}{more}")

    async def serve(self, port: ControllerPort) -> int:
        """Control runs until the bench shows that it has finished. Returns the number of exchanges."""
        inputs = np.array([signal.slot for signal in self.table.inputs])
        commands = np.array([signal.slot for signal in self.table.commands])
        names, exchanges = [signal.name for signal in self.table.inputs], 0
        tick, state, run = (names.index(f"bench.{name}") for name in ("tick", "state", "run"))
        try:
            values = await port.open()
            this_run = values[run]
            while values[state] != FINISHED:
                if values[run] != this_run:
                    this_run = values[run]
                    self._reset()
                if values[state] == RUNNING:
                    self._subject.image.inputs[inputs] = values
                    self._answer(self._subject)
                exchanges += 1
                self._subject.answer[-2:] = exchanges % WRAP, values[tick]
                values = await port.exchange(self._subject.answer[commands])
        finally:
            await port.close()
        return exchanges
