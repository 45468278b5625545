"""This module checks that a wire can carry the values that its signal takes in a given job.

The top speeds and the coarsest step are our own assumptions. At a position, no cut is faster than one that falls from
the crest with no resistance, and none may be faster than one that entered at the retarders' limit.
"""

import math
from itertools import pairwise
from typing import get_args

import numpy as np

from adapters.wiring.forms import Curve, Period, Scale
from adapters.wiring.wires import WHOLE_WITHIN, DataType, Wire, limits
from twin.core.job import Job
from twin.core.signals import Signal
from twin.errors import InputError
from twin.field.retarders import FULL_PRESSURE_BAR
from twin.inputs.layout import Layout
from twin.inputs.train import shape_of

TOP_SPEED_MPS = 12.0
TOP_HUMPING_MPS = 5.0
# Rounding to this step costs 0.025 m/s at worst: a sixth of the mean error that is allowed by default.
COARSE_STEP_MPS = 0.05
_USUAL_TOP_HUMPING_MPS = 2.2
_SLOWEST_MPS = 0.5  # A wire must be able to show a speed as low as this.
_SPEEDS = ("speed", "target_speed", "cut_entry_speed", "hint_speed", "declared_speed")

# These may be held in a byte, and so wrap sooner.
_COUNTERS = ("axles_in", "axles_out", "axles", "run", "life", "radar_life")
_CLOCKS = ("time", "axle_in_time", "axle_out_time", "axle_time")
_WIDE = [kind for kind in get_args(DataType) if kind.endswith(("32", "64"))]


class WorkingRanges:
    """The values that each signal can take in one job, which are fewer than its declared range allows."""

    def __init__(self, job: Job) -> None:
        conditions = job.conditions
        cuts = job.cuts
        kinds = [[shape_of(wagon, conditions.kinds) for wagon in cut.wagons] for cut in cuts]
        shapes = [list(zip(cut.wagons, of_cut, strict=True)) for cut, of_cut in zip(cuts, kinds, strict=True)]
        all_axles = sum(shape.axles for cut in kinds for shape in cut)
        resistances = [r.mean + 5 * r.sigma for r in conditions.resistances.values()]
        resistances += [wagon.w0 or 0.0 for cut in cuts for wagon in cut.wagons]
        weather = conditions.weather
        self._temperature_c = weather.temperature_c
        self.cycle_ms = conditions.cycle_ms
        self._tops_mps = _top_speeds_mps(
            job.layout, max(conditions.humping_speed_mps, _USUAL_TOP_HUMPING_MPS)
        )
        self._closest_axles_m = min(shape.axle_spacing_m for cut in kinds for shape in cut)
        self._rooms_m = {
            f"T{r.track}": (job.free_m(r) or r.end_m - r.park_end_m) + job.layout.before_track_m(r)
            for r in job.layout.routes
        }
        self._highs: dict[str, float] = {
            **dict.fromkeys(("rows", "row", "wanted_row"), len(cuts)),
            "pressure": FULL_PRESSURE_BAR,
            **dict.fromkeys(("axles_in", "axles_out", "axles"), all_axles),
            **dict.fromkeys(("cut", "hint_cut"), max(cut.number for cut in cuts)),
            "cut_track": max(cut.track for cut in cuts),
            "cut_axles": max(sum(shape.axles for shape in cut) for cut in kinds),
            "cut_mass": max(cut.mass_t for cut in cuts),
            "cut_length": max(map(job.length_m, cuts)),
            "cut_axle_load": max(min(w.mass_t / shape.axles for w, shape in cut) for cut in shapes),
            "cut_resistance": max(resistances) + weather.snow_resistance,
            "cut_drag": max(sum(max(shape.drag) * shape.area_m2 for shape in cut) for cut in kinds),
            "wind_speed": weather.wind_speed_mps * (1 + 4 * conditions.randomness.gust_sigma),
            "cut_class": len(conditions.class_names),
            "wind_angle": 360.0,
            "heartbeat": 1,
            "firmware_version": 1,
        }

    def of(self, signal: Signal) -> tuple[float, float]:
        """Return the lowest and the highest value of the signal in this job, in the signal's own unit."""
        quantity = signal.quantity
        if quantity == "temperature":
            return self._temperature_c, self._temperature_c
        if quantity == "free_length":
            return 0.0, self._rooms_m[signal.device]
        if signal.device == "hump" and signal.unit == "m/s":
            return 0.0, TOP_HUMPING_MPS
        if quantity in _SPEEDS:
            return 0.0, self._tops_mps.get(signal.device, TOP_SPEED_MPS)
        return 0.0, min(self._highs.get(quantity, signal.high), signal.high)

    def closest_axles_ms(self, signal: Signal) -> float:
        """Return the shortest time between two axles at the device of this signal."""
        return (
            1000
            * self._closest_axles_m
            / self._tops_mps.get(signal.device, max(self._tops_mps.values(), default=TOP_SPEED_MPS))
        )


def _top_speeds_mps(layout: Layout, humping_mps: float) -> dict[str, float]:
    """Return, by position, the highest speed that a cut can have there."""
    tops_mps: dict[str, float] = {}
    for route in layout.routes:
        free_fall = humping_mps**2  # This and the next are squared speeds.
        from_limit: dict[str, float] = {}
        for element, start_m, end_m in route.elements:
            gained = 2 * 9.81 * element.grade / 1000 * (end_m - start_m)
            for position in (layout.positions[index] for index in route.positions):
                if start_m < position.end_m and end_m > position.start_m:
                    limit_mps = layout.retarders[position.retarders[0]].type.max_entry_speed_mps
                    from_limit[position.name] = from_limit.get(position.name, limit_mps**2) + max(gained, 0.0)
                    squared = min(max(free_fall, free_fall + gained), from_limit[position.name])
                    tops_mps[position.name] = max(
                        tops_mps.get(position.name, 0.0), math.sqrt(max(squared, 0.0))
                    )
            free_fall += gained
    return {name: min(math.ceil(10 * top_mps) / 10, TOP_SPEED_MPS) for name, top_mps in tops_mps.items()}


def check_range(wire: Wire, ranges: WorkingRanges) -> str | None:
    """Return a warning if the wire is coarse or wraps unexpectedly, and otherwise None.

    Raises `InputError` if the signal's values do not fit the wire.
    """
    signal = wire.signal
    quantity = signal.quantity
    if wire.is_bool:
        return None
    low, high = ranges.of(signal)
    needs = f"{low:g} to {high:g} {signal.unit}".strip() if low != high else f"{low:g} {signal.unit}"
    if wire.type == "bool" and (high > 1 or signal.kind == "real"):
        hint = "; give each coil its stage" if quantity == "stage" else ""
        raise InputError(f"one bit cannot hold {needs}{hint}")
    lowest, highest = limits(wire)
    _check_fault_raw(wire, low, high)
    if isinstance(wire.form, Scale):
        return _check_form(wire, wire.form, low, high)
    wraps = wire.wraps and (
        (wire.type == "int16" and quantity in (*_COUNTERS, *_CLOCKS, "tick", "ack"))
        or (wire.type == "uint8" and quantity in _COUNTERS)
    )
    raws = sorted(_raw(wire, value) for value in (low, high))
    if not wraps and (np.rint(raws[0]) < lowest or np.rint(raws[1]) > highest):
        raise InputError(
            f"this job needs {needs}, which is {raws[0]:.0f} to {raws[1]:.0f} raw, and {wire.type} holds "
            f"{lowest} to {highest}; change the type, scale or offset (value = raw × scale + offset)"
        )
    if wire.type in ("float32", "float64") and not _is_exact_enough(wire, raws):
        raise InputError(f"with this scale and offset, {wire.type} has too few digits for {needs}")
    if quantity in _CLOCKS and wire.type in _WIDE:
        return f"it wraps at 65536 ms, though {wire.type} could count on"
    if highest == np.inf or quantity in _CLOCKS or quantity == "heartbeat":
        return None
    if signal.kind == "int":
        if any(abs(raw - round(raw)) > 1e-9 for raw in (_raw(wire, 0), _raw(wire, 1))) or abs(wire.scale) > 1:
            raise InputError(f"with this scale and offset, {wire.type} cannot hold every whole number")
        return None
    step = abs(wire.scale) / wire.unit_factor
    return _coarse(signal, step, high, needs)


def _coarse(signal: Signal, step: float, high: float, needs: str) -> str | None:
    """Return a warning if one count of a wire is too large a step of its signal."""
    if signal.quantity in ("speed", "target_speed", "declared_speed") and signal.name != "hump.speed":
        if step > COARSE_STEP_MPS:
            return (
                f"one count is {step:.3g} m/s, so rounding alone errs by up to {step / 2:.3g} m/s, which is "
                "much of the braking tolerance; check the scale"
            )
    elif step > max(high / 10, 10 * signal.resolution):
        return f"one count is {step:.3g} {signal.unit}, which is coarse for {needs}; check the scale"
    return None


def _check_fault_raw(wire: Wire, low: float, high: float) -> None:
    if wire.fault_raw is None:
        return
    lowest, highest = limits(wire)
    if not lowest <= wire.fault_raw <= highest:
        raise InputError(
            f"{wire.type} holds {lowest} to {highest}, and so not a fault_raw of {wire.fault_raw:g}"
        )
    # A fault may look like no speed, but never like a speed.
    none, top = (_raw(wire, value) for value in (low, high))
    if min(none, top) <= wire.fault_raw <= max(none, top) and wire.fault_raw != round(none):
        raise InputError(f"a fault_raw of {wire.fault_raw:g} would be read as a speed")


def _check_form(wire: Wire, form: Scale, low: float, high: float) -> str | None:
    """Do what `check_range` does, for a wire whose form is a span, a curve or a period."""
    signal = wire.signal
    unit = wire.unit or signal.unit
    least, most = (value * wire.unit_factor + wire.unit_zero for value in (low, high))
    needs = f"{least:.4g} to {most:.4g} {unit}"
    lowest, highest = limits(wire)
    if isinstance(form, Period):
        if highest < form.longest:
            raise InputError(
                f"a period word goes up to {form.longest}, and {wire.type} holds {lowest} to {highest}"
            )
        slowest = form.constant / (form.longest - 1)
        if slowest > _SLOWEST_MPS * wire.unit_factor or form.constant < most:
            raise InputError(
                f"this job needs {needs}, and with this scale a period word holds {slowest:.4g} to "
                f"{form.constant:.4g}; the speed is scale / raw"
            )
        return _coarse(signal, most**2 / form.constant / wire.unit_factor, high, needs)
    raws, values = zip(*form.points, strict=True)
    what = "curve" if isinstance(form, Curve) else "range"
    if min(raws) < lowest or max(raws) > highest:
        raise InputError(
            f"its {what} goes from {min(raws):g} to {max(raws):g} raw, and {wire.type} holds {lowest} to {highest}"
        )
    if least < min(values) - 1e-9 or most > max(values) + 1e-9:
        raise InputError(
            f"this job needs {needs}, and its {what} covers only {min(values):g} to {max(values):g}"
        )
    if highest == np.inf:
        return None
    steps = (
        abs((value - next_value) / (raw - next_raw))
        for (raw, value), (next_raw, next_value) in pairwise(form.points)
        if min(value, next_value) <= most and max(value, next_value) >= least
    )
    return _coarse(signal, max(steps) / wire.unit_factor, high, needs)


def _is_exact_enough(wire: Wire, raws: list[float]) -> bool:
    """Return whether a float keeps the signal's resolution, although a large offset takes up its digits."""
    spacing = float(np.spacing(np.dtype(wire.type).type(max(map(abs, raws)))))
    step = spacing * abs(wire.scale) / wire.unit_factor
    if wire.signal.kind == "real":
        return step <= wire.signal.resolution
    whole = (_raw(wire, 0).is_integer() and _raw(wire, 1).is_integer()) and spacing <= 1
    return whole or step < WHOLE_WITHIN


def _raw(wire: Wire, value: float) -> float:
    in_unit = value * wire.unit_factor + wire.unit_zero
    return wire.form.raw(in_unit) if wire.form else (in_unit - wire.offset) / wire.scale
