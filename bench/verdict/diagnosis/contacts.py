"""This module finds contacts, valves and coils that were on together although they contradict each other."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

from adapters.store.record import RunRecord
from bench.verdict.diagnosis.facts import MOST_CUTS, Facts, case_of
from bench.verdict.result import Finding

_PAIRS = {
    ("fill", "exhaust"): "had its fill and exhaust valves open at once, and then it exhausts",
    ("throw_left", "throw_right"): "had both coils on at once, and then it does not move",
}


class _Clash(NamedTuple):
    time_s: float
    device: str
    text: str


def clashes(facts: Facts) -> Iterator[Finding]:
    """Yield a finding if the controller ever gave such a command, however the cuts fared."""
    found = [
        (case_of(run, facts.runs), clash)
        for run, _, _ in facts.runs
        for clash in sorted((*_of_stage_contacts(run), *_of_pairs(run)))
    ]
    if found:
        times = "once" if len(found) == 1 else f"{len(found)} times"
        first = found[0][1]
        text = f"Contacts contradicted each other {times}. First, {first.device} {first.text}."
        places = [f"{case}{clash.device} at {clash.time_s:.2f} s" for case, clash in found[:MOST_CUTS]]
        yield Finding("contacts", text, places, len(found))


def _of_stage_contacts(run: RunRecord) -> Iterator[_Clash]:
    stages = {retarder.name: len(retarder.type.stage_shares) for retarder in run.job.layout.retarders}
    on: defaultdict[str, set[str]] = defaultdict(set)  # By retarder, the parts of its stage that are on.
    for time_s, changes in groupby(run.raw_commands, lambda change: change.time_s):
        raised = set()
        for change in changes:
            device, _, part = change.wire.rpartition(".stage ")
            (on[device].add if change.value else on[device].discard)(part)
            if change.value:
                raised.add(device)
        for device in sorted(raised & stages.keys()):
            code = sum(2 ** int(part.removeprefix("bit ")) for part in on[device] if part.startswith("bit "))
            contacts = sorted(int(part) for part in on[device] if part.isdigit())
            if code > stages[device]:
                yield _Clash(time_s, device, f"got the code {code}, which is no stage, and so it released")
            elif len(contacts) > 1:
                effect = "the release contact counted" if contacts[0] == 0 else "the highest counted"
                names = " and ".join(str(contact or "release") for contact in contacts)
                yield _Clash(time_s, device, f"had the stage contacts {names} on at once, and {effect}")


def _of_pairs(run: RunRecord) -> Iterator[_Clash]:
    on: set[str | None] = set()
    commands = (event for event in run.events if event.kind == "command")
    for time_s, changes in groupby(commands, lambda event: event.time_s):
        raised = set()
        for change in changes:
            (on.add if change.value else on.discard)(change.device)
            if change.value:
                raised.add((change.device or "").rpartition(".")[0])
        for device in sorted(raised):
            for pair, text in _PAIRS.items():
                if all(f"{device}.{name}" in on for name in pair):
                    yield _Clash(time_s, device, text)
