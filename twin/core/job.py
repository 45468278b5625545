"""A humping job: a yard, a train that fits it, and the conditions."""

from collections import Counter, defaultdict
from dataclasses import dataclass, replace
from typing import Any

from pydantic import ValidationError

from twin.core.signals import LENGTH_STEP_M, MASS_STEP_T, WRAP
from twin.core.site import Site, site_of
from twin.errors import InputError
from twin.inputs.conditions import Conditions
from twin.inputs.layout import Layout, Route
from twin.inputs.spec import suggestion
from twin.inputs.traction import check_traction
from twin.inputs.train import MAX_AXLES_IN_CUT, MAX_WAGONS, Cut, shape_of

EMPTY_TRACK_SHARE = 0.9  # nothing stops a cut on an empty track, so it is aimed to stop short of the end


@dataclass(frozen=True)
class Job:
    layout: Layout
    cuts: tuple[Cut, ...]
    conditions: Conditions

    def __post_init__(self) -> None:
        """Programs build jobs too, with no reader to check the train."""
        if (wagons := sum(len(cut.wagons) for cut in self.cuts)) > MAX_WAGONS:
            raise InputError(f"the train has {wagons} wagons; the limit is {MAX_WAGONS}")
        tracks = self.layout.tracks
        for cut in self.cuts:
            if cut.track not in tracks:
                raise InputError(f"cut {cut.number}: the yard has no track {cut.track}")

    @property
    def site(self) -> Site:
        return site_of(self.layout)

    def with_conditions(self, **changes: Any) -> "Job":
        """The same job, with these top-level keys of a scenario changed. They are checked as a file's are."""
        try:
            return replace(self, conditions=Conditions(**dict(self.conditions) | changes))
        except ValidationError as failure:
            error = failure.errors()[0]
            raise InputError(f"{'.'.join(map(str, error['loc'])) or 'conditions'}: {error['msg']}") from None

    def with_planning(self, **changes: Any) -> "Job":
        return self.with_conditions(planning=dict(self.conditions.planning) | changes)

    def length_m(self, cut: Cut) -> float:
        kinds = self.conditions.kinds
        return sum(shape_of(wagon, kinds).length_m for wagon in cut.wagons)

    def free_m(self, route: Route) -> float | None:
        """The room between the park position and the standing wagons, or None on an empty track."""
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
    for index, spell in enumerate(conditions.manual):
        try:
            find_retarder(layout, spell.retarder, spell.stage)
            if spell.while_in is not None:
                find_position(layout, spell.while_in)
        except InputError as error:
            raise InputError(str(error), ("manual", index)) from None


def find_retarder(layout: Layout, name: str, stage: int) -> int:
    """The index of a retarder that the user wants held at a stage."""
    names = [retarder.name for retarder in layout.retarders]
    if name not in names:
        raise InputError(f"the yard has no retarder {name!r}{suggestion(name, names)}")
    stages = len(layout.retarders[names.index(name)].type.stage_shares)
    if not 0 <= stage <= stages:
        raise InputError(f"retarder {name!r} has stages 0 to {stages}, not {stage}")
    return names.index(name)


def find_position(layout: Layout, name: str) -> int:
    names = [position.name for position in layout.positions]
    if name not in names:
        raise InputError(f"the yard has no position {name!r}{suggestion(name, names)}")
    return names.index(name)


def check_fit(job: Job) -> list[str]:
    """Raise `InputError` if the train cannot be humped in this yard, and otherwise return any warnings."""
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
        return [
            *warnings,
            f"the train ({train_m:.0f} m) is longer than the approach ({layout.approach_m:.0f} m), "
            "which is taken to go on at its first grade",
        ]
    return warnings
