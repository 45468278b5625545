"""Reading the field into the signal image, as instruments see it: late, noisy and rounded."""

import math

from twin.core.bodies import Stream
from twin.core.compiled import inlined, inner
from twin.core.model import Model, State
from twin.core.noise import normal
from twin.core.signals import FILL_STEP_M, SPEED_STEP_MPS, WEATHER_STEP, WRAP, Image
from twin.core.site import NONE
from twin.field.circuits import shows_occupied
from twin.field.orders import nearest_wagon_m, refresh_orders, rounded
from twin.motion.pushing import planned_mps

_SLOW_PERIOD_MS = 1000  # track fill and weather are measured this often


@inlined
def _stamp_ms(time_s: float) -> int:
    return math.floor(time_s * 1000 + 1e-6) % WRAP


@inlined
def _radar_mps(model: Model, state: State, position: int) -> float:
    """The radar's reading, or NaN when it has none."""
    equipment, settings, step = model.site.equipment[0], model.settings[0], state.world[0].step
    cut = state.posts[position].cuts[0]
    if cut == NONE or state.cuts[cut].s_m < model.site.positions[position].start_m - equipment.radar_range_m:
        return math.nan
    ago, wrap = equipment.radar_delay_s / settings.step_s, state.speeds_mps.shape[1] - 1
    later, earlier = (
        state.speeds_mps[cut, (step - int(ago)) & wrap],
        state.speeds_mps[cut, (step - int(ago) - 1) & wrap],
    )
    speed_mps = abs(later + (ago - int(ago)) * (earlier - later))
    if speed_mps < equipment.radar_min_mps or speed_mps == 0.0:
        return math.nan
    if settings.radar_noise_mps > 0.0:
        speed_mps += settings.radar_noise_mps * normal(settings.seed, Stream.RADAR.value, position, step)
    return rounded(min(max(speed_mps, 0.0), (WRAP - 1) * SPEED_STEP_MPS), SPEED_STEP_MPS)


@inlined
def _leader_clear(model: Model, state: State, cut: int) -> bool:
    if cut <= 0:  # no order, or the train's first cut
        return False
    leader = state.cuts[cut - 1]
    return bool(leader.cleared_m >= model.site.forks_m[leader.route, state.cuts[cut].route])


@inner
def _measure_slow(model: Model, state: State, image: Image) -> None:
    settings, world, common = model.settings[0], state.world[0], image.common[0]
    common.temperature = rounded(settings.temperature_c, WEATHER_STEP)
    common.wind_speed = rounded(world.wind_mps, WEATHER_STEP)
    common.wind_angle = rounded(world.wind_deg % 360.0, WEATHER_STEP)
    for route in range(len(image.tracks)):
        free_m = (
            nearest_wagon_m(model, state, route, world.placed, False) - model.site.routes[route].park_end_m
        )
        free_m += settings.fill_sigma_m * normal(settings.seed, Stream.FILL.value, route, world.step)
        image.tracks[route].free_length = rounded(max(free_m, 0.0), FILL_STEP_M)


@inlined
def measure(model: Model, state: State, image: Image) -> None:
    """Bring every input up to date, except those that the bench sets: tick, state and run."""
    settings, world, common = model.settings[0], state.world[0], image.common[0]
    time_s, time_ms = world.step * settings.step_s, world.step * settings.step_ms
    if world.orders_stale:
        refresh_orders(model, state, image)
    if time_ms % _SLOW_PERIOD_MS < settings.step_ms * settings.cycle_steps:
        _measure_slow(model, state, image)
    common.time = time_ms % WRAP
    common.hump_speed = rounded(world.train_mps, SPEED_STEP_MPS) if time_s < world.train_gone_s else 0.0
    if settings.commanded:
        common.planned_speed = rounded(planned_mps(model, world.train_m), SPEED_STEP_MPS)
    for index in range(len(image.positions)):
        post, shown = state.posts[index], image.positions[index]
        post.radar_mps = _radar_mps(model, state, index)
        shown.speed_valid = not math.isnan(post.radar_mps)
        shown.speed = post.radar_mps if shown.speed_valid else 0.0
        shown.leader_clear = _leader_clear(model, state, post.cuts[0])
        shown.axles_in, shown.axle_in_time = post.axles_in % WRAP, _stamp_ms(post.in_s)
        shown.axles_out, shown.axle_out_time = post.axles_out % WRAP, _stamp_ms(post.out_s)
    for index in range(len(image.retarders)):
        ramp, shown = state.ramps[index], image.retarders[index]
        at_rest = time_s >= ramp.end_s - 1e-9
        shown.occupied = shows_occupied(model, state, index, time_s)
        shown.braked, shown.released = at_rest and ramp.stage > 0, at_rest and ramp.stage == 0
        shown.manual = ramp.manual
    for index in range(len(image.switches)):
        blades, shown = state.blades[index], image.switches[index]
        at_rest = time_s >= blades.moving_until_s - 1e-9
        shown.occupied = shows_occupied(model, state, len(image.retarders) + index, time_s)
        shown.left, shown.right = at_rest and blades.leg == 0, at_rest and blades.leg == 1
    for index in range(len(image.control_points)):
        counter, shown = state.counters[index], image.control_points[index]
        shown.axles, shown.axle_time = counter.axles % WRAP, _stamp_ms(counter.last_s)
