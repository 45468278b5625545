"""This module reads a wire's form from its keys, and refuses keys that contradict each other or the signal."""

import math
import re
from itertools import pairwise

from adapters.wiring.entries import SPAN_KEYS, Settings
from adapters.wiring.forms import CodeBit, Curve, Form, Period, Span, Window
from adapters.wiring.spellings import choose
from adapters.wiring.units import RADAR_HZ_PER_KMH, WireUnit
from twin.core.signals import BENCH, Signal
from twin.errors import InputError

_RADAR_CLOCK_HZ = 1e6  # That of one common radar, which counts its pulses during a Doppler period.
_KMH_PER_MPS = 3.6
_LARGEST = 1e12
_MOST_POINTS = 256
_AGREEMENT = 0.005  # A scale agrees with a span if they differ by less than this share of the span.
_WINDOW_KEYS = ("on_for", "on_from", "on_below")
_POINT = re.compile(r"(-?\d+(?:\.\d+)?(?:e[-+]?\d+)?)=(-?\d+(?:\.\d+)?(?:e[-+]?\d+)?)")


def is_period(settings: Settings) -> bool:
    """Return whether the keys ask for a radar's period word. Raises `InputError` for an unknown encoding."""
    spellings = {"linear": "", "period": "periodword период період"}
    return "encoding" in settings and choose("encoding", settings["encoding"], spellings) == "period"


def read_form(signal: Signal, settings: Settings, unit: WireUnit) -> Form | None:
    """Return the form that the keys give, or None for a plain scale and offset."""
    chosen = [
        next(key for key in keys if key in settings)
        for keys in (SPAN_KEYS, ("curve",), _WINDOW_KEYS, ("code_bit",), ("stage",), ("pulse_ms",))
        if any(key in settings for key in keys)
    ]
    chosen += ["encoding"] if is_period(settings) else []
    if len(chosen) > 1:
        raise InputError(f"{chosen[0]} and {chosen[1]} are two forms of a wire; keep one")
    if chosen in ([], ["stage"], ["pulse_ms"]):
        return None
    (key,) = chosen
    if signal.device == BENCH or signal.kind == "bool":
        raise InputError(f"it takes no {key}")
    if "offset" in settings or ("scale" in settings and key != "encoding"):
        raise InputError(f"{key} takes the place of a scale and an offset; keep one form")
    if key in _WINDOW_KEYS:
        return _window(signal, settings)
    if key == "code_bit":
        return _code_bit(signal, settings["code_bit"])
    if signal.kind != "real":
        raise InputError(f"{key} is for a measured quantity, and this is a whole number")
    if key == "encoding":
        return _period(signal, settings, unit)
    return _curve(settings["curve"]) if key == "curve" else _span(settings)


def _span(settings: Settings) -> Span:
    if missing := [key for key in SPAN_KEYS if key not in settings]:
        raise InputError(f"a range needs all of {', '.join(SPAN_KEYS)}, and {missing[0]} is missing")
    span = Span(*(float(settings[key]) for key in SPAN_KEYS))
    _check_points(span.points, "range")
    return span


def _curve(text: str) -> Curve:
    words = re.split(r"[\s;]+", re.sub(r"\s*=\s*", "=", text.lower()).strip(" ;"))
    matches = [_POINT.fullmatch(word) for word in words]
    if not all(matches) or not 2 <= len(words) <= _MOST_POINTS:
        raise InputError(
            f'a curve is 2 to {_MOST_POINTS} pairs of a raw number and its value, as in "0=0 900=10 4095=40.5"'
        )
    curve = Curve(tuple((float(match[1]), float(match[2])) for match in matches if match))
    _check_points(curve.points, "curve")
    return curve


def _check_points(points: tuple[tuple[float, float], ...], what: str) -> None:
    for column, name in zip(zip(*points, strict=True), ("raw numbers", "values"), strict=True):
        if not all(abs(number) <= _LARGEST for number in column):
            raise InputError(f"the {name} of a {what} must be within ±{_LARGEST:g}")
        steps = [after - before for before, after in pairwise(column)]
        if not (min(steps) > 0 or max(steps) < 0):
            raise InputError(f"the {name} of a {what} must all rise or all fall")


def _period(signal: Signal, settings: Settings, unit: WireUnit) -> Period:
    if signal.unit != "m/s":
        raise InputError("only a speed can be a period word")
    usual = _RADAR_CLOCK_HZ / RADAR_HZ_PER_KMH * unit.factor / _KMH_PER_MPS
    constant = settings.get("scale", _RADAR_CLOCK_HZ if "Hz" in unit.name else usual)
    if not 0 < constant <= _LARGEST:
        raise InputError(f"the speed is scale / raw, so a scale of {constant:g} can carry no value")
    return Period(float(constant))


def _window(signal: Signal, settings: Settings) -> Window:
    if signal.direction != "input":
        raise InputError("only an input can switch a contact; for a stage's contacts, use stage or code_bit")
    if "on_for" not in settings:
        window = Window(settings.get("on_from"), settings.get("on_below"))
        if window.low is not None and window.high is not None and window.low >= window.high:
            raise InputError("on_from must be less than on_below, or the contact is never on")
        return window
    if signal.kind != "int" or "on_from" in settings or "on_below" in settings:
        raise InputError(
            "on_for is for one value of a whole number; for anything else, use on_from and on_below"
        )
    signal.check(settings["on_for"])
    return Window(float(settings["on_for"]), settings["on_for"] + 1.0)


def _code_bit(signal: Signal, bit: int) -> CodeBit:
    if signal.kind != "int" or (signal.direction == "command" and signal.quantity != "stage"):
        raise InputError("only a stage, or an input that is a whole number, can be a binary code")
    # A spare bit of a stage's code is allowed, since one card may serve retarders with more stages.
    if not 0 <= bit <= 15:
        raise InputError(f"a code has bits 0 to 15, not {bit}")
    return CodeBit(bit)


def fault_raw_of(signal: Signal, settings: Settings, form: Form | None) -> float | None:
    """Return the raw number that the wire carries while its radar is out of order, or None if it has no such number.

    A span that starts above 0 is taken to be one of 4 to 20 mA, and then a fault gives the number for 0 mA.
    """
    is_radar = signal.quantity == "speed" and not signal.common
    if "fault_raw" in settings:
        if not is_radar or isinstance(form, Window):
            raise InputError("fault_raw is for a radar's speed, as a number")
        return float(settings["fault_raw"])
    if is_radar and isinstance(form, Span) and 0 < form.raw_min < form.raw_max:
        return float(max(math.floor(form.raw_min - (form.raw_max - form.raw_min) / 4), 0))
    return 0.0 if is_radar and isinstance(form, Period) else None


def without_unused_span(signal: Signal, settings: Settings) -> tuple[Settings, str | None]:
    """Return a sheet's keys without any range that only describes the wire, and a warning if that may be a mistake.

    Sheets often list a range for every row. It decides the form only if it is whole, and the row has no scale.
    """
    given = [key for key in SPAN_KEYS if key in settings]
    scaled = "scale" in settings or "offset" in settings
    other_form = is_period(settings) or any(key in settings for key in ("curve", *_WINDOW_KEYS))
    if not given or (len(given) == len(SPAN_KEYS) and signal.kind == "real" and not (scaled or other_form)):
        return settings, None
    rest = {key: value for key, value in settings.items() if key not in SPAN_KEYS}
    if other_form or signal.kind == "bool":
        return rest, None
    if len(given) < len(SPAN_KEYS):
        unclear = signal.kind == "real" and not scaled
        return (
            rest,
            "its range is left out, as it needs raw min, raw max, eng min and eng max" if unclear else None,
        )
    raw_min, raw_max, eng_min, eng_max = (settings[key] for key in SPAN_KEYS)
    off = max(
        abs(raw * settings.get("scale", 1.0) + settings.get("offset", 0.0) - value)
        for raw, value in ((raw_min, eng_min), (raw_max, eng_max))
    )
    agree = off <= _AGREEMENT * abs(eng_max - eng_min)
    return rest, None if agree else "its range does not agree with its scale and offset, and is left out"
