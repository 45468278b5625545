"""This module warns of cuts that a plan expects to be too fast for a switch or a speed trap."""

from collections.abc import Iterator, Sequence

import numpy as np

from twin.inputs.layout import Layout


def overspeed_warnings(
    layout: Layout, cut: int, track: int, wheelbase_m: float, speeds_mps: Sequence[float]
) -> Iterator[str]:
    """Yield a warning for the first place at which a cut is too fast. `speeds_mps` are planned, one for each metre."""
    limit_mps = layout.yard.switches.max_speed_mps
    if not speeds_mps or (limit_mps is None and not layout.catch_tracks):
        return
    route = layout.routes[layout.tracks[track]]
    # Each limit has the places between which it applies to the first axle, its speed, and what breaking it means.
    limits = [
        (catch.trigger_m, catch.trigger_m, catch.above_mps, f"be sent into catch track {catch.name}")
        for catch in (layout.catch_tracks[index] for index in route.catch_tracks)
        if catch.above_mps is not None
    ]
    for switch in (layout.switches[index] for index, _ in route.turns):
        points_m = switch.start_m + switch.points_m
        if limit_mps is not None:
            limits.append((points_m, points_m + wheelbase_m, limit_mps, f"take switch {switch.name}"))
    for from_m, to_m, most_mps, what in sorted(limits):
        places_m = np.linspace(from_m, to_m, int(to_m - from_m) + 2)
        speed_mps = np.interp(places_m, np.arange(len(speeds_mps)), speeds_mps).max()
        if speed_mps > most_mps:
            yield f"cut {cut} is expected to {what} at {speed_mps:.2f} m/s, over the limit of {most_mps:g} m/s"
            return
