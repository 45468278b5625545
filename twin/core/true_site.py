"""This module builds the site as it truly is: the lasting ways in which a hump departs from its drawing.

They are drawn with the plant's own seed, so every run of a suite or a shift meets the same hump.
"""

import math

import numpy as np

from twin.core.compiled import Floats, Records
from twin.core.job import Job
from twin.core.noise import Stream, mean_one_factors
from twin.core.site import FAR_M, NONE, Site
from twin.inputs.plant import MOST_DEAD_S, Track

_MARKS = ("points", "entry", "exit", "control_point", "trigger")  # These lie at a segment's start.


def true_site(job: Job) -> Site:
    """Return the job's site with its plant's retarders, radars and track. Routes and devices keep their indices."""
    plant = job.conditions.plant
    site = job.site
    if plant.is_ideal:
        return site
    assert plant.seed is not None
    positions = site.positions.copy()
    positions["radar_scale"] = _factors(
        plant.seed, Stream.RADAR_SCALE, plant.radars.scale_spread, len(positions)
    )
    site = site._replace(retarders=_true_retarders(job, plant.seed), positions=positions)
    return _settled(site, plant.track, plant.seed) if plant.track.grade_sigma > 0 else site


def _factors(seed: int, stream: Stream, sigma: float, count: int) -> Floats:
    return mean_one_factors(sigma, np.random.default_rng([seed, stream]).standard_normal(count))


def _true_retarders(job: Job, seed: int) -> Records:
    plant = job.conditions.plant
    common = plant.retarders
    retarders = job.site.retarders.copy()
    count = len(retarders)
    values = {
        "force_factor": common.force_factor
        * _factors(seed, Stream.RETARDER_FORCE, common.force_spread, count),
        "apply_dead_s": common.apply_dead_s
        * _factors(seed, Stream.APPLY_DEAD_TIME, common.dead_spread, count),
        "release_dead_s": common.release_dead_s
        * _factors(seed, Stream.RELEASE_DEAD_TIME, common.dead_spread, count),
    }
    for index, retarder in enumerate(job.layout.retarders):
        for key, value in plant.by_retarder.get(retarder.name, ()):
            if value is not None:
                values[key][index] = value
    retarders["grip"] *= values["force_factor"]
    for key in ("apply_dead_s", "release_dead_s"):
        retarders[key] = np.minimum(values[key], MOST_DEAD_S)
    retarders["fill_curve"] = common.fill_curve
    retarders["exhaust_curve"] = common.exhaust_curve
    if common.passage_sigma is not None:
        retarders["force_sigma"] = common.passage_sigma
    return retarders


def _settled(site: Site, track: Track, seed: int) -> Site:
    """Return the site with an error on every grade past the crest.

    We assume that the error is a first-order autoregressive process along each route. It goes on through a switch
    onto both legs, so routes agree for as long as they share their track.
    """
    site = _divided(site, track.length_m)
    segments = site.segments
    lengths_m = (segments["end_m"] - segments["start_m"]).tolist()
    # Each segment comes after the one that leads to it, so one pass in their order serves every route.
    before = np.full(len(segments), NONE)
    for route, path in zip(site.routes, site.paths, strict=True):
        before[path[1 : route["segments"]]] = path[: route["segments"] - 1]
    draws = (
        track.grade_sigma * np.random.default_rng([seed, Stream.TRACK]).standard_normal(len(segments))
    ).tolist()
    errors = [0.0] * len(segments)
    sunk_m = [0.0] * len(segments)
    settles = _past_crest(segments).tolist()
    for index, earlier in enumerate(before.tolist()):
        if earlier == NONE:
            continue
        sunk_m[index] = sunk_m[earlier] + errors[earlier] / 1000 * lengths_m[earlier]
        if settles[index]:
            apart_m = (lengths_m[earlier] + lengths_m[index]) / 2
            correlation = math.exp(-apart_m / track.length_m) if settles[earlier] else 0.0
            errors[index] = correlation * errors[earlier] + math.sqrt(1 - correlation**2) * draws[index]
    segments["grade"] += errors
    segments["fall_m"] += sunk_m
    return site


def _past_crest(segments: Records) -> Records:
    return (segments["start_m"] >= 0) & (segments["end_m"] < FAR_M)


def _divided(site: Site, longest_m: float) -> Site:
    """Return the site with each long segment past the crest divided evenly, so that its grade can vary."""
    whole = site.segments
    lengths_m = whole["end_m"] - whole["start_m"]
    counts = np.where(_past_crest(whole), np.ceil(lengths_m / longest_m), 1).astype(np.int64)
    firsts = np.cumsum(counts) - counts
    segments = np.repeat(whole, counts)
    part = np.arange(len(segments)) - np.repeat(firsts, counts)
    along_m = part * np.repeat(lengths_m / counts, counts)
    segments["start_m"] += along_m
    segments["fall_m"] += segments["grade"] / 1000 * along_m
    segments["curve_loss"] += segments["k"] * along_m
    later = np.flatnonzero(part > 0)
    segments["end_m"][later - 1] = segments["start_m"][later]
    for name in _MARKS:
        segments[name][later] = NONE
    origins = np.repeat(np.arange(len(whole)), counts)
    rows = [
        np.flatnonzero(np.isin(origins, path[:count], kind="table"))
        for path, count in zip(site.paths, site.routes["segments"], strict=True)
    ]
    routes = site.routes.copy()
    routes["segments"] = [len(row) for row in rows]
    paths = np.zeros((len(rows), routes["segments"].max()), np.int64)
    for path, row in zip(paths, rows, strict=True):
        path[: len(row)] = row
    return site._replace(segments=segments, routes=routes, paths=paths)
