"""This module carries a hunt out: it searches, shrinks and confirms each failure, and gives the verdict."""

from collections import Counter
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

from adapters.files.safe_write import check_absent, replace_file
from adapters.store.folder import REPORT_NAME, RESULT_NAME, claim_folder
from adapters.store.pages import replace_page
from bench.controllers.built_in import BuiltIn
from bench.hunt.evaluating import Evaluator, evaluator_for
from bench.hunt.finds import (
    OTHER_SEEDS,
    count_recurrences,
    describe_conditions,
    may_be_chance,
    write_case,
    write_find,
)
from bench.hunt.page import hunt_page
from bench.hunt.result import Closest, Find, HuntResult
from bench.hunt.search import Batch, search
from bench.hunt.shrinking import Failing, shrink
from bench.hunt.space import Space
from bench.hunt.trials import CRASH, HuntedController
from bench.running.linking import build_channels
from bench.running.options import RunOptions
from bench.running.origin import origin_of
from bench.running.recording import library_versions
from bench.scenario.loading import Scenario
from bench.studies.running import StudyOptions
from bench.studies.workers import WorkersLost
from bench.verdict.criteria import Criteria
from bench.verdict.estimates import Verdict
from bench.verdict.provenance import provenance_of
from bench.verdict.result import Provenance
from bench.wording import counted
from dashboards.study import render_study
from twin.errors import InputError
from twin.inputs.spec import suggestion

MOST_RUNS = 100_000
MOST_FINDS = 20
_LINK_KEYS = ("listen", "connect", "wiring", "expose", "command", "wait_s", "timeout_s", "label")
_LEAST_FURTHER_RUNS = 300  # Shrinking may take as many runs as the search, and at least this many.
_MOST_REPEATS = 4  # The hunt ends once this many failures have turned out to be finds that it already has.
_CLOSEST_NAME = "closest"
_UNCONFIRMED_NAME = "unconfirmed"


def hunt(
    scenario: Scenario,
    budget: int,
    options: RunOptions | None = None,
    execution: StudyOptions | None = None,
    requirement: str | None = None,
    finds: int = 1,
    written_controller: BuiltIn | None = None,
) -> HuntResult:
    """Search for up to `finds` different failures in `budget` runs, write the hunt's folder, and return its result.

    `options` say how the controller is reached, and `execution` where the runs are made and kept. With `requirement`,
    only the one with that id counts. `written_controller` goes into each find's `[controller]`, in place of the
    scenario's. Raises `InputError` for bad input.
    """
    options = options or RunOptions()
    execution = execution or StudyOptions()
    _check(scenario, budget, options, finds)
    base = replace(scenario, criteria=_criteria_for(scenario, requirement))
    controls = list(base.signals(options.controls).devices)
    link = {key: getattr(options, key) for key in _LINK_KEYS} if options.linked else {}
    space = Space(base, controls)
    origin = origin_of(base, options, build_channels(options, base.signals(controls), base.job))
    provenance = provenance_of(origin, base.criteria, library_versions(), base.job.conditions.cycle_ms)
    if execution.out is not None:
        for name in (_CLOSEST_NAME, _UNCONFIRMED_NAME, *(f"find-{number}" for number in range(1, finds + 1))):
            check_absent(execution.out / name)
    with (
        evaluator_for(space, HuntedController(controls, link, requirement), options, execution) as evaluator,
        claim_folder(execution.out, f"{scenario.name}-hunt", datetime.now(UTC)) as folder,
    ):
        progress = _Hunt(space, evaluator, folder, budget, finds, written_controller or scenario.controller)
        try:
            progress.carry_out(execution)
        except KeyboardInterrupt:
            progress.blockers.append("the hunt was interrupted")
        except WorkersLost as error:
            progress.blockers.append(str(error))
        result = progress.result(options.label or _name_of(scenario, options), provenance)
        replace_file(folder / RESULT_NAME, result.as_json() + "\n")
        replace_page(folder / REPORT_NAME, render_study(hunt_page(result)))
    return result


def _check(scenario: Scenario, budget: int, options: RunOptions, finds: int) -> None:
    if not 1 <= budget <= MOST_RUNS:
        raise InputError(f"--budget is from 1 to {MOST_RUNS} runs, not {budget}")
    if not 1 <= finds <= MOST_FINDS:
        raise InputError(f"--finds is from 1 to {MOST_FINDS}, not {finds}")
    if options.clock != "lockstep":
        raise InputError("a hunt needs the lockstep clock, since a find must give the same run again")
    if scenario.controller.name == "adviser":
        raise InputError("a hunt is for automatic controllers, and the scenario's is the adviser")
    if options.linked and (scenario.python is not None or scenario.controller.defect is not None):
        raise InputError("with a link, give a Python controller or a defect to `emulate`")


def _criteria_for(scenario: Scenario, requirement: str | None) -> Criteria:
    """Return the criteria of every run. A requirement for certain cases counts only if it is the one that is hunted."""
    criteria = scenario.criteria
    ids = [one.id for one in criteria.requirements if one.id]
    if requirement is not None and requirement not in ids:
        raise InputError(
            f"--requirement: the scenario has none with the id {requirement!r}{suggestion(requirement, ids)}"
        )
    kept = (one for one in criteria.requirements if not one.cases or (one.id and one.id == requirement))
    return criteria.model_copy(
        update={"requirements": tuple(one.model_copy(update={"cases": ()}) for one in kept)}
    )


def _name_of(scenario: Scenario, options: RunOptions) -> str:
    if not options.linked:
        return scenario.describe_controller()
    return Path(options.command[0]).name if options.command else "outside controller"


class _Hunt:
    """What a hunt has found so far."""

    def __init__(
        self,
        space: Space,
        evaluator: Evaluator,
        folder: Path,
        budget: int,
        most_finds: int,
        built_in: BuiltIn,
    ) -> None:
        self.blockers: list[str] = []  # Why the hunt cannot say that it found nothing.
        self._space = space
        self._usual = space.base.job.conditions
        self._evaluator = evaluator
        self._folder = folder
        self._budget = budget
        self._most_finds = most_finds
        self._built_in = built_in
        self._searched: Batch = []
        self._finds: dict[tuple[object, ...], Find] = {}
        self._repeats = 0
        self._notes: list[str] = []
        self._chance: list[str] = []
        self._beyond_the_reference: list[str] = []

    @property
    def _further_runs(self) -> int:
        return self._evaluator.runs - len(self._searched)

    def carry_out(self, execution: StudyOptions) -> None:
        execution.progress(0, self._budget)
        for batch in search(self._space, self._evaluator, self._budget):
            self._searched += batch
            execution.progress(len(self._searched), self._budget)
            causes = {trial["unusable"] for _, trial in self._searched}
            if len(self._searched) > 1 and len(causes) == 1 and None not in causes:
                raise InputError(
                    str(causes.pop())
                )  # The fault lies in the setup, and not in any one candidate.
            failed = [(candidate, trial) for candidate, trial in batch if trial["failures"]]
            for candidate, trial in sorted(
                failed, key=lambda pair: (bool(pair[1]["reference_trouble"]), -pair[1]["score"])
            ):
                if self._further_runs > max(self._budget, _LEAST_FURTHER_RUNS):
                    self.blockers.append(
                        "so many runs failed, and were then set aside, that the rest were not looked into"
                    )
                    return
                execution.say(f"Run {candidate.number + 1} fails, and is being shrunk.")
                self._look_into(Failing(self._space.scenario(candidate)[0], trial), candidate.number + 1)
                if len(self._finds) == self._most_finds or self._repeats == _MOST_REPEATS:
                    return
                if self._evaluator.absent is not None:
                    break
            if self._evaluator.absent is not None:
                return

    def _look_into(self, failing: Failing, number: int) -> None:
        failing = shrink(failing, self._usual, self._evaluator)
        failure, reason = next(iter(failing.trial["failures"].items()))
        if (trouble := failing.trial["reference_trouble"]) is not None:
            self._beyond_the_reference.append(f"run {number}: {reason}; with the reference, {trouble}")
            return
        if (kind := self._kind_of(failing.scenario, failure)) in self._finds:
            self._repeats += 1
            return
        recurred = count_recurrences(failing, self._evaluator)
        # A link that broke once, or a machine that stalled, looks just like a crash.
        once = (
            failure == CRASH
            and not recurred
            and not self._evaluator.scenarios([failing.scenario])[0]["failures"]
        )
        if once or self._evaluator.absent is not None:
            self._leave_unconfirmed(
                failing, f"run {number} failed, and that could not be confirmed: {reason}"
            )
            return
        trials = [trial for _, trial in self._searched]
        if may_be_chance(failing, recurred, trials, self._space.base.criteria):
            self._chance.append(
                f"run {number}: {reason}; it came again with {recurred} of {OTHER_SEEDS} other seeds"
            )
            return
        folder = self._folder / f"find-{len(self._finds) + 1}"
        self._finds[kind], repeated = write_find(
            folder, failing, self._built_in, self._usual, self._evaluator, number, recurred
        )
        if not repeated:
            self._notes.append(
                f"{folder.name} did not fail when it was run again, so the controller does not always answer the same"
            )

    def _leave_unconfirmed(self, failing: Failing, text: str) -> None:
        folder = self._folder / _UNCONFIRMED_NAME
        if not folder.exists():
            text += f"; its scenario is {write_case(folder, failing.scenario, self._built_in, text)}"
        self.blockers.append(text)

    def _kind_of(self, scenario: Scenario, failure: str) -> tuple[object, ...]:
        """Return what two finds must share to count as one: the failure, and the sorts of condition that it needs."""
        conditions = scenario.job.conditions
        weather = conditions.weather
        usual = self._usual
        return (
            failure,
            (
                weather.temperature_c > usual.weather.temperature_c,
                weather.temperature_c < usual.weather.temperature_c,
            ),
            weather.wind_speed_mps != usual.weather.wind_speed_mps,
            conditions.counters_from,
            conditions.plant.name,
            frozenset(fault.kind for fault in conditions.faults),
            any(len(cut.wagons) > 1 for cut in scenario.job.cuts),
        )

    def _why_nothing_is_shown(self) -> list[str]:
        if self._evaluator.absent is not None:
            return [f"the controller took no part in a run: {self._evaluator.absent}"]
        trials = [trial for _, trial in self._searched]
        unusable = Counter(trial["unusable"] for trial in trials if trial["unusable"])
        if unusable:
            cause = unusable.most_common(1)[0][0]
            text = f"{unusable.total()} of {len(trials)} runs could not be made or judged; one cause: {cause}"
            if 2 * unusable.total() > len(trials):
                return [text]
            self._notes.append(text)
        if self._evaluator.controller.requirement is not None:
            return ["no run triggered or measured the requirement"] if self._untriggered() else []
        positions = {position.name for position in self._space.base.job.layout.positions}
        if positions.intersection(self._evaluator.controller.controls) and not any(
            t["braked_cuts"] for t in trials
        ):
            return ["no run had a judged cut that needed braking"]
        return []

    def _untriggered(self) -> list[str]:
        wanted = self._evaluator.controller.requirement
        measured = {name for _, trial in self._searched for name in trial["measured"]}
        ids = (
            one.id for one in self._space.base.criteria.requirements if one.id and wanted in (None, one.id)
        )
        return [name for name in dict.fromkeys(ids) if name not in measured]

    def _closest(self) -> Closest | None:
        measured = [
            (trial["margin"], n) for n, (_, trial) in enumerate(self._searched) if trial["margin"] is not None
        ]
        passed = [pair for pair in measured if not self._searched[pair[1]][1]["failures"]]
        if self._finds or not passed:
            return None
        margin, index = min(passed)
        candidate, trial = self._searched[index]
        scenario = self._space.scenario(candidate)[0]
        comment = f"The run of `humpbench hunt` that came nearest to a limit: {trial['closest']}"
        path = write_case(self._folder / _CLOSEST_NAME, scenario, self._built_in, comment)
        return Closest(str(path), trial["closest"], margin, list(describe_conditions(scenario, self._usual)))

    def result(self, controller: str, provenance: Provenance) -> HuntResult:
        space = self._space
        base = space.base
        finds = list(self._finds.values())
        blockers = [*self.blockers, *self._why_nothing_is_shown()]
        verdict: Verdict = "fail" if finds else "inconclusive" if blockers else "pass"
        nothing = f"no failure was found in {counted(len(self._searched), 'run')}; there may still be one"
        notes = [*self._notes, *(blockers if finds else ())]
        notes += [f"put down to chance: {text}" for text in self._chance]
        notes += [
            f"set aside, as the reference does not cope either: {text}" for text in self._beyond_the_reference
        ]
        if all(plant.is_ideal for plant in space.plants):
            notes.append(
                "only the ideal plant was tried, which is kinder than any real hump; add --plant typical"
            )
        bounds = base.hunt.model_dump(mode="json") | {
            "wagons": list(space.wagons),
            "faults": space.faults,
            "plants": list(dict.fromkeys(plant.name for plant in space.plants)),
        }
        return HuntResult(
            verdict=verdict,
            reasons=[find.reason for find in finds] or blockers or [nothing],
            notes=notes,
            folder=str(self._folder),
            scenario=base.name,
            controller=controller,
            controls=list(self._evaluator.controller.controls),
            plant=self._usual.plant.name,
            seed=self._usual.seed,
            requirement=self._evaluator.controller.requirement,
            provenance=provenance,
            untriggered=self._untriggered(),
            bounds=bounds,
            budget=self._budget,
            runs=len(self._searched),
            further_runs=self._further_runs,
            finds=finds,
            closest=self._closest(),
            margins=[trial["margin"] for _, trial in self._searched],
        )
