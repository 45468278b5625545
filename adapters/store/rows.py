"""Turn the twin's arrays into the record's rows."""

import math
from collections.abc import Iterator

from adapters.store.schema import Row
from adapters.store.writer import Batch
from twin.core.compiled import Records
from twin.core.events import Kind
from twin.core.job import Job
from twin.core.site import NONE
from twin.field.signal_table import recorded_commands
from twin.simulation.hump import Hump

_ON_SWITCHES = (Kind.THROW, Kind.MISROUTE, Kind.SWITCH_MOVED, Kind.SWITCH_TOO_FAST)
_ON_CATCH_TRACKS = (Kind.CAUGHT_TOO_FAST, Kind.CAUGHT_ROLLING_BACK, Kind.CATCH_OVERRUN)
_ON_POSITIONS = (Kind.TARGET, Kind.AIM, Kind.SLOSH)


def drain(job: Job, hump: Hump) -> Batch:
    """Empty the twin's logs, and return what they held as a batch of rows."""
    return batch_of(job, hump, *hump.drain())


def batch_of(job: Job, hump: Hump, events: Records, traces: Records) -> Batch:
    """Return these logs as a batch of rows. Only the copying is done here, and the rest when the batch is called."""
    exits = events[events["kind"] == Kind.PASSAGE]
    passages = hump.state.passages[exits["cut"], exits["other"]]
    routes = hump.state.cuts["route"][exits["cut"]]
    return lambda: {
        "events": event_rows(job, events),
        "passes": passage_rows(job, exits, passages, routes),
        "traces": _trace_rows(hump, traces),
    }


def event_rows(job: Job, events: Records) -> Iterator[Row]:
    """Yield a row for each event, with cuts by their numbers and devices by their names."""
    layout = job.layout
    switches = [switch.name for switch in layout.switches]
    devices = dict.fromkeys(_ON_SWITCHES, switches)
    positions = [position.name for position in layout.positions]
    devices |= dict.fromkeys(_ON_POSITIONS, positions)
    caps = [cap.name for cap in layout.caps]
    devices |= dict.fromkeys((Kind.CAPPING, Kind.CAPPED), caps)
    devices |= dict.fromkeys((Kind.CAP_FAULTY, Kind.SPARE), layout.capping_retarders)
    catch_tracks = [catch.name for catch in layout.catch_tracks]
    devices |= dict.fromkeys(_ON_CATCH_TRACKS, catch_tracks)
    devices[Kind.COMMAND] = list(recorded_commands(layout))
    for time_s, s_m, speed_mps, value, code, cut, other, device in events.tolist():
        kind = Kind(code)
        if kind != Kind.PASSAGE:
            name = None if device == NONE else devices.get(kind, layout.circuits)[device]
            cuts = (None if index == NONE else job.cuts[index].number for index in (cut, other))
            place = (None, None) if cut == NONE and kind not in (Kind.PHASE, Kind.TRAIN) else (s_m, speed_mps)
            yield (time_s, kind.name.lower(), *cuts, name, *place, value, None, None)


def passage_rows(job: Job, exits: Records, passages: Records, routes: Records) -> Iterator[Row]:
    """Yield a row for each event that ends a passage. `passages` and `routes` have one item for each event."""
    for event, passage, route in zip(exits, passages, routes, strict=True):
        yield (
            job.cuts[event["cut"]].number,
            job.layout.positions[event["device"]].name,
            job.layout.routes[route].levels[event["other"]],
            *passage[["entry_s", "entry_mps", "exit_s", "exit_mps", "target_mps"]].tolist(),
            # `spare` is the squared speed that full braking would have taken in addition.
            math.sqrt(max(passage["exit_mps"] ** 2 - max(passage["spare"], 0.0), 0.0)),
            *passage[["highest_mps", "top_stage", "applications", "air_m3"]].tolist(),
            *passage[["stalled", "overlapped", "manual", "disturbed"]].tolist(),
        )


def _trace_rows(hump: Hump, traces: Records) -> Iterator[Row]:
    # SQLite stores NaN, which is no reading, as NULL.
    columns = (traces["time_s"], hump.plant.bodies["number"][traces["cut"]])
    measured = (traces[name] for name in ("s_m", "speed_mps", "radar_mps"))
    return zip(*(column.tolist() for column in (*columns, *measured)), strict=True)


def rest_rows(job: Job, hump: Hump) -> list[Row]:
    """Return a row for each cut with its place, and its gap to the wagon ahead on its track if there is one."""
    tracks = hump.plant.tracks
    ahead_m = [None if track["empty"] else float(track["standing_m"]) for track in tracks]
    rows: list[Row] = []
    for cut, body, motion in zip(job.cuts, hump.plant.bodies, hump.state.cuts, strict=True):
        route = int(motion["route"])
        nose_m = float(motion["s_m"] + body["nose_m"])
        caught = motion["catch_track"] != NONE
        wagon_m = None if job.conditions.tracks.drawn_off or caught else ahead_m[route]
        # Adding 0.0 turns -0.0 into 0.0.
        gap_m = None if wagon_m is None else max(round(wagon_m - nose_m, 3), 0.0) + 0.0
        if not caught:
            ahead_m[route] = nose_m - float(body["length_m"])
        rows.append(
            (cut.number, job.layout.routes[route].track, *motion[["s_m", "speed_mps"]].tolist(), gap_m)
        )
    return rows
