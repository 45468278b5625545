"""What a defect does to a built-in controller: to its inputs before it runs, or to its commands afterwards."""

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
FROZEN_EVERY = 5  # cuts
OFFSET_EVERY = 25
_LINK_GAP_S = 0.5
_EMPTY_APPLICATION_S = 1.0
_DEGREES = 5  # of the Student distribution


@inner
def _applies(site: Site, image: Image, flaw: Record, order: Record, cuts_before: int) -> bool:
    """Whether this order and the weather meet the defect's conditions. A wagon is taken to have four axles."""
    weather = image.inputs.weather[0]
    route = route_to(site, order.track)
    wagons = max(order.axles / 4, 1e-9)
    headwind_mps, crosswind_mps = split_wind(weather.wind_speed, weather.wind_angle)
    values = (  # in the order of CONDITIONS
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
        met &= flaw.lowest[n] <= values[n] <= flaw.highest[n]
    return met


@inner
def _offset_mps(flaw: Record, order: Record, position: int, cuts_before: int) -> float:
    """What the defect adds to this order's target. A random offset follows from the signals, so a run repeats."""
    size: float = flaw.size
    if flaw.effect == Effect.TARGET_OFFSET.value:
        return size
    if flaw.effect == Effect.OCCASIONAL_OFFSET.value:
        return size if cuts_before % OFFSET_EVERY == OFFSET_EVERY - 1 else 0.0
    if flaw.effect != Effect.SCATTER.value and flaw.effect != Effect.HEAVY_TAILED_SCATTER.value:
        return 0.0
    key = flaw.key * WRAP + int(order.mass_t * 4)
    draw = normal(key, 0, position, int(order.cut))
    if flaw.effect == Effect.HEAVY_TAILED_SCATTER.value:
        squares = 0.0
        for stream in range(1, _DEGREES + 1):
            squares += normal(key, stream, position, int(order.cut)) ** 2
        draw *= math.sqrt((_DEGREES - 2) / squares)
    return size * draw


@inner
def _follow_order(quirk: Record, order: Record, shown: Record) -> None:
    if order.cut != quirk.cut:
        quirk.cuts_seen += quirk.cut != 0.0
        quirk.cut = order.cut
        quirk.counted_from = shown.axles_out
        quirk.gone = quirk.shunted = quirk.halted = False
        if quirk.cut != 0.0:
            quirk.stale_mps = quirk.target_mps
            quirk.target_mps = order.target_mps


@inner
def _halt_if_due(flaw: Record, quirk: Record, in_last_retarder: bool) -> None:
    if flaw.effect == Effect.HANG.value:
        if quirk.cuts_seen >= flaw.size:
            flaw.halted_until_s = math.inf
    elif flaw.effect == Effect.SCAN_STALLS.value:
        if flaw.now_s % STALL_PERIOD_S >= STALL_PERIOD_S - flaw.size:
            flaw.halted_until_s = flaw.now_s + 1e-6
    elif flaw.effect == Effect.FROZEN_OUTPUTS.value:
        its_turn = quirk.cuts_seen % FROZEN_EVERY == FROZEN_EVERY - 1
        if its_turn and in_last_retarder and quirk.shunted and not quirk.halted:
            quirk.halted = True
            flaw.halted_until_s = flaw.now_s + flaw.size


@inner
def misread(site: Site, tested: ControllerUnderTest, number: int) -> bool:
    """Apply one defect to the inputs. Returns whether it keeps the controller from running in this cycle."""
    flaw = tested.flaws[number]
    image = tested.image
    cycle_s = (image.inputs.bench[0].time - flaw.last_ms) % WRAP / 1000 if flaw.running else 0.0
    if not flaw.running:  # the weather station's first reading differs from seed to seed
        flaw.key = int(image.inputs.weather[0].wind_angle * 10) * WRAP + int(
            image.inputs.weather[0].wind_speed * 10
        )
    flaw.now_s += cycle_s
    flaw.last_ms = image.inputs.bench[0].time
    flaw.running = True
    flaw.latched |= cycle_s > _LINK_GAP_S
    for position in range(len(site.positions)):
        shown = image.inputs.positions[position]
        quirk = tested.quirks[number, position]
        if not quirk.chosen:
            continue
        _follow_order(quirk, image.inputs.orders[position, 0], shown)
        quirk.acting = _applies(site, image, flaw, image.inputs.orders[position, 0], quirk.cuts_seen)
        for slot in range(2):
            order = image.inputs.orders[position, slot]
            if _applies(site, image, flaw, order, quirk.cuts_seen + slot):
                offset_mps = _offset_mps(flaw, order, position, quirk.cuts_seen + slot)
                order.target_mps = max(order.target_mps + offset_mps, 0.0)
        if not quirk.acting:
            continue
        if flaw.effect == Effect.SPEED_FACTOR.value:
            shown.speed *= flaw.size
        elif flaw.effect == Effect.SPEED_TRUNCATED.value:
            shown.speed = math.floor(shown.speed / flaw.size) * flaw.size
        elif flaw.effect == Effect.PREVIOUS_TARGET.value and quirk.stale_mps > 0.0:
            image.inputs.orders[position, 0].target_mps = quirk.stale_mps
        _halt_if_due(
            flaw, quirk, image.inputs.retarders[site.positions[position].end_retarder - 1].occupied > 0.0
        )
    return bool(flaw.now_s < flaw.halted_until_s)


@inner
def _notice_gone(flaw: Record, quirk: Record, shown: Record, order: Record, occupied: bool) -> None:
    """The defects that take a cut for gone while it is still in the position."""
    entered = (shown.axles_in - quirk.counted_from) % WRAP
    quirk.shunted |= occupied and entered > 0
    if flaw.effect == Effect.RELEASE_ON_LOST_SHUNT.value:
        quirk.gone |= quirk.shunted and not occupied
    elif flaw.effect == Effect.TRUSTS_INVALID_RADAR.value:
        quirk.gone = not shown.speed_valid
    elif flaw.effect == Effect.COUNTER_OVERFLOW.value:
        quirk.gone |= shown.axles_in < quirk.counted_from
    elif flaw.effect == Effect.LONG_CUTS_TRUNCATED.value:
        quirk.gone |= entered > flaw.size and order.axles > flaw.size


@inner
def _delayed(flaw: Record, held: Record, stage: float) -> float:
    """The stage that goes out, under the defects that make outputs late."""
    if flaw.effect == Effect.LATE_RELEASE.value:
        if stage >= held.stage:
            held.stage = stage
            held.since_s = flaw.now_s
        elif flaw.now_s - held.since_s >= flaw.size:
            held.stage = stage
            held.since_s = flaw.now_s - flaw.size / 2
    elif flaw.effect == Effect.SLOW_SCAN.value:
        if flaw.now_s - held.since_s >= flaw.size:
            held.stage = stage
            held.since_s = flaw.now_s
    elif flaw.effect == Effect.OUTPUT_DELAY.value:
        if stage != held.wanted and held.sent - held.arrived < MOST_DELAYED:
            held.wanted = held.delayed[held.sent % MOST_DELAYED] = stage
            held.due_s[held.sent % MOST_DELAYED] = flaw.now_s + flaw.size - 1e-6
            held.sent += 1
        while held.arrived < held.sent and held.due_s[held.arrived % MOST_DELAYED] <= flaw.now_s:
            held.stage = held.delayed[held.arrived % MOST_DELAYED]
            held.arrived += 1
    else:
        return stage
    going_out: float = held.stage
    return going_out


@inner
def miscommand(site: Site, tested: ControllerUnderTest, number: int) -> None:
    """Apply one defect to the commands."""
    flaw = tested.flaws[number]
    image = tested.image
    effect = flaw.effect
    if effect == Effect.SLOW_HUMPING.value:
        tested.answer.hump[0].set_speed = min(tested.answer.hump[0].set_speed, flaw.size)
    for position in range(len(site.positions)):
        placed = site.positions[position]
        quirk = tested.quirks[number, position]
        shown = image.inputs.positions[position]
        order = image.inputs.orders[position, 0]
        occupied = False
        for index in range(placed.first_retarder, placed.end_retarder):
            occupied |= image.inputs.retarders[index].occupied > 0.0
        _notice_gone(flaw, quirk, shown, order, occupied)
        for index in range(placed.first_retarder, placed.end_retarder):
            retarder = site.retarders[index]
            held = tested.held[number, index]
            stage = _delayed(flaw, held, 0.0 if quirk.gone else tested.answer.retarders[index].stage)
            if not (quirk.acting and held.chosen):
                continue
            if effect == Effect.HEAVY_HANDED.value and stage == 1.0:
                stage = min(2.0, retarder.stages)
            elif effect == Effect.NO_BRAKING.value or (
                effect == Effect.SECOND_RETARDER_UNUSED.value and index > placed.first_retarder
            ):
                stage = 0.0
            elif effect == Effect.CHATTER.value and occupied and flaw.now_s % flaw.size < flaw.size / 4:
                stage = max(stage - 1.0, 0.0)
            elif effect == Effect.LATCHED_AFTER_LINK_LOSS.value and flaw.latched:
                stage = max(stage, min(2, permitted_stage(retarder, order.axle_load_t)))
            elif effect == Effect.CYCLES_WHEN_EMPTY.value and not (occupied or shown.speed_valid):
                stage = max(stage, 1.0 if flaw.now_s % flaw.size < _EMPTY_APPLICATION_S else 0.0)
            tested.answer.retarders[index].stage = stage
