"""This module lists the kinds of field device, and makes the four functions through which the step reaches them."""

from collections.abc import Callable
from typing import Any

from twin.core.compiled import inlined
from twin.field.circuits import CIRCUITS
from twin.field.clock import BENCH_SIGNALS
from twin.field.control_points import CONTROL_POINTS
from twin.field.cut_list import CUT_LIST_ROWS
from twin.field.declarations import DECLARATIONS
from twin.field.health import HUMP_HEALTH, POSITION_HEALTH
from twin.field.humping_speed import HUMPING_SPEED
from twin.field.orders import ORDERS
from twin.field.positions import POSITIONS
from twin.field.retarders import RETARDERS
from twin.field.switches import SWITCHES
from twin.field.track_gauges import TRACK_GAUGES
from twin.field.weather import WEATHER
from twin.field.wheel_pulses import PULSE_KINDS

# The kinds act in this order, and their signals take slots in it. Add a new kind at the end, so that the order of the
# others stays the same.
KINDS = (
    BENCH_SIGNALS,
    CIRCUITS,
    POSITIONS,
    ORDERS,
    RETARDERS,
    SWITCHES,
    TRACK_GAUGES,
    CONTROL_POINTS,
    HUMPING_SPEED,
    WEATHER,
    DECLARATIONS,
    CUT_LIST_ROWS,
    POSITION_HEALTH,
    HUMP_HEALTH,
    *PULSE_KINDS,
)


def _for_every_kind(behaviour: str, parameters: str) -> Callable[..., None]:
    """Return a compiled function that calls this behaviour of each kind in turn.

    Compiled code cannot loop over a list of functions, so the calls are written out here as source text.
    """
    functions = {
        kind.name: getattr(kind, behaviour) for kind in KINDS if getattr(kind, behaviour) is not None
    }
    calls = "".join(f"\n    {behaviour}_{name}({parameters})" for name in functions)
    namespace: dict[str, Any] = {f"{behaviour}_{name}": function for name, function in functions.items()}
    namespace["__name__"] = __name__
    exec(f"def {behaviour}({parameters}):{calls}", namespace)
    function: Callable[..., None] = namespace[behaviour]
    return inlined(function)


obey = _for_every_kind("obey", "plant, state, time_s")
notice_axle = _for_every_kind(
    "notice_axle", "plant, state, axle, from_segment, to_segment, direction, time_s"
)
show = _for_every_kind("show", "plant, model, state, inputs, time_s")
derive = _for_every_kind("derive", "plant, state, inputs")
