"""Keep the books of a shift: decide which cuts are humped next, and note where they came to rest.

This module runs nothing itself, so it serves shifts with records and shifts without. Its rules are our own.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import pairwise

from adapters.store.record import Event, Rest
from bench.scenario.loading import Scenario
from bench.shift.outcome import TrainOutcome, Work
from bench.shift.trains import Train
from twin.core.events import CAUGHT, VIOLATIONS, Kind, Phase
from twin.core.job import Job, check_fit
from twin.core.tracks import ArrivingCut, Ledger, Move, open_ledger
from twin.core.true_train import true_bodies
from twin.errors import InputError
from twin.inputs.conditions import Tracks
from twin.inputs.traffic import train_seed
from twin.inputs.train import Cut, axle_places_m, shape_of

KINDS_READ = (Kind.PHASE, Kind.COUPLING, *VIOLATIONS)  # The events that `Sorting.finish_run` needs.
_VIOLATIONS = {kind.name.lower() for kind in VIOLATIONS}


def run_name(train: int, part: int) -> str:
    """Return the name of a train's run, such as "train-001", or "train-001-2" for the part after a split."""
    name = f"train-{train:03}"
    return f"{name}-{part}" if part > 1 else name


def new_ledger(scenario: Scenario) -> Ledger:
    """Return a ledger of the sorting tracks as they are at the start of the scenario."""
    return open_ledger(scenario.job, scenario.shift.skates_share, scenario.shift.clear_m)


class Sorting:
    """The sorting of one train. Call `next_run` and `finish_run` in turn until `done`, and then read `outcome`.

    The train's cuts are entered in `ledger`. `start_s` counts from the start of the shift.
    """

    def __init__(self, scenario: Scenario, ledger: Ledger, train: Train, start_s: float) -> None:
        self._scenario = scenario
        self._settings = scenario.shift
        self._ledger = ledger
        self._train_job = self._job = train.job
        self._remaining = cuts = train.job.cuts
        wagons = sum(len(cut.wagons) for cut in cuts)
        seed = train.job.conditions.seed
        self.outcome = TrainOutcome(train.number, train.source, seed, wagons, len(cuts), start_s, start_s)

    @property
    def done(self) -> bool:
        """Whether every cut of the train is on its track."""
        return not self._remaining

    def next_run(self) -> Scenario:
        """Make room on the tracks, and return the scenario for as many of the remaining cuts as then fit.

        Raises `InputError` if those cuts cannot be humped in this yard.
        """
        outcome = self.outcome
        ledger = self._ledger
        conditions = self._train_job.conditions
        part = len(outcome.runs) + 1
        outcome.runs.append(run_name(outcome.number, part))
        outcome.end_s += 60 * (self._settings.between_trains_min if part == 1 else self._settings.split_min)
        self._log_moves(ledger.tidy())
        count, moves = ledger.make_room([self._load(cut) for cut in self._remaining])
        self._log_moves(moves)
        bare = {number for number, track in ledger.tracks.items() if not track.wagons}
        skated = tuple(sorted(bare.union(conditions.shunting.protected_tracks)))
        changes = {
            # The twin draws by a cut's place in its run, so with one seed each part would get the same draws.
            "seed": conditions.seed if part == 1 else train_seed(conditions.seed, part),
            "tracks": Tracks(free_m_by_track={n: track.free_m for n, track in ledger.tracks.items()}),
            "shunting": conditions.shunting.model_copy(update={"protected_tracks": skated}),
        }
        cuts = self._remaining[:count] if part == 1 else self._with_pinned_w0(self._remaining[:count])
        self._job = Job(self._train_job.layout, cuts, conditions.model_copy(update=changes))
        try:
            warnings = check_fit(self._job)
        except InputError as error:
            raise InputError(f"train {outcome.number} ({outcome.source}): {error}") from None
        return replace(self._scenario, name=outcome.runs[-1], job=self._job, warnings=tuple(warnings))

    def finish_run(self, events: Sequence[Event], rests: Sequence[Rest], end_s: float) -> None:
        """Enter the run that `next_run` gave in the ledger and in `outcome`.

        Only events of `KINDS_READ` are needed. `rests` holds each cut's final place, in the order of the cuts, and
        `end_s` is the run's simulated time.
        """
        outcome = self.outcome
        ledger = self._ledger
        job = self._job
        humping_s = _humping_s(events, end_s)
        outcome.humping_s += humping_s
        outcome.end_s += humping_s
        outcome.violations += sum(event.kind in _VIOLATIONS for event in events)
        self._count_couplings(events, {rest.cut: rest.track for rest in rests})
        caught = {event.cut for event in events if event.kind in CAUGHT}
        past_crest = [(cut, rest) for cut, rest in zip(job.cuts, rests, strict=True) if rest.s_m > 0]
        for cut, rest in sorted(past_crest, key=lambda pair: -pair[1].s_m):
            if rest.track == cut.track and cut.number not in caught:
                nose_m = rest.s_m + axle_places_m(shape_of(cut.wagons[0], job.conditions.kinds))[0]
                nose_m -= job.layout.routes[job.layout.tracks[cut.track]].park_end_m
                if nose_m < job.length_m(cut):
                    outcome.stalled += 1
                outcome.gap_m += ledger.receive(self._load(cut), nose_m)
        for cut, rest in past_crest:
            if cut.number in caught:
                self._fetch(cut, "caught")
            elif rest.track != cut.track:
                self._fetch(cut, "misrouted")
        # Cuts that stayed on the train are humped again. If none left it, another try would end the same way.
        if not past_crest:
            for cut in job.cuts:
                self._fetch(cut, "stuck")
        gone = {cut.number for cut, _ in past_crest} or {cut.number for cut in job.cuts}
        self._remaining = tuple(cut for cut in self._remaining if cut.number not in gone)
        self._log_moves(ledger.tidy())
        outcome.wagons_by_track = {number: track.wagons for number, track in ledger.tracks.items()}
        outcome.free_m_by_track = {number: round(track.free_m, 1) for number, track in ledger.tracks.items()}

    def _count_couplings(self, events: Iterable[Event], track_of: dict[int, int]) -> None:
        for event in events:
            if event.kind != "coupling" or event.cut is None:
                continue
            if event.other is not None or self._ledger.tracks[track_of[event.cut]].wagons:
                self.outcome.couplings_mps.append(event.value)
                if event.value > self._job.conditions.planning.max_coupling_mps:
                    self.outcome.too_fast += 1

    def _load(self, cut: Cut) -> ArrivingCut:
        return ArrivingCut(cut.track, len(cut.wagons), self._train_job.length_m(cut))

    def _with_pinned_w0(self, cuts: Sequence[Cut]) -> tuple[Cut, ...]:
        """Return the cuts with w0 pinned to the value that each would have had in the unsplit train.

        With `known_w0` the cuts are returned unchanged, because a pinned value would tell the planner their w0.
        """
        conditions = self._train_job.conditions
        if conditions.planning.known_w0:
            return tuple(cuts)
        # On the ideal plant w0 is that of a mild day, as a cut list gives it.
        true = true_bodies(self._train_job.with_conditions(plant="ideal")).cuts
        w0s = dict(zip(true["number"].tolist(), true["w0"].tolist(), strict=True))

        def pinned(cut: Cut) -> Cut:
            update = {"w0": max(w0s[cut.number] - conditions.weather.snow_resistance, 0.0)}
            return cut.model_copy(update={"wagons": tuple(w.model_copy(update=update) for w in cut.wagons)})

        return tuple(map(pinned, cuts))

    def _fetch(self, cut: Cut, cause: str) -> None:
        self._ledger.receive(self._load(cut))
        self._log_work("fetch", cut.track, cause, len(cut.wagons), 0.0, 60 * self._settings.fetch_min)

    def _log_moves(self, moves: Iterable[Move]) -> None:
        """Add the ledger's moves to the outcome, each with the time for which it stops the hump.

        A pull-out works from the far end of its track, and so leaves the hump free. Wagons that stand foul stop the
        hump for the whole of their trimming move, because no cut can pass them.
        """
        for move in moves:
            blocking_s = 0.0
            if move.kind == "trim":
                share = 1.0 if move.cause == "foul" else self._settings.blocking_share
                blocking_s = 60 * share * self._settings.trimming_min(1, move.closed_m)
            self._log_work(move.kind, move.track, move.cause, move.wagons, move.closed_m, blocking_s)

    def _log_work(
        self, kind: str, track: int, cause: str, wagons: int, closed_m: float, blocking_s: float
    ) -> None:
        self.outcome.work.append(Work(kind, track, cause, wagons, self.outcome.end_s, closed_m, blocking_s))
        self.outcome.end_s += blocking_s


def _humping_s(events: Iterable[Event], end_s: float) -> float:
    """Return the time spent humping and shunting. If the train never got over the crest, count up to `end_s`."""
    phases = [(event.time_s, event.value) for event in events if event.kind == "phase"]
    spells = pairwise([*phases, (end_s, Phase.DONE)])
    return sum(
        to_s - from_s for (from_s, phase), (to_s, _) in spells if phase in (Phase.HUMPING, Phase.SHUNTING)
    )
