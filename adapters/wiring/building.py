"""Makes a wire of an entry, and refuses keys that contradict each other or the signal."""

from contextlib import suppress
from dataclasses import replace

from adapters.wiring.entries import Defaults, Fields
from adapters.wiring.places import ADDRESSES, checked_node, checked_topic, modbus_address, width
from adapters.wiring.spellings import data_type, direction, orders, table_name
from adapters.wiring.units import unit_of
from adapters.wiring.wires import ModbusPlace, Protocol, Wire
from twin.core.signals import Signal
from twin.errors import InputError

PLACE_KEYS: dict[Protocol, str] = {"modbus": "address", "mqtt": "topic", "opcua": "node"}


def protocol_of(fields: Fields) -> Protocol:
    given = [protocol for protocol, key in PLACE_KEYS.items() if getattr(fields, key) is not None]
    if len(given) != 1:
        raise InputError(
            "give one of address, topic and node" + "; a wiring is for one protocol" * bool(given)
        )
    return given[0]


def build_wire(signal: Signal, fields: Fields, defaults: Defaults) -> Wire:
    unit = unit_of(fields.unit, signal)
    wire = Wire(
        signal,
        None if fields.type is None else data_type(fields.type),
        scale=fields.scale,
        offset=fields.offset,
        unit=unit.name,
        unit_factor=unit.factor,
        unit_zero=unit.zero,
        invert=fields.invert,
        stage=fields.stage,
    )
    _check_meaning(wire, fields)
    if fields.address is not None:
        return _with_register(wire, fields.address, fields, defaults)
    for key in ("table", "bit", "word_order", "byte_order"):
        if getattr(fields, key) is not None:
            raise InputError(f"{key} goes only with a Modbus address")
    if wire.type is None and defaults.type is not None and not wire.is_bool:
        wire = replace(wire, type=data_type(defaults.type))
    if fields.topic is not None:
        return replace(wire, topic=checked_topic(fields.topic))
    return replace(wire, node=checked_node(fields.node or ""))


def spare_places(fields: Fields, defaults: Defaults) -> list[ModbusPlace]:
    """The Modbus addresses of a row that carries no signal; none if it names no address that can be read."""
    named = fields.table or defaults.table
    count = 1
    with suppress(InputError):
        count = width(data_type(fields.type or defaults.type or "uint16"))
    try:
        table, first, _ = modbus_address(
            "" if fields.address is None else fields.address, None if named is None else table_name(named)
        )
    except InputError:
        return []
    count = 1 if table in ("coil", "discrete") else count
    return [ModbusPlace(table, address) for address in range(first, min(first + count, ADDRESSES))]


def _check_meaning(wire: Wire, fields: Fields) -> None:
    signal = wire.signal
    if fields.direction is not None and direction(fields.direction) != signal.direction:
        way = "goes to" if signal.direction == "input" else "comes from"
        raise InputError(
            f"it {way} the controller, so its direction is {signal.direction}, not {fields.direction!r}"
        )
    if wire.stage is not None and not signal.name.endswith(".stage"):
        raise InputError("only a retarder's stage can be wired as one coil for each stage")
    if wire.stage is not None and not 0 <= wire.stage <= signal.high:
        raise InputError(f"it has stages 1 to {signal.high:g}, and 0 for a release coil, not {wire.stage}")
    if wire.invert and not wire.is_bool:
        raise InputError("only a contact can be inverted, and this is a number")
    if not 1e-12 <= abs(wire.scale) <= 1e12 or abs(wire.offset) > 1e12:
        raise InputError(f"a scale of {wire.scale:g} with an offset of {wire.offset:g} can carry no value")
    if (wire.scale, wire.offset) != (1, 0) and (wire.is_bool or signal.name in ("bench.tick", "bench.ack")):
        raise InputError("it takes no scale or offset" + "; use invert to swap 0 and 1" * wire.is_bool)


def _with_register(wire: Wire, given: int | float | str, fields: Fields, defaults: Defaults) -> Wire:
    named = defaults.table if fields.table is None else fields.table
    table, address, bit = modbus_address(given, None if named is None else table_name(named))
    if fields.bit is not None and bit not in (None, fields.bit):
        raise InputError(f"the address names bit {bit}, but bit is {fields.bit}")
    bit = fields.bit if bit is None else bit
    if table in ("coil", "discrete"):
        if bit is not None or wire.type not in (None, "bool"):
            raise InputError(f"the table {table} holds single bits, so it takes no bit and no type but bool")
        return replace(wire, type="bool", register=ModbusPlace(table, address))
    kind = wire.type
    if bit is not None:
        if not 0 <= bit <= 15:
            raise InputError(f"a register has bits 0 to 15, not {bit}")
        # Lists often give the type of the word that holds the bit.
        if kind not in (None, "bool") and not (wire.is_bool and kind in ("uint16", "int16")):
            raise InputError(f"{given} with bit {bit} is one bit, which cannot be {kind}")
        kind = "bool"
    elif kind is None and defaults.type is not None and not wire.is_bool:
        kind = data_type(defaults.type)
    kind = kind or ("int16" if wire.signal.low < 0 else "uint16")
    if address + width(kind) > ADDRESSES:
        raise InputError(f"{kind} takes {width(kind)} registers, which run past the last, {ADDRESSES - 1}")
    word, byte = orders(fields.word_order, fields.byte_order)
    usual_word, usual_byte = orders(defaults.word_order, defaults.byte_order)
    if bit is None:
        word = (word or usual_word) if width(kind) > 1 else None
        place = ModbusPlace(table, address, None, word or "big", byte or usual_byte or "big")
    elif byte is None and usual_byte == "little":
        raise InputError(
            "the file swaps bytes, so say how this bit is counted: byte_order = 'big' for the register as it "
            "is sent, or 'little' for the swapped word"
        )
    else:
        place = ModbusPlace(table, address, bit ^ 8 if byte == "little" else bit)
    return replace(wire, type=kind, register=place)
