"""This module reads from a record what the speed caps did. It plays no part in the verdict."""

from collections.abc import Iterator

from adapters.store.record import Event, RunRecord
from bench.verdict.result import CapFailure, Capping, Protection


def read_protection(run: RunRecord) -> Protection | None:
    """Return what the speed caps did, or None if the yard has none."""
    if not run.job.layout.caps:
        return None
    begun: dict[tuple[int | None, str | None], Event] = {}
    cappings = []
    for event in run.events:
        if event.kind == "capping":
            begun[event.cut, event.device] = event
        elif event.kind == "capped" and (first := begun.pop((event.cut, event.device), None)):
            assert event.cut is not None and event.device is not None
            speeds_mps = (first.speed_mps or 0.0, event.speed_mps or 0.0)
            cappings.append(
                Capping(event.cut, event.device, first.time_s, first.value, *speeds_mps, event.value)
            )
    return Protection(cappings, list(_failures(run)))


def _failures(run: RunRecord) -> Iterator[CapFailure]:
    """Yield each retarder that was found faulty. A spare that takes over is logged directly after it."""
    events = [event for event in run.events if event.kind in ("cap_faulty", "spare")]
    for event, after in zip(events, [*events[1:], None], strict=False):
        if event.kind == "cap_faulty":
            assert event.cut is not None and event.device is not None
            spare = after.device if after is not None and after.kind == "spare" else None
            yield CapFailure(event.device, event.time_s, event.cut, event.value, spare)


def note_failures(protection: Protection | None) -> Iterator[str]:
    """Yield a note for each capping retarder that was found faulty."""
    for failure in protection.failures if protection else ():
        then = f"the spare {failure.spare} took over" if failure.spare else "its cap had no spare left"
        yield f"capping retarder {failure.retarder} was found faulty at {failure.time_s:.1f} s, and {then}"
