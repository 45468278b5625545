"""A shift's bookkeeping: it says what to hump next, and is told how that ended. It drives nothing itself."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import pairwise

from adapters.store.record import Event, Rest
from bench.scenario.loading import Scenario
from bench.shift.outcome import TrainOutcome, Work
from bench.shift.trains import Train
from twin.core.events import VIOLATIONS, Kind, Phase
from twin.core.job import Job, check_fit
from twin.core.plant import true_bodies
from twin.core.tracks import Ledger, Load, Move, open_ledger
from twin.errors import InputError
from twin.inputs.conditions import Tracks
from twin.inputs.traffic import train_seed
from twin.inputs.train import Cut, axle_places_m, shape_of

KINDS_READ = (Kind.PHASE, Kind.COUPLING, *VIOLATIONS)
_VIOLATIONS = {kind.name.lower() for kind in VIOLATIONS}


def run_name(train: int, part: int = 1) -> str:
    return f"train-{train:03}" + f"-{part}" * (part > 1)


def new_ledger(scenario: Scenario) -> Ledger:
    return open_ledger(scenario.job, scenario.shift.skates_share, scenario.shift.clear_m)


class Sorting:
    """One train on its way to the tracks: call `next_run` and `settle` in turn, until `done`."""

    def __init__(self, scenario: Scenario, ledger: Ledger, train: Train, start_s: float) -> None:
        self._scenario = scenario
        self._settings = scenario.shift
        self._ledger = ledger
        self._whole = self._job = train.job
        self._left = cuts = train.job.cuts
        wagons = sum(len(cut.wagons) for cut in cuts)
        seed = train.job.conditions.seed
        self.outcome = TrainOutcome(train.number, train.source, seed, wagons, len(cuts), start_s, start_s)

    @property
    def done(self) -> bool:
        return not self._left

    def next_run(self) -> Scenario:
        """The cuts that there is room for, on the tracks as they are once that room is made."""
        outcome = self.outcome
        ledger = self._ledger
        conditions = self._whole.conditions
        part = len(outcome.runs) + 1
        outcome.runs.append(run_name(outcome.number, part))
        outcome.end_s += 60 * (self._settings.between_trains_min if part == 1 else self._settings.split_min)
        self._book(ledger.tidy())
        count, moves = ledger.make_room([self._load(cut) for cut in self._left])
        self._book(moves)
        bare = {number for number, track in ledger.tracks.items() if not track.wagons}
        skated = tuple(sorted(bare.union(conditions.shunting.protected_tracks)))
        changes = {
            # The twin draws by a cut's place in its run, so a later part must not repeat the first one's draws.
            "seed": conditions.seed if part == 1 else train_seed(conditions.seed, part),
            "tracks": Tracks(free_m_by_track={n: track.free_m for n, track in ledger.tracks.items()}),
            "shunting": conditions.shunting.model_copy(update={"protected_tracks": skated}),
        }
        cuts = self._left[:count] if part == 1 else self._with_own_w0(self._left[:count])
        self._job = Job(self._whole.layout, cuts, conditions.model_copy(update=changes))
        try:
            warnings = check_fit(self._job)
        except InputError as error:
            raise InputError(f"train {outcome.number} ({outcome.source}): {error}") from None
        return replace(self._scenario, name=outcome.runs[-1], job=self._job, warnings=tuple(warnings))

    def settle(self, events: Sequence[Event], rests: Sequence[Rest], end_s: float) -> None:
        """Take in a finished run. Of its events, only those of `KINDS_READ` matter."""
        outcome = self.outcome
        ledger = self._ledger
        job = self._job
        humping_s = _humping_s(events, end_s)
        outcome.humping_s += humping_s
        outcome.end_s += humping_s
        outcome.violations += sum(event.kind in _VIOLATIONS for event in events)
        self._count_couplings(events, {rest.cut: rest.track for rest in rests})
        over = [(cut, rest) for cut, rest in zip(job.cuts, rests, strict=True) if rest.s_m > 0]
        for cut, rest in sorted(over, key=lambda pair: -pair[1].s_m):
            if rest.track == cut.track:
                nose_m = rest.s_m + axle_places_m(shape_of(cut.wagons[0], job.conditions.kinds))[0]
                nose_m -= job.layout.routes[job.layout.tracks[cut.track]].park_end_m
                outcome.stalled += nose_m < job.length_m(cut)
                outcome.gap_m += ledger.receive(self._load(cut), nose_m)
        for cut, rest in over:
            if rest.track != cut.track:
                self._fetch(cut, "misrouted")
        # Cuts that stayed on the train are humped again. If none left it, another try would end the same way.
        for cut in () if over else job.cuts:
            self._fetch(cut, "stuck")
        gone = {cut.number for cut, _ in over} or {cut.number for cut in job.cuts}
        self._left = tuple(cut for cut in self._left if cut.number not in gone)
        self._book(ledger.tidy())
        outcome.wagons_by_track = {number: track.wagons for number, track in ledger.tracks.items()}
        outcome.free_m_by_track = {number: round(track.free_m, 1) for number, track in ledger.tracks.items()}

    def _count_couplings(self, events: Iterable[Event], track_of: dict[int, int]) -> None:
        for event in events:
            if event.kind != "coupling" or event.cut is None:
                continue
            if event.other is not None or self._ledger.tracks[track_of[event.cut]].wagons:
                self.outcome.couplings_mps.append(event.value)
                self.outcome.too_fast += event.value > self._job.conditions.planning.max_coupling_mps

    def _load(self, cut: Cut) -> Load:
        return Load(cut.track, len(cut.wagons), self._whole.length_m(cut))

    def _with_own_w0(self, cuts: Sequence[Cut]) -> tuple[Cut, ...]:
        """A cut rolls as it would have in the unsplit train, unless that would tell the planner its w0."""
        conditions = self._whole.conditions
        if conditions.planning.known_w0:
            return tuple(cuts)
        true = true_bodies(self._whole).cuts
        w0s = dict(zip(true["number"].tolist(), true["w0"].tolist(), strict=True))

        def pinned(cut: Cut) -> Cut:
            own = {"w0": max(w0s[cut.number] - conditions.weather.snow_resistance, 0.0)}
            return cut.model_copy(update={"wagons": tuple(w.model_copy(update=own) for w in cut.wagons)})

        return tuple(map(pinned, cuts))

    def _fetch(self, cut: Cut, cause: str) -> None:
        self._ledger.receive(self._load(cut))
        self._log("fetch", cut.track, cause, len(cut.wagons), 0.0, 60 * self._settings.fetch_min)

    def _book(self, moves: Iterable[Move]) -> None:
        """Pull-outs go from the far end, and leave the hump free. Nothing can be humped past wagons that stand foul."""
        for move in moves:
            share = 1.0 if move.cause == "foul" else self._settings.blocking_share
            blocking_s = 60 * share * self._settings.trimming_min(1, move.closed_m) * (move.kind == "trim")
            self._log(move.kind, move.track, move.cause, move.wagons, move.closed_m, blocking_s)

    def _log(
        self, kind: str, track: int, cause: str, wagons: int, closed_m: float, blocking_s: float
    ) -> None:
        self.outcome.work.append(Work(kind, track, cause, wagons, self.outcome.end_s, closed_m, blocking_s))
        self.outcome.end_s += blocking_s


def _humping_s(events: Iterable[Event], end_s: float) -> float:
    """As a result's `humping_s`; for a train that never got over the crest, until its run ended."""
    phases = [(event.time_s, event.value) for event in events if event.kind == "phase"]
    spells = pairwise([*phases, (end_s, Phase.DONE)])
    return sum(
        to_s - from_s for (from_s, phase), (to_s, _) in spells if phase in (Phase.HUMPING, Phase.SHUNTING)
    )
