"""This module defines a job, and checks that its yard, its train and its conditions fit each other."""

from collections import Counter, defaultdict
from dataclasses import dataclass, replace
from typing import Any

from pydantic import ValidationError

from twin.core.signals import LENGTH_STEP_M, MASS_STEP_T, WRAP
from twin.core.site import Site, site_of
from twin.errors import InputError
from twin.inputs.conditions import Conditions
from twin.inputs.layout import Layout, Route
from twin.inputs.plant import PlantSpec
from twin.inputs.presets import PRESETS
from twin.inputs.spec import suggestion
from twin.inputs.traction import check_traction
from twin.inputs.train import MAX_AXLES_IN_CUT, MAX_WAGONS, Cut, shape_of

# Nothing stops a cut on an empty track, so the cut is aimed to use only this share of the track's length.
EMPTY_TRACK_SHARE = 0.9


@dataclass(frozen=True)
class Job:
    """A yard, a train, and the conditions in which the train is humped.

    Making one raises `InputError` if the train has too many wagons, or has a cut for a track that the yard lacks.
    """

    layout: Layout
    cuts: tuple[Cut, ...]
    conditions: Conditions

    def __post_init__(self) -> None:
        """Check the train here too, because a program can build a job without reading any file."""
        if (wagons := sum(len(cut.wagons) for cut in self.cuts)) > MAX_WAGONS:
            raise InputError(f"the train has {wagons} wagons; the limit is {MAX_WAGONS}")
        tracks = self.layout.tracks
        for cut in self.cuts:
            if cut.track not in tracks:
                raise InputError(f"cut {cut.number}: the yard has no track {cut.track}")

    @property
    def site(self) -> Site:
        """The yard as arrays for compiled code."""
        return site_of(self.layout)

    def with_conditions(self, **changes: Any) -> "Job":
        """Return the same job, with these top-level keys of a scenario changed.

        Raises `InputError` for a key or a value that a scenario file could not have.
        """
        try:
            return replace(self, conditions=Conditions(**dict(self.conditions) | changes))
        except ValidationError as failure:
            error = failure.errors()[0]
            raise InputError(f"{'.'.join(map(str, error['loc'])) or 'conditions'}: {error['msg']}") from None

    def with_planning(self, **changes: Any) -> "Job":
        """Return the same job, with these keys of `[planning]` changed. Raises `InputError` for a bad key or value."""
        return self.with_conditions(planning=dict(self.conditions.planning) | changes)

    def length_m(self, cut: Cut) -> float:
        """Return the cut's length over its couplers."""
        kinds = self.conditions.kinds
        return sum(shape_of(wagon, kinds).length_m for wagon in cut.wagons)

    def free_m(self, route: Route) -> float | None:
        """Return the free length of the route's track at the start, or None if the track is empty."""
        tracks = self.conditions.tracks
        free_m = tracks.free_m_by_track.get(route.track, tracks.free_m)
        return None if free_m == "empty" else min(free_m, route.end_m - route.park_end_m)


def check_conditions(layout: Layout, conditions: Conditions) -> None:
    """Raise `InputError` if the conditions name something that the yard does not have."""
    for track in conditions.tracks.free_m_by_track:
        if track not in layout.tracks:
            raise InputError(f"the yard has no track {track}", ("tracks", "free_m_by_track", str(track)))
    for index, track in enumerate(conditions.shunting.protected_tracks):
        if track not in layout.tracks:
            raise InputError(f"the yard has no track {track}", ("shunting", "protected_tracks", index))
    switches = [switch.name for switch in layout.switches]
    for index, name in enumerate(conditions.switches_right):
        if name not in switches:
            cause = f"the yard has no switch {name!r}{suggestion(name, switches)}"
            raise InputError(cause, ("switches_right", index))
    for index, period in enumerate(conditions.manual):
        try:
            find_retarder(layout, period.retarder, period.stage)
            if period.while_in is not None:
                find_position(layout, period.while_in)
        except InputError as error:
            raise InputError(str(error), ("manual", index)) from None


def check_plant(layout: Layout, plant: PlantSpec) -> None:
    """Raise `InputError` if a plant names a retarder that the yard lacks, or passes itself off as a preset."""
    preset = PRESETS.get(plant.name.casefold())
    if preset is not None and not plant.same_effects(preset):
        raise InputError(
            f"{plant.name!r} is a preset with other values; give this plant its own name", ("name",)
        )
    for name in plant.by_retarder:
        try:
            find_retarder(layout, name, 0)
        except InputError as error:
            raise InputError(str(error), ("by_retarder", name)) from None


def find_retarder(layout: Layout, name: str, stage: int) -> int:
    """Return the index of a retarder that the user wants held at a stage.

    Raises `InputError` if the yard has no such retarder, or if the retarder has no such stage.
    """
    names = [retarder.name for retarder in layout.retarders]
    if name not in names:
        raise InputError(f"the yard has no retarder {name!r}{suggestion(name, names)}")
    stages = len(layout.retarders[names.index(name)].type.stage_shares)
    if not 0 <= stage <= stages:
        raise InputError(f"retarder {name!r} has stages 0 to {stages}, not {stage}")
    return names.index(name)


def find_position(layout: Layout, name: str) -> int:
    """Return the index of the position with this name. Raises `InputError` if the yard has none."""
    names = [position.name for position in layout.positions]
    if name not in names:
        raise InputError(f"the yard has no position {name!r}{suggestion(name, names)}")
    return names.index(name)


def check_fit(job: Job) -> list[str]:
    """Return any warnings about humping this train in this yard.

    Raises `InputError` if the train cannot be humped: it has no cuts, two cuts share a number, a cut is too large or
    does not fit on its track, or the locomotive cannot start.
    """
    layout = job.layout
    tracks = job.layout.tracks
    kinds = job.conditions.kinds
    if not job.cuts:
        raise InputError("the train has no cuts")
    if (commonest := Counter(cut.number for cut in job.cuts).most_common(1)[0])[1] > 1:
        raise InputError(f"two cuts have the number {commonest[0]}")
    longest_m = min(layout.approach_m, (WRAP - 1) * LENGTH_STEP_M)
    drawn_off = job.conditions.tracks.drawn_off
    filled_m: defaultdict[int, float] = defaultdict(float)
    for cut in job.cuts:
        length_m = job.length_m(cut)
        route = layout.routes[tracks[cut.track]]
        if length_m > longest_m:
            raise InputError(f"cut {cut.number} is {length_m:.0f} m long; this yard takes {longest_m:.0f} m")
        if cut.mass_t > (WRAP - 1) * MASS_STEP_T:
            raise InputError(
                f"cut {cut.number} weighs {cut.mass_t:.0f} t, more than a controller can be told"
            )
        if (axles := sum(shape_of(wagon, kinds).axles for wagon in cut.wagons)) > MAX_AXLES_IN_CUT:
            raise InputError(f"cut {cut.number} has {axles} axles; the limit is {MAX_AXLES_IN_CUT}")
        filled_m[cut.track] = length_m + (0.0 if drawn_off else filled_m[cut.track])
        free_m = job.free_m(route)
        room_m = route.end_m - route.park_end_m if free_m is None else free_m
        if filled_m[cut.track] > room_m:
            raise InputError(
                f"cut {cut.number} does not fit on track {cut.track}: the train needs "
                f"{filled_m[cut.track]:.0f} m there by then, and {room_m:.0f} m are free. "
                "Send it elsewhere, or set free_m under [tracks] in the scenario"
            )
    train_m = sum(map(job.length_m, job.cuts))
    warnings = check_traction(layout, job.cuts, job.conditions)
    if train_m > layout.approach_m:
        warnings.append(
            f"the train ({train_m:.0f} m) is longer than the approach ({layout.approach_m:.0f} m), "
            "which is taken to go on at its first grade"
        )
    return warnings
