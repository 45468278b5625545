"""This module wires a wheel sensor as pulses, and checks that the link's cycle can carry them."""

from dataclasses import replace

from adapters.wiring.entries import Settings, Wired
from adapters.wiring.ranges import WorkingRanges
from twin.core.signals import Signal
from twin.errors import InputError
from twin.field.wheel_pulses import pulse_timing_ms

USUAL_PULSE_MS = 100.0  # This is assumed.
_LONGEST_PULSE_MS = 1000.0
_PULSES_OF = {"axles_in": "pulse_in", "axles_out": "pulse_out", "axles": "pulse"}


def pulse_name(counter: Signal) -> str | None:
    """Return the name of the signal that gives a counter's axles as pulses, or None if it is no axle counter."""
    quantity = _PULSES_OF.get(counter.quantity)
    return None if quantity is None else f"{counter.device}.{quantity}"


def is_pulse(signal: Signal) -> bool:
    """Return whether the signal is one channel of a wheel sensor."""
    return signal.quantity.removesuffix("_b") in _PULSES_OF.values()


def with_pulse_width(signal: Signal, settings: Settings) -> Signal:
    """Return the signal with the width that the keys give, if it is a pulse. Raises `InputError` for a bad width."""
    if not is_pulse(signal):
        if "pulse_ms" in settings:
            raise InputError("only a wheel sensor gives pulses, so pulse_ms does not go with this signal")
        return signal
    width_ms = settings.get("pulse_ms", USUAL_PULSE_MS)
    if not 0 < width_ms <= _LONGEST_PULSE_MS:
        raise InputError(f"pulse_ms must be more than 0 and at most {_LONGEST_PULSE_MS:g}, not {width_ms:g}")
    return replace(signal, pulse_ms=float(width_ms))


def check_pulses(wired: Wired, ranges: WorkingRanges) -> dict[str, list[int]]:
    """Return the warnings about pulses, each with the indices of its wires.

    Raises `InputError` if the wires of one sensor differ in their widths.
    """
    by_sensor: dict[str, list[int]] = {}
    for index, (_, wire) in enumerate(wired):
        if wire.signal.pulse_ms:
            by_sensor.setdefault(wire.signal.name.removesuffix("_b"), []).append(index)
    warnings: dict[str, list[int]] = {}
    for indices in by_sensor.values():
        first_entry, first = wired[indices[0]]
        for entry, wire in (wired[index] for index in indices):
            if wire.signal.pulse_ms != first.signal.pulse_ms:
                raise entry.error(
                    f"its pulses last {wire.signal.pulse_ms:g} ms, and those of {first_entry.name} "
                    f"{first.signal.pulse_ms:g} ms; one sensor has one width"
                )
        two_channels = any(wired[index][1].signal.name.endswith("_b") for index in indices)
        if "pulse_ms" not in first_entry.settings:
            assumed = (
                f"it is taken to give a pulse of {USUAL_PULSE_MS:g} ms for each axle; pulse_ms sets the width"
            )
            warnings.setdefault(assumed, []).append(indices[0])
        if warning := _timing_warning(first.signal, two_channels, ranges):
            warnings.setdefault(warning, []).append(indices[0])
    return warnings


def _timing_warning(signal: Signal, two_channels: bool, ranges: WorkingRanges) -> str | None:
    cycle_ms = ranges.cycle_ms
    width_ms, lag_ms = pulse_timing_ms(signal.pulse_ms, cycle_ms, two_channels)
    if width_ms + lag_ms + cycle_ms > ranges.closest_axles_ms(signal):
        return (
            f"at a cycle of {cycle_ms} ms, a pulse and its gap take {width_ms + lag_ms + cycle_ms:g} ms, so the "
            "pulses of a fast bogie would be lost in each other; the bench delays them. Shorten the pulse or the cycle"
        )
    if width_ms > signal.pulse_ms:
        lost = "the direction of a pulse" if two_channels and signal.pulse_ms >= cycle_ms else "pulses"
        return (
            f"a cycle of {cycle_ms} ms would lose {lost} of {signal.pulse_ms:g} ms, so the bench lengthens them to "
            f"{width_ms:g} ms; in real time, the controller must read them at least that often"
        )
    return None
