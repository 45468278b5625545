"""Write the result of a run or a suite as JUnit XML, with a test for each check and for each case.

An inconclusive verdict becomes an error, because a CI system would not fail its job for a skip. A limit that was
missed but excused becomes a skip, because it neither failed nor passed.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from dashboards.formats import fit_for_xml
from dashboards.units import Units

JUNIT_KIND = "JUnit file"
_TAGS = {"fail": "failure", "inconclusive": "error", "left out": "skipped", "excused": "skipped"}
_PARTIAL_SUITE_NOTE = (
    "this is not the whole suite"  # The start of the note that says that cases were left out.
)
_UNCHECKED_NOTE = "not checked: "


class _Test(NamedTuple):
    group: str
    name: str
    verdict: str
    lines: Sequence[str]
    wall_s: float = 0.0
    properties: Mapping[str, str | None] = {}


def render_junit(result: Mapping[str, Any]) -> str:
    """Return the XML document for `result`, which has the keys of `result.json`."""
    tests = list(_tests(result))
    verdicts = [test.verdict for test in tests]
    tried = f"cut {result['tried_cut']} alone of " if result.get("tried_cut") else ""
    totals = {
        "name": f"{result['controller']} on {tried}{result['scenario']}",
        "tests": str(len(tests)),
        "failures": str(verdicts.count("fail")),
        "errors": str(verdicts.count("inconclusive")),
        "time": f"{sum(test.wall_s for test in tests):.3f}",
    }
    root = Element("testsuites", totals)
    skipped = verdicts.count("left out") + verdicts.count("excused")
    suite = SubElement(root, "testsuite", totals, skipped=str(skipped), timestamp=result["started"][:19])
    properties = SubElement(suite, "properties")
    for key in ("controller", "ran", "plant", "targets", "reference", "rules"):
        SubElement(properties, "property", name=key, value=str(result[key]))
    for name, value in {"run_id": result.get("run_id"), "seal": result.get("seal", {}).get("sha256")}.items():
        if value:
            SubElement(properties, "property", name=name, value=value)
    for test in tests:
        case = SubElement(
            suite, "testcase", classname=f"humpbench.{test.group}", name=test.name, time=f"{test.wall_s:.3f}"
        )
        if given := {name: value for name, value in test.properties.items() if value}:
            properties = SubElement(case, "properties")
            for name, value in given.items():
                SubElement(properties, "property", name=name, value=value)
        if test.verdict == "pass":
            output = SubElement(case, "system-out")
        else:
            output = SubElement(
                case, _TAGS[test.verdict], type=test.verdict, message="; ".join(test.lines[:1])
            )
        output.text = "\n".join(test.lines)
    indent(root)
    text = fit_for_xml(tostring(root, encoding="unicode"))
    return f'<?xml version="1.0" encoding="utf-8"?>\n<!-- humpbench: {JUNIT_KIND} -->\n{text}\n'


def _tests(result: Mapping[str, Any]) -> Iterator[_Test]:
    in_own_units = Units.of("si").converted(result["checks"])
    for check, shown_check in zip(result["checks"], in_own_units, strict=True):
        # CI systems follow a test from run to run by its name, so the name holds no measured value.
        name = f"{check['criterion']} ({check['scope']}), limit {check['limit']:.4g} {check['unit']}".strip()
        name = check.get("holds") or name
        yield _Test(
            "requirements",
            f"{check['id']}: {name}" if check["id"] else name,
            "excused" if check["excused"] else check["verdict"],
            list(filter(None, (shown_check["text"], check.get("requirement")))),
            properties={"requirement": check["id"], "text": check.get("requirement")},
        )
    cases = result.get("cases", ())
    for case in cases:
        yield _Test("cases", case["name"], case["verdict"], case["reasons"], case["wall_s"] or 0.0)
    for note in result["notes"]:
        if note.startswith(_PARTIAL_SUITE_NOTE):
            yield _Test("suite", "every case", "left out", [note])
        elif note.startswith(_UNCHECKED_NOTE):
            yield _Test("requirements", note.removeprefix(_UNCHECKED_NOTE), "left out", [note])
    # A test can fall short as a whole, such as when none of its cases put the controller to work.
    shown = {item["verdict"] for item in (*result["checks"], *cases)}
    if result["verdict"] not in {"pass", *shown} or result.get("seal", {}).get("state") == "changed":
        yield _Test(
            "suite" if cases else "run",
            "verdict",
            result["verdict"],
            [*result["reasons"], *result.get("crash_log", ())],
        )
