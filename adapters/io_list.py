"""What a controller's author needs to know: the I/O list, and the fixed facts of the devices."""

from dataclasses import asdict, replace
from typing import Any

from adapters.links.modbus.default_map import default_map
from adapters.wiring.defaults import default_node, default_topic, default_wiring
from adapters.wiring.wires import Protocol, Wire, Wiring
from twin.core.forces import RATED_AXLE_LOAD_T
from twin.core.job import Job
from twin.core.signals import SignalTable

TOPIC_PREFIX = "humpbench"


def io_list(table: SignalTable) -> list[dict[str, Any]]:
    """Each signal, with its place in every default map."""
    registers = default_map(table)
    return [
        _entry(Wire(signal))
        | {
            "modbus": {key: getattr(registers[signal.name], key) for key in ("address", "format", "scale")},
            "mqtt": f"{TOPIC_PREFIX}/{default_topic(signal)}",
            "opcua": default_node(signal),
        }
        for signal in table
    ]


def wired_list(wiring: Wiring) -> list[dict[str, Any]]:
    """Each wire, in its own unit. The other protocols' places are None."""
    return [
        _entry(wire)
        | {
            "modbus": wire.register and asdict(wire.register) | {"format": wire.type, "scale": wire.scale},
            "mqtt": wire.topic,
            "opcua": wire.node,
            "wire": {key: getattr(wire, key) for key in ("type", "scale", "offset", "invert", "stage")},
        }
        for wire in wiring.wires
    ]


def _entry(wire: Wire) -> dict[str, Any]:
    signal = wire.signal
    low = signal.low
    high = signal.high
    if wire.unit:
        low, high = (value * wire.unit_factor + wire.unit_zero for value in (low, high))
    return {
        "name": signal.name,
        "direction": signal.direction,
        "type": signal.kind,
        "unit": wire.unit or signal.unit,
        "min": round(low, 6),
        "max": round(high, 6),
        "meaning": signal.meaning,
    }


def listed_wiring(table: SignalTable, protocol: Protocol) -> Wiring:
    """A default map as a file would give it, which means with whole topics."""
    wiring = default_wiring(table, protocol)
    wires = (replace(wire, topic=wire.topic and f"{TOPIC_PREFIX}/{wire.topic}") for wire in wiring.wires)
    return replace(wiring, wires=tuple(wires))


def fixed_facts(job: Job, table: SignalTable) -> dict[str, Any]:
    """Geometry, forces and delays. Places are in metres from the crest."""
    layout = job.layout
    yard = job.layout.yard
    devices = set(table.devices)
    positions: list[dict[str, Any]] = [
        {
            "name": position.name,
            "start_m": position.start_m,
            "end_m": position.end_m,
            "tracks": [route.track for route in layout.routes if index in route.positions],
            "retarders": [
                {"name": r.name, "start_m": r.start_m, "end_m": r.end_m, **r.type.model_dump()}
                | {"axle_force_kn": 9.81 * r.type.energy_height_m * RATED_AXLE_LOAD_T / (r.end_m - r.start_m)}
                for r in (layout.retarders[n] for n in position.retarders)
            ],
        }
        for index, position in enumerate(layout.positions)
        if position.name in devices
    ]
    profiles = {
        route.track: [
            {
                "start_m": start_m,
                "end_m": end_m,
                **element.model_dump(include={"grade", "turn_deg", "switch"}),
            }
            for element, start_m, end_m in route.elements
        ]
        for route in layout.routes
        if any(route.track in position["tracks"] for position in positions)
    }
    return {
        "cycle_ms": job.conditions.cycle_ms,
        "circuits": yard.circuits.model_dump(),
        "radars": yard.radars.model_dump(),
        "positions": positions,
        "switches": [s._asdict() | yard.switches.model_dump() for s in layout.switches if s.name in devices],
        "control_points": [point._asdict() for point in layout.control_points if point.name in devices],
        "approach": [slope.model_dump() for slope in yard.approach],
        "profiles_by_track": profiles,
    }
