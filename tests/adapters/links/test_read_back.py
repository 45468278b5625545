"""When an input that reads back wrongly counts as overwritten."""

import numpy as np
import pytest

from adapters.links.inbox import Inbox
from adapters.links.read_back import ReadBack
from adapters.links.wirings import default_wiring


@pytest.mark.parametrize(
    ("checks", "events", "remark"),
    [
        ([(4, 4), (4, 0), (4, 4), (4, 0)], 2, "the PLC has restarted"),
        ([(4, 4), (5, 4), (6, 5), (6, 6)], 0, None),
        ([(0, 0), (4, 0), (4, 0), (4, 0)], 0, "does not read back"),
        ([(4, 4), (4, 0), (4, 0), (4, 0)], 1, "the PLC has restarted"),
    ],
    ids=["two resets", "writes show late", "writes never show", "overwritten from now on"],
)
def test_what_is_held_against_the_link(table_of, checks, events, remark):
    wiring = default_wiring(table_of("U1"), "modbus")
    inbox = Inbox(wiring)
    read_back = ReadBack(wiring.inputs, inbox)
    for written, held in checks:
        assert read_back.compare({5: held}, np.full(len(wiring.inputs.wires), written)) == (written == held)
    assert len(inbox.hindrances) == events
    assert remark in inbox.remarks[0] if remark else inbox.remarks == []


def test_in_lockstep_the_checks_keep_up_with_the_twin(table_of):
    wiring = default_wiring(table_of("U1"), "modbus")
    read_back = ReadBack(wiring.inputs, Inbox(wiring, True, 0.02))
    before_s = read_back.now_s
    for _ in range(5000):
        read_back.note_image()
    assert read_back.now_s - before_s > 99.9
