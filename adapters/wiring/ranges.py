"""This module checks that a wire can carry the values that its signal takes in a given job.

The top speeds and the coarsest step are our own assumptions.
"""

from typing import get_args

import numpy as np

from adapters.wiring.wires import WHOLE_WITHIN, DataType, Wire, limits
from twin.core.job import Job
from twin.core.signals import Signal
from twin.errors import InputError
from twin.inputs.train import shape_of

TOP_SPEED_MPS = 12.0
TOP_HUMPING_MPS = 5.0
# Rounding to this step costs 0.025 m/s at worst: a sixth of the mean error that is allowed by default.
COARSE_STEP_MPS = 0.05

_COUNTERS = ("axles_in", "axles_out", "axles", "run")  # These may be held in a byte, and so wrap sooner.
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
        self._rooms_m = {f"T{r.track}": job.free_m(r) or r.end_m - r.park_end_m for r in job.layout.routes}
        self._highs: dict[str, float] = {
            **dict.fromkeys(("speed", "target_speed", "cut_entry_speed", "hint_speed"), TOP_SPEED_MPS),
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
            "wind_angle": 360.0,
            "heartbeat": 1,
        }

    def of(self, signal: Signal) -> tuple[float, float]:
        """Return the lowest and the highest value of the signal in this job, in the signal's own unit."""
        quantity = _quantity(signal)
        if quantity == "temperature":
            return self._temperature_c, self._temperature_c
        if quantity == "free_length":
            return 0.0, self._rooms_m[signal.device]
        if signal.device == "hump":
            return 0.0, TOP_HUMPING_MPS
        return 0.0, min(self._highs.get(quantity, signal.high), signal.high)


def _quantity(signal: Signal) -> str:
    return signal.name.rpartition(".")[2].removeprefix("next_")


def check_range(wire: Wire, ranges: WorkingRanges) -> str | None:
    """Return a warning if the wire is coarse or wraps unexpectedly, and otherwise None.

    Raises `InputError` if the signal's values do not fit the wire.
    """
    signal = wire.signal
    quantity = _quantity(wire.signal)
    if wire.is_bool:
        return None
    low, high = ranges.of(signal)
    needs = f"{low:g} to {high:g} {signal.unit}".strip() if low != high else f"{low:g} {signal.unit}"
    if wire.type == "bool" and (high > 1 or signal.kind == "real"):
        hint = "; give each coil its stage" if quantity == "stage" else ""
        raise InputError(f"one bit cannot hold {needs}{hint}")
    lowest, highest = limits(wire)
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
    if quantity in ("speed", "target_speed") and signal.name != "hump.speed":
        if step > COARSE_STEP_MPS:
            return (
                f"one count is {step:.3g} m/s, so rounding alone errs by up to {step / 2:.3g} m/s, which is "
                "much of the braking tolerance; check the scale"
            )
    elif step > max(high / 10, 10 * signal.resolution):
        return f"one count is {step:.3g} {signal.unit}, which is coarse for {needs}; check the scale"
    return None


def _is_exact_enough(wire: Wire, raws: list[float]) -> bool:
    """Return whether a float keeps the signal's resolution, although a large offset takes up its digits."""
    spacing = float(np.spacing(np.dtype(wire.type).type(max(map(abs, raws)))))
    step = spacing * abs(wire.scale) / wire.unit_factor
    if wire.signal.kind == "real":
        return step <= wire.signal.resolution
    whole = (_raw(wire, 0).is_integer() and _raw(wire, 1).is_integer()) and spacing <= 1
    return whole or step < WHOLE_WITHIN


def _raw(wire: Wire, value: float) -> float:
    return (value * wire.unit_factor + wire.unit_zero - wire.offset) / wire.scale
