"""Describe the parts of a run that do not change: the yard, the train, the plan and the limits."""

from itertools import accumulate
from typing import Any

from adapters.store.record import RunRecord
from dashboards.units import Units
from twin.core.bodies import expected_bodies
from twin.design.control_points import point_number
from twin.inputs.layout import Layout
from twin.inputs.train import shape_of


def describe_scene(run: RunRecord) -> dict[str, Any]:
    """Return the scene of a run, as plain JSON for the page."""
    job = run.job
    meta = run.meta
    return {
        "key": f"{meta.run_id}/{meta.scenario}",  # The cases of a suite share their run id.
        "scenario": meta.scenario,
        "started": meta.started,
        "test": meta.test.model_dump(),
        "plant": meta.plant.name,
        "units": Units.of(meta.units).for_scripts(),
        "track_names": job.layout.track_names,
        "advised": run.advised,
        "cycle_ms": job.conditions.cycle_ms,
        "limits": {
            "mean_error_mps": meta.criteria.mean_error_mps,
            "max_error_mps": meta.criteria.max_error_mps,
            "coupling_mps": job.conditions.planning.max_coupling_mps,
        },
        "faults": [fault.describe() for fault in job.conditions.faults],
        "yard": _yard(job.layout),
        "routes": [
            {
                "track": route.track,
                "turns": route.turns,
                "positions": route.positions,
                "points": route.control_points,
                "caps": route.caps,
                "catch_tracks": route.catch_tracks,
                "park_end_m": route.park_end_m,
                "end_m": route.end_m,
                "free_m": job.free_m(route),
            }
            for route in job.layout.routes
        ],
        "cuts": _cuts(run),
    }


def _yard(layout: Layout) -> dict[str, Any]:
    yard = layout.yard
    return {
        "name": yard.name,
        "switch_type": yard.switches.model_dump(),
        "radar_range_m": yard.radars.range_m,
        "switches": [switch._asdict() for switch in layout.switches],
        "retarders": [
            {
                "name": retarder.name,
                "position": retarder.position,
                "start_m": retarder.start_m,
                "end_m": retarder.end_m,
                "stages": len(retarder.type.stage_shares),
            }
            for retarder in layout.retarders
        ],
        "positions": [p._asdict() | {"retarders": list(p.retarders)} for p in layout.positions],
        "points": [p._asdict() | {"number": point_number(p.name)} for p in layout.control_points],
        "caps": [
            {"name": cap.name, "retarders": cap.retarders, "edges_m": cap.edges_m, "working": cap.working}
            for cap in layout.caps
        ],
        "catch_tracks": [
            {"name": c.name, "at_m": c.at_m, "direction": 1 if c.faces else -1, "length_m": c.length_m}
            for c in layout.catch_tracks
        ],
        "profile": _profile(layout),
    }


def _profile(layout: Layout) -> list[tuple[float, float]]:
    """Return the longest route's profile as pairs of place and height, both in metres from the crest."""
    longest = max(layout.routes, key=lambda route: route.end_m)
    behind = [(-slope.length_m, slope.grade) for slope in reversed(layout.yard.approach)]
    ahead = [(placed.element.length_m, placed.element.grade) for placed in longest.elements]

    def walk(slopes: list[tuple[float, float]]) -> list[tuple[float, float]]:
        places_m = accumulate(length_m for length_m, _ in slopes)
        heights_m = accumulate(-length_m * grade / 1000 for length_m, grade in slopes)
        return list(zip(places_m, heights_m, strict=True))

    return [*reversed(walk(behind)), (0.0, 0.0), *walk(ahead)]


def _cuts(run: RunRecord) -> list[dict[str, Any]]:
    job = run.job
    bodies = expected_bodies(job, listed_w0=False).cuts
    kinds = job.conditions.kinds
    return [
        {
            "number": cut.number,
            "track": cut.track,
            "mass_t": cut.mass_t,
            "category": cut.category,
            **{name: float(body[name]) for name in ("start_m", "nose_m", "length_m", "wheelbase_m")},
            "wagons": [
                {"length_m": shape_of(wagon, kinds).length_m, "category": wagon.category}
                for wagon in cut.wagons
            ],
            "targets_mps": [
                0.0 if run.chose_targets_at(planned.position) else planned.target_mps
                for planned in plan.passes
            ],
            "planned_s": [round(time_s, 2) for time_s in plan.times_s] if run.advised else [],
        }
        for cut, body, plan in zip(job.cuts, bodies, run.plan.cuts, strict=True)
    ]
