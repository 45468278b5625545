"""This module passes commands to an inbox for a link that reads all of them again and again."""

import numpy as np

from adapters.links.inbox import Inbox
from adapters.wiring.wires import Values


class PolledCommands:
    """Takes whole sets of commands. A number that is out of range is refused once, and holds up no other."""

    def __init__(self, inbox: Inbox) -> None:
        self._inbox = inbox
        # Each wire's refused raw number. It is kept as text, so that NaN equals itself.
        self._refused: dict[int, str] = {}

    def begin_run(self) -> None:
        """Forget the refusals, so that the record of the next run shows them too."""
        self._refused = {}

    def take(self, raws: Values) -> None:
        """Give the inbox the raw number of every command wire, all at one instant."""
        numbers = raws.tolist()
        self._refused = {wire: text for wire, text in self._refused.items() if str(numbers[wire]) == text}
        wires = [wire for wire in range(len(numbers)) if wire not in self._refused]
        if self._inbox.write(wires, [numbers[wire] for wire in wires]):
            return
        in_range = self._inbox.wires_in_range(raws)
        self._refused = {wire: str(numbers[wire]) for wire in np.flatnonzero(~in_range).tolist()}
        self._inbox.write(np.flatnonzero(in_range).tolist(), raws[in_range].tolist())
