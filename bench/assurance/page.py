"""This module describes the report of a self-test."""

from collections import Counter
from typing import TYPE_CHECKING

from bench.assurance.limits import FAILURE_MODES
from dashboards.formats import moment
from dashboards.study import Page, Section, Table

if TYPE_CHECKING:
    from bench.assurance.selftest import SelfTest

_PURPOSE = (
    "humpbench tests the firmware of a retarder controller against a simulated hump, and gives one of three verdicts: "
    "pass, fail or inconclusive. It puts nothing into the firmware, but an error in it could hide a defect. EN 50716 "
    "puts such tools in the class T2.",
    "For such a tool, its user must keep a description of its behaviour, its version, its limits, and the ways in "
    "which it can fail, with what is done about each. The manual describes the behaviour, and this report gives the "
    "rest. Whether that is enough for your project is for you and your assessor to decide.",
)
_GROUPS = {
    "good": ("Known good controllers", "Each of these must pass."),
    "bad": (
        "Known bad controllers",
        "Each of these must fail. A number in brackets is the size of the defect.",
    ),
    "undecidable": (
        "Tests that prove nothing",
        "None of these may pass, and none may be held against the controller.",
    ),
    "records": ("Records", "A record must replay exactly, and any change to it must be noticed."),
}


def conclusion_of(result: "SelfTest") -> list[str]:
    """Return what a self-test showed, in sentences."""
    bench = f"This copy of humpbench {result.installation.versions['humpbench']}"
    if result.verdict != "pass":
        return [
            f"{bench} FAILS its self-test, so do not rely on its verdicts.",
            *(f"Wrong: {one}." for one in result.reasons),
        ]
    counts = Counter(answer.group for answer in result.known_answers)
    return [
        f"{bench} passes its self-test.",
        f"Its physics agrees with all {len(result.physics)} closed forms. It passed {counts['good']} known good "
        f"controllers, failed {counts['bad']} known bad ones, and gave no verdict in {counts['undecidable']} tests "
        "that prove nothing. It noticed each change to a record.",
        "This is no certification, and the twin has not been validated against a real hump.",
    ]


def _installation(result: "SelfTest") -> Section:
    copy = result.installation
    if copy.altered is None:
        state = "There is no installer's list to check them against, as this copy runs from its source."
    else:
        state = f"{len(copy.altered) or 'None'} of them differ from the list that the installer left."
    references = " and ".join(f"{name} {version}" for name, version in copy.references.items())
    texts = [
        f"The test {result.run_id} began at {moment(result.started)}, under {copy.system}. The rules have "
        f"version {copy.rules}, and the reference controllers are {references}.",
        f"The SHA-256 of the bench's {copy.files} files is {copy.sha256}. {state}",
        "; ".join(f"{name} {version}" for name, version in copy.versions.items()) + ".",
    ]
    return Section("Versions", texts)


def _physics(result: "SelfTest") -> Section:
    rows = [
        (one.name, one.formula, one.expected, one.measured, f"{one.tolerance:g} {one.unit}", one.passed)
        for one in result.physics
    ]
    text = "g′ is gravity less the effect of the wheels, i the grade, w0 the basic resistance, and k v² the drag."
    return Section(
        "Physics",
        [text],
        tables=[Table(("Check", "Closed form", "Expected", "Twin", "Within", "Right"), rows, 6)],
    )


def _known_answers(result: "SelfTest", group: str) -> Section:
    title, text = _GROUPS[group]
    rows = [
        (one.subject, one.test, one.given, one.reason, one.passed)
        for one in result.known_answers
        if one.group == group
    ]
    if group == "bad" and not result.full:
        text += (
            " Each gets a case that was chosen to expose it. With --full, every defect gets the whole suite."
        )
    return Section(
        title, [text], tables=[Table(("Subject", "Test", "Answer", "The bench's reason", "Right"), rows)]
    )


def selftest_page(result: "SelfTest") -> Page:
    """Return the description of a self-test's report."""
    modes = Table(
        ("How the bench could be wrong", "What it does against that", "What is left to you"), FAILURE_MODES
    )
    return Page(
        "Self-test of the test tool",
        [
            Section("Purpose", _PURPOSE),
            _installation(result),
            _physics(result),
            *(_known_answers(result, group) for group in _GROUPS),
            Section("Failure modes", tables=[modes]),
            Section("Known limits", tables=[Table(("Limit",), [(limit,) for limit in result.limits])]),
        ],
        kind="Self-test",
        footer=f"Self-test {result.run_id}. The yard, the trains and the controllers are synthetic.",
        conclusion=conclusion_of(result),
        tone=result.verdict,
    )
