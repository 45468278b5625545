"""This module applies a defect to a built-in controller: to its inputs before it runs, or to its commands after."""

import math
from enum import IntEnum

from bench.controllers.memory import MOST_DELAYED, ControllerUnderTest
from bench.controllers.tracking import route_to
from twin.core.compiled import Record, inner
from twin.core.forces import split_wind
from twin.core.noise import normal
from twin.core.signals import WRAP, Image
from twin.core.site import NONE, Site, permitted_stage


class Effect(IntEnum):
    """What a defect does. `bench.controllers.defects.CATALOGUE` describes the defects that have each effect."""

    LATE_RELEASE = 1
    SPEED_FACTOR = 2
    PREVIOUS_TARGET = 3
    HEAVY_HANDED = 4
    SECOND_RETARDER_UNUSED = 5
    RELEASE_ON_LOST_SHUNT = 6
    TRUSTS_INVALID_RADAR = 7
    CHATTER = 8
    COUNTER_OVERFLOW = 9
    LATCHED_AFTER_LINK_LOSS = 10
    TARGET_OFFSET = 11
    LONG_CUTS_TRUNCATED = 12
    SLOW_SCAN = 13
    NO_BRAKING = 14
    CYCLES_WHEN_EMPTY = 15
    FROZEN_OUTPUTS = 16
    HANG = 17
    SLOW_HUMPING = 18
    OUTPUT_DELAY = 19
    SPEED_TRUNCATED = 20
    SCAN_STALLS = 21
    OCCASIONAL_OFFSET = 22
    SCATTER = 23
    HEAVY_TAILED_SCATTER = 24


STALL_PERIOD_S = 10.0
FROZEN_EVERY = 5  # The outputs freeze for one cut in this many.
OFFSET_EVERY = 25  # The occasional offset is for one cut in this many.
_LINK_GAP_S = 0.5
_EMPTY_APPLICATION_S = 1.0
_DEGREES = 5  # The degrees of freedom of the heavy-tailed error, which has Student's distribution.


@inner
def _applies(site: Site, image: Image, defect: Record, order: Record, cuts_before: int) -> bool:
    """Return whether this order and the weather meet the defect's conditions. A wagon is taken to have four axles."""
    weather = image.inputs.weather[0]
    route = route_to(site, order.track)
    wagons = max(order.axles / 4, 1e-9)
    headwind_mps, crosswind_mps = split_wind(weather.wind_speed, weather.wind_angle)
    values = (  # These are in the order of CONDITIONS.
        order.mass_t / wagons,
        wagons,
        order.length_m / wagons,
        order.target_mps,
        order.entry_mps,
        0.0 if route == NONE else image.inputs.tracks[route].free_length,
        weather.temperature,
        headwind_mps,
        abs(crosswind_mps),
        image.inputs.hump[0].speed,
        float(cuts_before),
    )
    met = True
    for n in range(len(values)):
        met &= defect.lowest[n] <= values[n] <= defect.highest[n]
    return met


@inner
def _offset_mps(defect: Record, order: Record, position: int, cuts_before: int) -> float:
    """Return what the defect adds to this order's target.

    A random offset follows from the signals alone, so a run can be repeated.
    """
    size: float = defect.size
    if defect.effect == Effect.TARGET_OFFSET.value:
        return size
    if defect.effect == Effect.OCCASIONAL_OFFSET.value:
        return size if cuts_before % OFFSET_EVERY == OFFSET_EVERY - 1 else 0.0
    if defect.effect != Effect.SCATTER.value and defect.effect != Effect.HEAVY_TAILED_SCATTER.value:
        return 0.0
    key = defect.key * WRAP + int(order.mass_t * 4)
    draw = normal(key, 0, position, int(order.cut))
    if defect.effect == Effect.HEAVY_TAILED_SCATTER.value:
        squares = 0.0
        for stream in range(1, _DEGREES + 1):
            squares += normal(key, stream, position, int(order.cut)) ** 2
        draw *= math.sqrt((_DEGREES - 2) / squares)
    return size * draw


@inner
def _note_order(at_position: Record, order: Record, inputs: Record) -> None:
    """Start afresh at a position when its order is for a new cut."""
    if order.cut != at_position.cut:
        if at_position.cut != 0.0:
            at_position.cuts_seen += 1
        at_position.cut = order.cut
        at_position.counted_from = inputs.axles_out
        at_position.gone = at_position.was_occupied = at_position.halted = False
        if at_position.cut != 0.0:
            at_position.previous_target_mps = at_position.target_mps
            at_position.target_mps = order.target_mps


@inner
def _halt_if_due(defect: Record, at_position: Record, in_last_retarder: bool) -> None:
    """Set the time until which the controller stands still, under the defects that halt it."""
    if defect.effect == Effect.HANG.value:
        if at_position.cuts_seen >= defect.size:
            defect.halted_until_s = math.inf
    elif defect.effect == Effect.SCAN_STALLS.value:
        if defect.now_s % STALL_PERIOD_S >= STALL_PERIOD_S - defect.size:
            defect.halted_until_s = defect.now_s + 1e-6
    elif defect.effect == Effect.FROZEN_OUTPUTS.value:
        due = at_position.cuts_seen % FROZEN_EVERY == FROZEN_EVERY - 1
        if due and in_last_retarder and at_position.was_occupied and not at_position.halted:
            at_position.halted = True
            defect.halted_until_s = defect.now_s + defect.size


@inner
def distort_inputs(site: Site, tested: ControllerUnderTest, number: int) -> bool:
    """Apply the defect with this index to the inputs. Return whether it halts the controller in this cycle."""
    defect = tested.defects[number]
    image = tested.image
    cycle_s = (image.inputs.bench[0].time - defect.last_ms) % WRAP / 1000 if defect.running else 0.0
    if not defect.running:  # The first wind reading differs from seed to seed, so it serves as the key.
        defect.key = int(image.inputs.weather[0].wind_angle * 10) * WRAP + int(
            image.inputs.weather[0].wind_speed * 10
        )
    defect.now_s += cycle_s
    defect.last_ms = image.inputs.bench[0].time
    defect.running = True
    defect.latched |= cycle_s > _LINK_GAP_S
    for position in range(len(site.positions)):
        inputs = image.inputs.positions[position]
        at_position = tested.at_positions[number, position]
        if not at_position.affected:
            continue
        _note_order(at_position, image.inputs.orders[position, 0], inputs)
        at_position.active = _applies(
            site, image, defect, image.inputs.orders[position, 0], at_position.cuts_seen
        )
        for slot in range(2):
            order = image.inputs.orders[position, slot]
            if _applies(site, image, defect, order, at_position.cuts_seen + slot):
                offset_mps = _offset_mps(defect, order, position, at_position.cuts_seen + slot)
                order.target_mps = max(order.target_mps + offset_mps, 0.0)
        if not at_position.active:
            continue
        if defect.effect == Effect.SPEED_FACTOR.value:
            inputs.speed *= defect.size
        elif defect.effect == Effect.SPEED_TRUNCATED.value:
            inputs.speed = math.floor(inputs.speed / defect.size) * defect.size
        elif defect.effect == Effect.PREVIOUS_TARGET.value and at_position.previous_target_mps > 0.0:
            image.inputs.orders[position, 0].target_mps = at_position.previous_target_mps
        _halt_if_due(
            defect,
            at_position,
            image.inputs.retarders[site.positions[position].end_retarder - 1].occupied > 0.0,
        )
    return bool(defect.now_s < defect.halted_until_s)


@inner
def _mistake_cut_for_gone(
    defect: Record, at_position: Record, inputs: Record, order: Record, occupied: bool
) -> None:
    """Apply the defects that take a cut for gone while it is still in the position."""
    entered = (inputs.axles_in - at_position.counted_from) % WRAP
    at_position.was_occupied |= occupied and entered > 0
    if defect.effect == Effect.RELEASE_ON_LOST_SHUNT.value:
        at_position.gone |= at_position.was_occupied and not occupied
    elif defect.effect == Effect.TRUSTS_INVALID_RADAR.value:
        at_position.gone = not inputs.speed_valid
    elif defect.effect == Effect.COUNTER_OVERFLOW.value:
        at_position.gone |= inputs.axles_in < at_position.counted_from
    elif defect.effect == Effect.LONG_CUTS_TRUNCATED.value:
        at_position.gone |= entered > defect.size and order.axles > defect.size


@inner
def _delayed(defect: Record, at_retarder: Record, stage: float) -> float:
    """Return the stage that goes out, under the defects that make commands late. Any other leaves it as it is."""
    if defect.effect == Effect.LATE_RELEASE.value:
        if stage >= at_retarder.stage:
            at_retarder.stage = stage
            at_retarder.since_s = defect.now_s
        elif defect.now_s - at_retarder.since_s >= defect.size:
            at_retarder.stage = stage
            at_retarder.since_s = defect.now_s - defect.size / 2
    elif defect.effect == Effect.SLOW_SCAN.value:
        if defect.now_s - at_retarder.since_s >= defect.size:
            at_retarder.stage = stage
            at_retarder.since_s = defect.now_s
    elif defect.effect == Effect.OUTPUT_DELAY.value:
        if stage != at_retarder.wanted and at_retarder.sent - at_retarder.arrived < MOST_DELAYED:
            at_retarder.wanted = at_retarder.delayed[at_retarder.sent % MOST_DELAYED] = stage
            at_retarder.due_s[at_retarder.sent % MOST_DELAYED] = defect.now_s + defect.size - 1e-6
            at_retarder.sent += 1
        while (
            at_retarder.arrived < at_retarder.sent
            and at_retarder.due_s[at_retarder.arrived % MOST_DELAYED] <= defect.now_s
        ):
            at_retarder.stage = at_retarder.delayed[at_retarder.arrived % MOST_DELAYED]
            at_retarder.arrived += 1
    else:
        return stage
    going_out: float = at_retarder.stage
    return going_out


@inner
def distort_commands(site: Site, tested: ControllerUnderTest, number: int) -> None:
    """Apply the defect with this index to the commands in `tested.answer`."""
    defect = tested.defects[number]
    image = tested.image
    effect = defect.effect
    if effect == Effect.SLOW_HUMPING.value:
        tested.answer.hump[0].set_speed = min(tested.answer.hump[0].set_speed, defect.size)
    for position in range(len(site.positions)):
        geometry = site.positions[position]
        at_position = tested.at_positions[number, position]
        inputs = image.inputs.positions[position]
        order = image.inputs.orders[position, 0]
        occupied = False
        for index in range(geometry.first_retarder, geometry.end_retarder):
            occupied |= image.inputs.retarders[index].occupied > 0.0
        _mistake_cut_for_gone(defect, at_position, inputs, order, occupied)
        for index in range(geometry.first_retarder, geometry.end_retarder):
            retarder = site.retarders[index]
            at_retarder = tested.at_retarders[number, index]
            stage = _delayed(
                defect, at_retarder, 0.0 if at_position.gone else tested.answer.retarders[index].stage
            )
            if not (at_position.active and at_retarder.affected):
                continue
            if effect == Effect.HEAVY_HANDED.value and stage == 1.0:
                stage = min(2.0, retarder.stages)
            elif effect == Effect.NO_BRAKING.value or (
                effect == Effect.SECOND_RETARDER_UNUSED.value and index > geometry.first_retarder
            ):
                stage = 0.0
            elif effect == Effect.CHATTER.value and occupied and defect.now_s % defect.size < defect.size / 4:
                stage = max(stage - 1.0, 0.0)
            elif effect == Effect.LATCHED_AFTER_LINK_LOSS.value and defect.latched:
                stage = max(stage, min(2, permitted_stage(retarder, order.axle_load_t)))
            elif effect == Effect.CYCLES_WHEN_EMPTY.value and not (occupied or inputs.speed_valid):
                stage = max(stage, 1.0 if defect.now_s % defect.size < _EMPTY_APPLICATION_S else 0.0)
            tested.answer.retarders[index].stage = stage
