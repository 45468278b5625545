"""This module makes a wire from an entry, and refuses keys that contradict each other or the signal."""

from collections.abc import Sequence

from adapters.wiring.entries import Entry, Settings
from adapters.wiring.form_keys import fault_raw_of, is_period, read_form
from adapters.wiring.notation import Notation, place_keys_text
from adapters.wiring.pulses import with_pulse_width
from adapters.wiring.spellings import data_type, direction
from adapters.wiring.units import unit_of
from adapters.wiring.wires import Wire
from twin.core.signals import Signal
from twin.errors import InputError


def common_notation(entries: Sequence[Entry], notations: Sequence[Notation]) -> Notation:
    """Return the notation in which the entries give their places. Raises `InputError` unless they all use one."""
    first = _notation_of(entries[0], notations)
    for entry in entries:
        if (notation := _notation_of(entry, notations)) is not first:
            raise entry.error(
                f"it gives its {notation.place_key.name}, and {entries[0].name} its {first.place_key.name}; "
                "a wiring is for one protocol"
            )
    return first


def _notation_of(entry: Entry, notations: Sequence[Notation]) -> Notation:
    used = [notation for notation in notations if notation.place_key.name in entry.settings]
    if len(used) != 1:
        reason = "; a wiring is for one protocol" if used else ""
        raise entry.error(f"give one of {place_keys_text(notations, 'and')}{reason}")
    return used[0]


def build_wire(
    signal: Signal, settings: Settings, defaults: Settings, notation: Notation, notations: Sequence[Notation]
) -> Wire:
    """Return the wire that an entry's settings and its file's defaults describe, with a place in `notation`.

    Raises `InputError` if the settings do not suit the signal, or if a key belongs to another of the `notations`.
    """
    unit = unit_of(settings.get("unit", "km/h" if is_period(settings) else ""), signal)
    form = read_form(signal, settings, unit)
    wire = Wire(
        with_pulse_width(signal, settings),
        data_type(settings["type"]) if "type" in settings else None,
        scale=1.0 if form else settings.get("scale", 1.0),
        offset=settings.get("offset", 0.0),
        unit=unit.name,
        unit_factor=unit.factor,
        unit_zero=unit.zero,
        invert=settings.get("invert", False),
        stage=settings.get("stage"),
        form=form,
        fault_raw=fault_raw_of(signal, settings, form),
    )
    _check_against_signal(wire, settings.get("direction"))
    for other in notations:
        for key in other.columns:
            if key in settings and key not in notation.columns:
                raise InputError(f"{key} goes only with {other.place_noun}")
    return notation.place_wire(wire, settings, defaults)


def _check_against_signal(wire: Wire, given_direction: str | None) -> None:
    signal = wire.signal
    if given_direction is not None and direction(given_direction) != signal.direction:
        way = "goes to" if signal.direction == "input" else "comes from"
        raise InputError(
            f"it {way} the controller, so its direction is {signal.direction}, not {given_direction!r}"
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
        hint = "; use invert to swap 0 and 1" if wire.is_bool else ""
        raise InputError(f"it takes no scale or offset{hint}")
