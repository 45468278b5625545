"""Write the sentences with which the report of a run, a suite or a shift opens. `result` is as in `result.json`."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from markupsafe import Markup

from dashboards.linking import Links

Result = Mapping[str, Any]
_MOST_NAMED = 6


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"


def _on_verdict(result: Result, scope: str) -> str:
    """Return the sentence on the verdict. `scope` says what was humped, as in "in 12 cases"."""
    checks = result["checks"]
    failed = sum(check["verdict"] == "fail" for check in checks)
    if result["seal"]["state"] == "changed":
        return "There is no verdict on the controller, because this is not the record that the test made."
    if result["verdict"] == "pass":
        excused = sum(check["excused"] for check in checks)
        but = f", with {excused} of them missed but excused" if excused else ""
        return f"The controller passed all {len(checks)} checks {scope}{but}."
    if result["verdict"] == "fail":
        return f"The controller failed {failed} of {_count(len(checks), 'check')} {scope}."
    return f"The test {scope} neither passes nor fails the controller, for the reasons below."


def _on_terms(result: Result) -> Iterator[str]:
    if any(setting["eased"] for setting in result["provenance"]["settings"]):
        yield Markup('<b>The criteria were <a href="#settings-table">easier than the standard ones</a>.</b>')
    if any(setting["key"] == "--cases" for setting in result["provenance"]["settings"]):
        yield Markup("<b>Only some of the suite's cases were run.</b>")


def _on_parts(result: Result, parts: Sequence[Result], noun: str, links: Links) -> Iterator[str]:
    failed = [part["name"] for part in parts if part["verdict"] == "fail"]
    if failed:
        names = Markup(", ").join(map(links.case, failed[:_MOST_NAMED]))
        more = f" and {len(failed) - _MOST_NAMED} more" if len(failed) > _MOST_NAMED else ""
        yield Markup("It broke a limit in {}: {}{}.").format(_count(len(failed), noun), names, more)
    elif result["verdict"] == "fail":
        yield f"No {noun} shows that alone, because what it failed is judged over all the {noun}s together."


def of_run(result: Result, cuts: int) -> list[str]:
    """Return the conclusion of a run whose train has so many cuts."""
    scope = "with one cut" if result["tried_cut"] else f"with one train of {_count(cuts, 'cut')}"
    return [_on_verdict(result, scope), *_on_terms(result)]


def of_suite(result: Result, links: Links) -> list[str]:
    """Return the conclusion of a suite."""
    cases = result["cases"]
    on_verdict = _on_verdict(result, f"in {_count(len(cases), 'case')}")
    return [on_verdict, *_on_parts(result, cases, "case", links), *_on_terms(result)]


def of_shift(result: Result, links: Links) -> list[str]:
    """Return the conclusion of a shift."""
    totals = result["totals"]
    trains = _count(totals["trains"], "train")
    sentences = []
    if result["verdict"] is not None:
        sentences += [_on_verdict(result, f"in {trains}"), *_on_parts(result, result["runs"], "run", links)]
    if totals["wagons_per_h"] is not None:
        sentences.append(
            f"The hump sorted {totals['wagons']} wagons of {trains} in {totals['duration_s'] / 3600:.1f} h, which is "
            f"{totals['wagons_per_h']:.0f} wagons an hour with the assumed times between trains."
        )
    return [*sentences, *_on_terms(result)] or ["No train was finished."]
