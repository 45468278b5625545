"""Signals that are not among a yard's usual ones: the humping speed, and the adviser's hints."""

import pytest

from adapters.links.inbox import Inbox
from adapters.links.io_list import listed_wiring
from adapters.links.wirings import read_wiring
from adapters.wiring.export import export_wiring
from bench.adviser.panel import hint_table
from tests.kit import scenario
from twin.field.signal_table import signal_table

JOB = scenario().job


@pytest.mark.parametrize("protocol", ["modbus", "mqtt", "opcua", "s7", "fmu"])
@pytest.mark.parametrize("suffix", ["csv", "toml"])
@pytest.mark.parametrize("table", [signal_table(JOB.layout, ["hump"]), hint_table(JOB.layout, None)])
def test_they_can_be_exported_and_wired(tmp_path, table, suffix, protocol):
    wiring, path = listed_wiring(table, protocol), tmp_path / f"wiring.{suffix}"
    export_wiring(path, wiring, JOB)
    read, warnings = read_wiring(path, table, JOB)
    assert (read.wires, warnings) == (wiring.wires, ())


def test_a_plcs_own_float_in_kmh_sets_the_speed(tmp_path):
    (path := tmp_path / "wiring.csv").write_text(
        "signal,address,type,unit\nhump.set_speed,40011,float32,km/h\n"
    )
    inbox = Inbox(read_wiring(path, signal_table(JOB.layout, ["hump"]), JOB)[0])
    assert inbox.write([0], [5.0]) and inbox.values[0] == pytest.approx(1.389, abs=1e-12)
    assert not inbox.write([0], [18.1]) and not inbox.write([0], [float("nan")])
