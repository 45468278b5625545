"""Prepare the plot of each cut. The curves are thinned, so that a long train's report is small enough to mail."""

import math
from collections import defaultdict
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from adapters.store.record import RunRecord, StoredPassage
from dashboards.report.journeys import Journey, Journeys
from dashboards.report.lanes import Equipment
from dashboards.report.thinning import Floats, thin
from twin.inputs.layout import Layout, Route
from twin.inputs.train import Cut
from twin.planning.plan import CutPlan

View = dict[str, Any]
TOLERANCE_MPS = 0.005  # A thinned curve misses no speed by more than this.
_BEFORE_CREST_M = 5.0
_AFTER_PARK_M = 20.0
# The most radar readings in a report. Noise has no shape to keep, so every nth reading will do.
_RADAR_POINTS = 50_000


def view_makers(run: RunRecord) -> list[Callable[[], View]]:
    """Return a function for each cut, in the order of the train, which makes its data for `cut-plot.js`.

    The data of all the cuts of a long train would take much memory at once.
    """
    layout = run.job.layout
    equipment = Equipment(run.events)
    journeys = Journeys(run, -_BEFORE_CREST_M)
    plans = {plan.cut: plan for plan in run.plan.cuts}
    passages: defaultdict[int, list[StoredPassage]] = defaultdict(list)
    for passage in run.passages:
        passages[passage.cut].append(passage)
    made = (journeys.of(cut.number) for cut in run.job.cuts)
    readings = sum(int(np.isfinite(journey.radar_mps).sum()) for journey in made if journey)
    radar_stride = max(math.ceil(readings / _RADAR_POINTS), 1)

    def view_of(cut: Cut) -> View:
        route = layout.routes[layout.tracks[run.track_of(cut.number)]]
        positions = [layout.positions[index] for index in route.positions]
        plan = plans[cut.number]
        journey = None if cut.no_hump else journeys.of(cut.number)
        view: View = {
            "cut": cut.number,
            "track": cut.track,
            "no_hump": cut.no_hump,
            "rolled_to": route.track,
            "positions": [{"name": p.name, "start_m": p.start_m, "end_m": p.end_m} for p in positions],
            # The plan ends where the last axle leaves the park position.
            "neck_m": max(route.park_end_m, len(plan.speeds_mps)) + _AFTER_PARK_M,
            "planned": _planned(plan),
            "actual": None,
        }
        if journey is not None:
            view |= _measured(journey, passages[cut.number], radar_stride)
            view |= _lanes(layout, route, equipment, cut.number, journey, view["neck_m"])
        return view

    return [partial(view_of, cut) for cut in run.job.cuts]


def _planned(plan: CutPlan) -> View:
    return _curve(np.arange(len(plan.speeds_mps), dtype=float), np.array(plan.speeds_mps))


def _measured(journey: Journey, passages: list[StoredPassage], radar_stride: int) -> View:
    seen = np.flatnonzero(np.isfinite(journey.radar_mps))[::radar_stride]
    return {
        "actual": _curve(journey.places_m, journey.speeds_mps),
        "radar": _points(journey.places_m[seen], journey.radar_mps[seen]),
        "exits": [
            {"position": passage.position, "s_m": journey.place_m(passage.exit_s)} for passage in passages
        ],
    }


def _lanes(
    layout: Layout, route: Route, equipment: Equipment, cut: int, journey: Journey, neck_m: float
) -> View:
    retarders = [layout.retarders[index] for p in route.positions for index in layout.positions[p].retarders]
    switches = [layout.switches[index] for index, _ in route.turns]
    devices = sorted([(r.start_m, r.name) for r in retarders] + [(s.start_m, s.name) for s in switches])
    to_s = journey.first_at_s(neck_m) or float(journey.times_s[-1])
    return {
        "retarders": [equipment.stages(cut, journey, retarder) for retarder in retarders],
        "circuits": [equipment.occupancy(cut, journey, name, to_s) for _, name in devices],
    }


def _curve(places_m: Floats, speeds_mps: Floats) -> View:
    kept = thin(places_m, speeds_mps, TOLERANCE_MPS)
    return _points(places_m[kept], speeds_mps[kept])


def _points(places_m: Floats, speeds_mps: Floats) -> View:
    return {"s_m": places_m.round(2).tolist(), "speed_mps": speeds_mps.round(3).tolist()}
