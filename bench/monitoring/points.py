"""This module turns a record into InfluxDB points.

InfluxDB keeps a series for each combination of tags. So within a run, the tags hold only values of which a yard has
few, such as its positions. A cut's number is a field.
"""

from collections.abc import Iterator, Mapping
from dataclasses import asdict
from itertools import pairwise

from adapters.store.influx.lines import Point, Value, column_lines, series
from adapters.store.positions import position_columns
from adapters.store.record import RunRecord
from bench.monitoring.stamps import WallClock
from bench.suite.manifest import is_shift
from bench.suite.pool import is_pooled
from bench.suite.result import CaseResult, SuiteResult
from bench.verdict.estimates import Spread
from bench.verdict.result import EXIT_CODES, Overview, Result
from bench.verdict.train import read_couplings, read_intervals
from bench.verdict.verdict import Examination, controller_name
from twin.core.compiled import Floats

SIGNAL_PERIOD_MS = 200
# For each of the bench's own events: its kind as a fault, whether that fault begins, and its text.
_BENCH_EVENTS = {
    "lost": ("link_lost", True, "the link was lost"),
    "restored": ("link_lost", False, "the link is back"),
    "fallback": ("silence", True, "the controller is silent, and the fallback acts"),
    "resumed": ("silence", False, "the controller is heard again"),
    "late": ("bench_late", True, "the bench was late"),
    "refused": ("refusal", True, "the bench refused a command or a read"),
    "overwritten": ("inputs_overwritten", False, "the PLC had lost inputs that the bench had written"),
    "freeze": ("freeze", False, "the controller had stood still, on a sound link"),
}
_Entry = tuple[str, float, Mapping[str, Value]]  # A series, the twin's time, and the fields.


class Points:
    """Makes the points of one run's record."""

    def __init__(self, run: RunRecord) -> None:
        self._run = run
        self._clock = WallClock(run)
        self._tags = {
            "run": run.meta.run_id,
            "firmware": controller_name(run),
            "case": run.meta.scenario,
        }

    def findings(self, findings: Examination) -> Iterator[Point]:
        """Yield the points that later events can revise: passages, intervals, couplings, faults and violations."""
        entries = [*self._braking(findings), *self._train(), *self._faults(), *self._violations(findings)]
        entries.sort(key=lambda entry: entry[1])
        stamps_ns = self._clock.at_twin_ns([entry[1] for entry in entries])
        last_ns = dict[str, int]()
        for (name, time_s, fields), time_ns in zip(entries, stamps_ns, strict=True):
            # Two points of one series at one time would be one point, so the later moves on by a nanosecond.
            last_ns[name] = max(time_ns, last_ns.get(name, 0) + 1)
            yield Point(name, {**fields, "twin_s": float(time_s)}, last_ns[name])

    def signal_lines(self, traces: Floats) -> Iterator[str]:
        """Yield, in line protocol, the samples of each position under test. `traces` are the record's neck traces."""
        for position, columns in position_columns(self._run, traces).items():
            if position in self._run.meta.test.controls:
                times_s = columns.pop("time_s")
                fields = {"twin_s": times_s, **columns, "speed_mps": columns["speed_mps"].round(4)}
                name = self._series("signal", position=position)
                yield from column_lines(name, fields, self._clock.at_twin_ns(times_s))

    def loop(self, skip: int) -> Iterator[Point]:
        """Yield the points of the loop's timing, except for the first `skip` rows of the record's `health`."""
        health = self._run.health[max(skip - 1, 0) :]
        name = self._series("loop")
        stamps_ns = self._clock.at_wall_ns([row.wall_s for row in health[1:]])
        for (before, row), time_ns in zip(pairwise(health), stamps_ns, strict=True):
            twin_s = row.time_s - before.time_s
            wall_s = row.wall_s - before.wall_s
            fields = {
                "ticks": row.ticks,
                "overruns": row.overruns,
                "cycle_ms": float(self._run.job.conditions.cycle_ms),
                "pace": twin_s / wall_s if twin_s > 0 and wall_s > 0 else None,
                "lateness_ms": row.lateness_ms,
                "work_ms": row.work_ms,
                "response_ms": row.response_ms,
                "twin_s": row.time_s,
            }
            yield Point(name, fields, time_ns)

    def verdict(self, result: Result | SuiteResult | CaseResult, overview: Overview) -> Point:
        """Return the point of a verdict. A suite's verdict goes with the points of its last case."""
        error: Spread = result.exit_error
        folder = self._run.path.resolve().parent
        fields: dict[str, Value] = {
            "verdict": result.verdict,
            "code": EXIT_CODES[result.verdict],
            "reasons": "; ".join(result.reasons),
            "overall": not isinstance(result, CaseResult) and self._run.meta.test.tried_cut is None,
            "folder": (folder.parent if isinstance(result, SuiteResult) else folder).name,
            "commit": self._run.meta.test.commit,
            "seed": self._run.job.conditions.seed if isinstance(result, CaseResult) else result.seed,
            "plant": self._run.meta.plant.name,
            "n": error.n,
            "mean_mps": error.mean_mps,
            "sigma_mps": error.sigma_mps,
            **asdict(overview),
            "worst_judged_mps": error.worst_mps,
            "twin_s": self._run.meta.ending.simulated_s if self._run.meta.ending else 0.0,
        }
        if isinstance(result, Result):
            fields |= {"humping_s": result.humping.humping_s, "fuel_kg": result.humping.fuel_kg}
        if isinstance(result, SuiteResult):
            # It is stamped a moment later, in case the scenario has the same name as a case.
            return Point(self._series("verdict", case=result.scenario), fields, self._clock.end_ns + 1000)
        return Point(self._series("verdict"), fields, self._clock.end_ns)

    def requirements(self, result: Result | SuiteResult) -> Iterator[Point]:
        """Yield a point for each check of a whole test. Each requirement is a series, by its id or else its measure."""
        if self._run.meta.test.tried_cut is not None:
            return
        for n, check in enumerate(result.checks):
            name = self._series(
                "requirement",
                case=result.scenario,
                requirement=check.id or check.criterion,
                scope=check.scope,
            )
            fields: dict[str, Value] = {"verdict": check.verdict, "code": EXIT_CODES[check.verdict]}
            numbers = {"value": check.value, "limit": check.limit, "margin": check.margin}
            fields |= {key: None if number is None else float(number) for key, number in numbers.items()}
            fields |= {"unit": check.unit, "excused": check.excused, "text": check.text}
            # Two limits on one measure may share a series, so each point has its own nanosecond.
            yield Point(name, fields, self._clock.end_ns + n)

    def _series(self, measurement: str, **tags: str | int | None) -> str:
        return series(measurement, **self._tags | tags)

    def _braking(self, findings: Examination) -> Iterator[_Entry]:
        masses_t = {cut.number: cut.mass_t for cut in self._run.job.cuts}
        criteria = findings.criteria
        in_shift = is_shift(self._run.path.resolve().parent.parent)
        pooled = not self._run.meta.in_suite or is_pooled(findings, in_shift)
        for passage in findings.passages.of_controller:
            measured = (
                "error_mps",
                "target_mps",
                "reachable_mps",
                "exit_mps",
                "entry_mps",
                "air_m3",
                "allowance_mps",
            )
            fields: dict[str, Value] = {name: float(getattr(passage, name)) for name in measured}
            fields |= {"cut": passage.cut, "mass_t": float(masses_t[passage.cut])}
            fields |= {
                "judged": passage.judged,
                "counted": passage.counted,
                "pooled": passage.counted and pooled,
            }
            fields |= {"limit_mps": criteria.max_error_mps, "mean_limit_mps": criteria.mean_error_mps}
            tags = {"position": passage.position, "level": passage.level, "category": passage.category}
            yield (
                self._series("braking", **tags),
                passage.exit_s,
                fields | {"sigma_limit_mps": criteria.sigma_mps},
            )

    def _train(self) -> Iterator[_Entry]:
        run = self._run
        visits_s = self._run.visits_s
        for interval in read_intervals(run):
            known_s = max(
                visits_s["leave", interval.leader, interval.device],
                visits_s["enter", interval.follower, interval.device],
            )
            names = ("interval_s", "minimum_s", "planned_s", "leader", "follower")
            fields = {name: getattr(interval, name) for name in names}
            yield self._series("interval", device=interval.device, kind=interval.kind), known_s, fields
        limit_mps = run.job.conditions.planning.max_coupling_mps
        for coupling in read_couplings(run):
            fields = {"speed_mps": coupling.speed_mps, "limit_mps": limit_mps, "too_fast": coupling.too_fast}
            track = run.track_of(coupling.cut, coupling.time_s)
            yield self._series("coupling", track=track), coupling.time_s, fields | {"cut": coupling.cut}

    def _faults(self) -> Iterator[_Entry]:
        for event in self._run.events:
            if event.kind in ("fault", "fault_over"):
                fault = self._run.job.conditions.faults[int(event.value)]
                kind = str(fault.kind)
                active = event.kind == "fault"
                text = fault.describe()
                device = event.device or fault.device
            elif event.kind in _BENCH_EVENTS:
                kind, active, text = _BENCH_EVENTS[event.kind]
                device = None
            else:
                continue
            yield (
                self._series("fault", kind=kind, device=device),
                event.time_s,
                {"text": text, "active": active},
            )

    def _violations(self, findings: Examination) -> Iterator[_Entry]:
        for event in findings.safety_events:
            fields: dict[str, Value] = {"text": event.text, "blame": event.blame, "cut": event.cut}
            yield self._series("violation", kind=event.kind, device=event.device), event.time_s, fields
