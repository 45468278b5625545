"""This module finds patterns in the controller's commands. They show a cause directly, however the cuts fared."""

from collections import Counter
from collections.abc import Iterator
from itertools import pairwise
from statistics import fmean

from bench.verdict.criteria import CHATTER_APPLICATIONS, EMPTY_APPLICATIONS, HUMPING_TIME_RATIO
from bench.verdict.diagnosis.facts import MOST_CUTS, Fact, Facts, case_of, commands_of, name_worst
from bench.verdict.humping import read_humping
from bench.verdict.result import Finding
from bench.verdict.train import count_empty_applications
from twin.core.signals import HUMP

_COARSE_S = 0.4
_JITTER_S = 0.06  # The bench's cycle and a link may add this much to a period.
_LATCHED_S = 10.0
_FEWEST_EMPTY = 10
_FEWEST_BEFORE_A_HANG = 20  # In cuts. With fewer, the case is a likelier cause than the count.


def slow_outputs(facts: Facts) -> Iterator[Finding]:
    """Yield a finding if the commands change only at multiples of a long period."""
    gaps_s = sorted(
        after.time_s - before.time_s
        for run, _, _ in facts.runs
        if not run.job.conditions.faults
        for commands in commands_of(run).values()
        for before, after in pairwise(commands)
    )
    if len(gaps_s) < 12 or gaps_s[0] < _COARSE_S:
        return
    # A minimum time between changes also leaves no short gaps, so the longer gaps must be multiples of the period
    # too.
    period_s = fmean(gap_s for gap_s in gaps_s if gap_s < gaps_s[0] + 2 * _JITTER_S)
    multiples = [gap_s / period_s for gap_s in gaps_s if 1.2 < gap_s / period_s < 5]
    whole_multiples = sum(
        abs(multiple - round(multiple)) < min(0.1, 3 * _JITTER_S / period_s) for multiple in multiples
    )
    if len(multiples) >= 6 and whole_multiples >= 0.9 * len(multiples):
        text = f"The commands change only every {period_s:.1f} s: look at the scan or output update period."
        yield Finding("slow_outputs", text, name_worst(facts.judged), round(period_s, 2), "s")


def chatter(facts: Facts) -> Iterator[Finding]:
    """Yield a finding if the retarders are applied too often in the passages that are braked."""

    def applications(fact: Fact) -> float:
        return fact.passage.applications / len(fact.commands)

    braked = sorted(
        (fact for fact in facts.tested if fact.passage.applications), key=applications, reverse=True
    )
    if len(braked) >= 3 and (mean := fmean(map(applications, braked))) > CHATTER_APPLICATIONS:
        text = f"A retarder is applied {mean:.0f} times in a braked passage: the stage choice may lack hysteresis."
        yield Finding("chatter", text, [f.name for f in braked[:MOST_CUTS]], round(mean, 1), "applications")


def empty_applications(facts: Facts) -> Iterator[Finding]:
    """Yield a finding if some retarders are often applied with no cut in their position."""
    applications = Counter[str]()
    cuts = Counter[str]()
    for run, _, _ in facts.runs:
        counts = count_empty_applications(run)
        for name in commands_of(run):
            applications[name] += counts[name][0]
            cuts[name] += counts[name][1]
    if names := [
        name for name, n in applications.items() if n > max(EMPTY_APPLICATIONS * cuts[name], _FEWEST_EMPTY)
    ]:
        count = sum(applications[name] for name in names)
        text = (
            f"{', '.join(names)} closed and opened {count} times with no cut in the retarder, which wastes air: "
            "look at what the outputs do between cuts."
        )
        yield Finding("empty_applications", text, [], count, "applications")


def wasted_air(facts: Facts) -> list[Finding]:
    """Return the findings on chatter and on empty applications.

    Each of these defects causes some of the other, so the one with more applications comes first.
    """
    in_passages = list(chatter(facts))
    in_gaps = list(empty_applications(facts))
    applications = sum(fact.passage.applications for fact in facts.tested)
    if any((finding.size or 0) > applications for finding in in_gaps):
        return [*in_gaps, *in_passages]
    return [*in_passages, *in_gaps]


def slow_humping(facts: Facts) -> Iterator[Finding]:
    """Yield a finding if humping takes much longer than under the reference."""
    times_s = [
        (humping_s, reference_s)
        for run, _, _ in facts.runs
        if HUMP in run.meta.test.controls and run.reference is not None
        if (humping_s := read_humping(run).humping_s)
        and (reference_s := read_humping(run.reference).humping_s)
    ]
    if (
        times_s
        and (ratio := sum(seconds for seconds, _ in times_s) / sum(seconds for _, seconds in times_s))
        > HUMPING_TIME_RATIO
    ):
        text = f"Humping takes {ratio:.1f} times as long as it need: compare hump.set_speed with hump.planned_speed."
        yield Finding("humping_time", text, [], round(ratio, 2))


def hang(facts: Facts) -> Iterator[Finding]:
    """Yield a finding if the commands stop changing after many cuts, and later cuts are far off."""
    for run, _, _ in facts.runs:
        last_s = max((e.time_s for commands in commands_of(run).values() for e in commands), default=0.0)
        case = case_of(run, facts.runs)
        in_case = [fact for fact in facts.tested if fact.case == case]
        before = max(
            Counter(f.passage.position for f in in_case if f.passage.exit_s <= last_s + 1).values(), default=0
        )
        missed = [fact for fact in in_case if fact.passage.entry_s > last_s and facts.is_bad(fact)]
        if before >= _FEWEST_BEFORE_A_HANG and len(missed) >= 2:
            text = (
                f"No command changed from {last_s:.0f} s on, after {before} cuts: look for a counter or a buffer "
                "that overflows, and for a task that has stopped."
            )
            yield Finding("hang", text, [fact.name for fact in missed[:MOST_CUTS]], before, "cuts")
            return


def unused_retarders(facts: Facts) -> Iterator[Finding]:
    """Yield a finding if a retarder was never applied, although cuts left its position too fast."""
    used = {
        name
        for run, _, _ in facts.runs
        for name, sent in commands_of(run).items()
        if any(e.value for e in sent)
    }
    missed: dict[str, list[Fact]] = {}
    for fact in facts.judged:
        for name in fact.commands.keys() - used:
            if fact.error_mps > 0 and facts.is_bad(fact):
                missed.setdefault(name, []).append(fact)
    if sum(map(len, missed.values())) >= 2:
        text = (
            f"No stage was ever commanded at {', '.join(sorted(missed))}, though cuts left too fast: "
            "look at the output mapping and the retarder count."
        )
        shown = {fact.name: fact for group in missed.values() for fact in group}
        yield Finding("retarder", text, name_worst(shown.values()))


def latched(facts: Facts) -> Iterator[Finding]:
    """Yield a finding if retarders stayed applied to the end of a run, and over-braked the cuts that followed."""
    for run, _, _ in facts.runs:
        since_s: dict[str, float] = {}
        for name, commands in commands_of(run).items():
            released_s = max((e.time_s for e in commands if not e.value), default=-1.0)
            held = [e.time_s for e in commands if e.time_s > released_s]
            if held and run.recorded_s - held[0] > _LATCHED_S:
                since_s[name] = held[0]
        # A sound controller may leave its brakes applied between cuts. Only a latched one holds them on a cut that is
        # already too slow.
        case = case_of(run, facts.runs)
        in_case = [f for f in facts.tested if f.case == case]
        after = [
            f
            for f in in_case
            if any(since_s.get(name, f.passage.exit_s) < f.passage.entry_s for name in f.commands)
        ]
        overbraked = [f for f in after if f.passage.stalled or (f.error_mps < 0 and facts.is_bad(f))]
        if overbraked and 2 * len(overbraked) >= len(after):
            from_s = min(since_s.values())
            begun = [e for e in run.events if e.kind == "fault" and 0 <= from_s - e.time_s < _LATCHED_S]
            cause = f", just after {run.job.conditions.faults[int(begun[-1].value)].kind}" if begun else ""
            text = (
                f"From {from_s:.1f} s{cause}, {', '.join(sorted(since_s))} stayed applied to the end of the "
                "run: look for a latched state that is never reset."
            )
            yield Finding("latched", text, name_worst(overbraked), round(from_s, 1), "s")
            return


def stage_too_high(facts: Facts) -> Iterator[Finding]:
    """Yield a finding if the controller is to blame for stages above the permitted one."""
    squeezed = [
        f"{case_of(run, facts.runs)}cut {event.cut} at {event.device}"
        for run, _, events in facts.runs
        for event in events
        if event.kind == "stage_too_high" and event.blame == "controller"
    ]
    if names := list(dict.fromkeys(squeezed)):
        stages = {
            int(e.value) for run, _, _ in facts.runs for sent in commands_of(run).values() for e in sent
        }
        never = "" if 1 in stages else ", and stage 1 is never used"
        text = (
            f"Cuts get a higher stage than their axle load permits{never}: look at the stage limit by weight."
        )
        yield Finding("stage_too_high", text, names[:MOST_CUTS], len(names), "violations")
