"""Each protocol's default wiring: every signal of the table, in its order, with nothing lost on the way."""

from urllib.parse import quote

from adapters.links.modbus.default_map import default_map
from adapters.wiring.wires import ModbusPlace, Protocol, Wire, Wiring
from twin.core.signals import Signal, SignalTable

NAMESPACE = "urn:humpbench"


def default_topic(signal: Signal) -> str:
    """Relative to the link's prefix. A device's name is escaped, so that it stays one level and no wildcard."""
    side = "in" if signal.direction == "input" else "cmd"
    return f"{side}/{quote(signal.device, safe='')}/{signal.name.rpartition('.')[2]}"


def default_node(signal: Signal) -> str:
    return f"nsu={NAMESPACE};s={signal.name}"


def default_wiring(table: SignalTable, protocol: Protocol) -> Wiring:
    if protocol == "modbus":
        places = default_map(table)
        wires = [
            Wire(signal, place.format, place.scale, register=ModbusPlace("holding", place.address))
            for signal, place in zip(table, places.values(), strict=True)
        ]
    elif protocol == "mqtt":
        wires = [Wire(signal, topic=default_topic(signal)) for signal in table]
    else:
        wires = [Wire(signal, node=default_node(signal)) for signal in table]
    return Wiring(protocol, table, tuple(wires))
