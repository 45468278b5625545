"""This module detects a controller whose scan stops now and then.

In real time, the bench records each pause in the controller's signs of life. In lockstep there are no pauses to see,
but a scan that stops at a fixed period shows in the commands. No command comes while the scan stands still, and those
that were due all come at the moment when it resumes. The period is found from the commands' autocorrelation.
"""

from collections.abc import Iterator
from statistics import median

import numpy as np

from adapters.store.record import RunRecord
from bench.verdict.diagnosis.facts import Facts, commands_of, name_worst
from bench.verdict.result import Finding
from twin.core.compiled import Ints

_FEWEST_PAUSES = 2
_FEWEST_COMMANDS = 150
_FEWEST_CUTS = 30
_PERIODS_S = (2.0, 60.0)
_MULTIPLES = 30  # The commands are compared at this many multiples of a period.
# These shifts, in scans, show how many commands would match by chance.
_NEIGHBOURS = (-5, -4, -3, -2, 2, 3, 4, 5)
_SURE = 7.0  # A period must stand out by this many standard deviations.
_SHORTEST_S = 0.15


def stalls(facts: Facts) -> Iterator[Finding]:
    """Yield a finding if the controller paused repeatedly, or if its commands have a periodic gap."""
    pauses_s = [e.value for run, _, _ in facts.runs for e in run.events if e.kind in ("pause", "freeze")]
    if len(pauses_s) >= _FEWEST_PAUSES:
        text = (
            f"The controller's signs of life stalled {len(pauses_s)} times, typically for {median(pauses_s):.1f} s: "
            "look for a task that blocks the scan, or for a network that does."
        )
        yield Finding("stall", text, name_worst(facts.judged), round(median(pauses_s), 2), "s")
        return
    faultless = [run for run, _, _ in facts.runs if not run.job.conditions.faults]
    if (
        faultless
        and (recurring := _periodic_gap(max(faultless, key=lambda run: len(run.passages)))) is not None
    ):
        period_s, gap_s = recurring
        text = f"The scan stalls for {gap_s:.1f} s in every {period_s:.1f} s: look for a task that blocks it."
        yield Finding("stall", text, name_worst(facts.judged), round(gap_s, 2), "s")


def _periodic_gap(run: RunRecord) -> tuple[float, float] | None:
    """Return the period and the length of a recurring time without commands, in seconds, or None."""
    cycle_s = run.job.conditions.cycle_ms / 1000
    cycles = np.unique(
        [round(event.time_s / cycle_s) for sent in commands_of(run).values() for event in sent]
    )
    if len(cycles) < _FEWEST_COMMANDS:
        return None
    scan = int(np.gcd.reduce(np.diff(cycles)))  # A controller may run only once in every few cycles.
    scans = (cycles - cycles[0]) // scan
    scan_s = scan * cycle_s
    if (period := _period(scans, scan_s)) is None or _is_rhythm_of_cuts(run, period * scan_s, scan_s):
        return None
    counts = np.bincount(scans % period, minlength=period)
    # The overdue commands come in the first two scans after a stall, and either may be the busier.
    gap = max(_quiet_scans_before(counts, int(counts.argmax()) - back) for back in (0, 1))
    by_chance = np.exp(-len(scans) * gap / period)
    return (period * scan_s, gap * scan_s) if gap * scan_s >= _SHORTEST_S and by_chance < 1e-4 else None


def _is_rhythm_of_cuts(run: RunRecord, period_s: float, scan_s: float) -> bool:
    """Return whether a whole number of cuts is humped in this period. The commands then recur for that reason."""
    left_s = [event.time_s for event in run.events if event.kind == "detach"]
    if len(left_s) < _FEWEST_CUTS or (apart_s := float(np.median(np.diff(left_s)))) <= 0:
        return False
    return abs(period_s - round(period_s / apart_s) * apart_s) <= 1.5 * scan_s


def _quiet_scans_before(counts: Ints, scan: int) -> int:
    """Return how many scans of the period, directly before `scan`, never have a command."""
    latest_first = np.roll(counts, -scan)[::-1]
    return int(np.argmax(latest_first > 0))


def _period(scans: Ints, scan_s: float) -> int | None:
    """Return the shortest period, in scans, at whose multiples commands follow each other far more than by chance."""
    marks = np.zeros(2 * (int(scans[-1]) + 1))
    marks[scans] = 1.0
    matches = np.rint(np.fft.irfft(np.abs(np.fft.rfft(marks)) ** 2, len(marks)))[: scans[-1]]
    longest = min(int(_PERIODS_S[1] / scan_s), (len(matches) - 1 - max(_NEIGHBOURS)) // _MULTIPLES)
    periods = np.arange(max(int(_PERIODS_S[0] / scan_s), 2 * max(_NEIGHBOURS)), longest + 1)
    if not len(periods):
        return None
    lags = np.outer(periods, np.arange(1, _MULTIPLES + 1))
    expected = np.mean([matches[lags + shift].sum(axis=1) for shift in _NEIGHBOURS], axis=0)
    scores = (matches[lags].sum(axis=1) - expected) / np.sqrt(expected + 1)
    return int(periods[np.argmax(scores >= 0.8 * scores.max())]) if scores.max() > _SURE else None
