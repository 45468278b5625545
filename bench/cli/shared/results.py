"""Print the result of a run, a suite or a shift as text. It must already be in the `units` that are given."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from bench.cli.shared.printing import figure, print_each, print_table, printable
from bench.wording import counted

if TYPE_CHECKING:
    from bench.shift.reporting import ShiftResult
    from bench.suite.result import SuiteResult
    from bench.verdict.estimates import Spread
    from bench.verdict.result import Check, LinkSummary, OutcomeSummary, Passage, Result
    from dashboards.units import Units

_MOST_PASSAGES_LISTED = 40


def print_result(result: "Result", units: "Units") -> None:
    """Print a run's braking errors, its other figures, and its verdict."""
    if tested := [passage for passage in result.passes if passage.under_test]:
        _print_passages(tested, units["m/s"])
        rows = [
            (level, *_error_cells(errors))
            for level, errors in (result.levels | {"all": result.exit_error}).items()
        ]
        print_table(("level", "counted", "mean", "sigma", "worst"), rows, left=(0,))
        fastest_mps = max((coupling.speed_mps for coupling in result.couplings), default=None)
        fastest = "" if fastest_mps is None else f", the fastest at {figure(fastest_mps)} {units['m/s']}"
        print(
            f"\nSmallest interval {figure(result.min_interval_s)} s; "
            f"{counted(len(result.couplings), 'coupling')}{fastest}; "
            f"{counted(len(result.gaps), 'gap')}; {result.air_m3:.1f} {units['m³'].replace('³', '3')} of air."
        )
    if (humping := result.humping).humping_s is not None:
        text = f"Humping took {humping.humping_s:.0f} s"
        if humping.shunts:
            shunted_s = sum(shunt.duration_s for shunt in humping.shunts)
            text += f", {shunted_s:.0f} of them for {len(humping.shunts)} cuts that may not roll"
        if humping.fuel_kg is not None:
            text += f"; the locomotive burnt {humping.fuel_kg:.2f} kg"
        print(f"{text}.")
    if (advice := result.advice) is not None and advice.shortest_lead_s is not None:
        print(
            f"Adviser ({advice.correction}): w0 is off by {figure(advice.w0_error, '.3f')} N/kN, and the "
            f"category mean by {figure(advice.w0_error_of_mean, '.3f')}; hints came at least "
            f"{figure(advice.shortest_lead_s, '.1f')} s ahead; "
            f"the longest replan took {figure(advice.longest_replan_ms, '.0f')} ms."
        )
    _print_outcome(result.outcome)
    _print_links(result.links)
    _print_timing(result)
    _print_verdict(result)


def print_suite(result: "SuiteResult", units: "Units") -> None:
    """Print a suite's cases, its requirements, and its joint verdict."""
    print(f"Cases, with braking errors in {units['m/s']}:")
    rows = [
        (
            case.name,
            case.verdict,
            *_error_cells(case.exit_error),
            "" if case.verdict == "pass" else case.reasons[0],
        )
        for case in result.cases
    ]
    print_table(("case", "verdict", "counted", "mean", "sigma", "worst", ""), rows, left=(0, 1, 6))
    _print_requirements_and_verdict(result)


def print_shift(result: "ShiftResult", units: "Units") -> None:
    """Print a shift's totals and, if it has a verdict, its requirements and that verdict."""
    totals = result.totals
    print(
        f"{totals.trains} trains ({result.origin}), {totals.wagons} wagons, in {totals.duration_s / 3600:.2f} h: "
        f"{totals.humping_s / 3600:.2f} humping, {totals.waiting_s / 3600:.2f} waiting, "
        f"{totals.blocked_s / 3600:.2f} blocked.\n"
        f"Throughput: {figure(totals.trains_per_h)} trains and {figure(totals.wagons_per_h, '.0f')} wagons an hour; "
        f"{figure(totals.trains_per_day, '.1f')} and {figure(totals.wagons_per_day, '.0f')} in a day of "
        f"{result.settings['working_h_per_day']:g} h. It rests on the assumed times under [shift].\n"
        f"Couplings: {totals.couplings}, at {figure(totals.mean_coupling_mps)} {units['m/s']} on average; "
        f"{totals.too_fast} too fast.\n"
        f"Per wagon: {figure(totals.gap_m_per_wagon)} {units['m']} of gap, "
        f"{figure(totals.trims_per_wagon, '.3f')} trimming moves, "
        f"{figure(totals.trimming_min_per_wagon, '.3f')} min of trimming.\n"
        f"Trimming moves {totals.trims}, pull-outs {totals.pull_outs}, splits {totals.splits}, "
        f"stalled cuts {totals.stalled}, fetched cuts {totals.fetches}, safety violations {totals.violations}."
    )
    if result.acceptance is not None:
        _print_requirements_and_verdict(result.acceptance)


def _print_outcome(outcome: "OutcomeSummary | None") -> None:
    if outcome is None or not outcome.comparisons:
        return
    print("Outcome against the optimised plan, as means:")
    rows = []
    for row in outcome.comparisons:
        form = "+z.0%" if row.measure == "air_excess" else "+z.3f"
        differences = (figure(value, form) for value in (row.difference, row.low, row.high, row.limit))
        means = (figure(value, ".3f") for value in (row.controller, row.plan))
        rows.append((row.quantity, row.unit, row.n, *means, *differences))
    print_table(
        ("", "unit", "n", "controller", "plan", "worse by", "low", "high", "limit"), rows, left=(0, 1)
    )
    print()


def _print_links(links: Sequence["LinkSummary"]) -> None:
    if len(links) < 2:
        return
    print("Links, with the 99th percentile of the response in ms:")
    rows = [
        (
            link.name,
            ",".join(link.commands) or "-",
            ",".join(link.inputs_for) or "-",
            figure((link.response_ms or {}).get("p99")),
            *(link.losses, link.pauses, link.freezes, link.refused),
        )
        for link in links
    ]
    header = ("link", "commands", "inputs for", "response", "losses", "pauses", "freezes", "refused")
    print_table(header, rows, left=(0, 1, 2))
    print()


def _print_passages(passages: list["Passage"], unit: str) -> None:
    if len(passages) > _MOST_PASSAGES_LISTED:
        print(f"The 10 worst errors of {len(passages)} passages, in {unit}; the report has them all:")
        passages = sorted(passages, key=lambda passage: (not passage.judged, -abs(passage.blamed_mps)))[:10]
    else:
        print(f"Braking errors, in {unit}:")
    rows = [
        (
            passage.cut,
            passage.position,
            *map(figure, (passage.entry_mps, passage.target_mps or None, passage.exit_mps)),
            figure(passage.error_mps if passage.has_target else None, "+z.3f"),
            _remark(passage),
        )
        for passage in passages
    ]
    print_table(("cut", "position", "entry", "target", "exit", "error", ""), rows, left=(1, 6))
    print()


def _remark(passage: "Passage") -> str:
    """Return what a reader must know to understand this passage's error, if anything."""
    if not passage.judged:
        return f"not judged: {passage.not_judged_because}"
    remarks = []
    if abs(passage.reachable_mps - passage.target_mps) >= 0.01:
        remarks.append(f"the nearest reachable was {passage.reachable_mps:.2f}")
    if passage.added_back_mps >= 0.01:
        remarks.append(f"the next position took {passage.added_back_mps:.2f}")
    if passage.allowance_mps >= 0.005:
        remarks.append(f"{passage.allowance_mps:.2f} allowed")
    if not passage.counted:
        remarks.append("not counted")
    return "; ".join(remarks)


def _error_cells(errors: "Spread") -> tuple[int, str, str, str]:
    """Return the cells of the columns "counted", "mean", "sigma" and "worst"."""
    worst = figure(errors.worst_mps, "+z.3f")
    if errors.worst_allowance_mps:
        worst += f" ({errors.worst_allowance_mps:.3f} allowed)"
    return errors.n, figure(errors.mean_mps, "+z.3f"), figure(errors.sigma_mps, ".3f"), worst


def _print_timing(result: "Result") -> None:
    timing = result.timing or {}
    realtime = result.clock == "realtime"
    if result.link or realtime:
        if lateness_ms := timing.get("lateness_ms"):
            print(f"Lateness in ms: {_percentiles(lateness_ms)}; {timing['overruns']} overruns.")
        if response_ms := timing.get("response_ms"):
            print(f"Response in ms: {_percentiles(response_ms)}, to {timing['response_basis']}.")
        for link in result.links:
            if link.exchange_ms:
                where = f" on the link {link.name}" if len(result.links) > 1 else ""
                print(f"Exchange{where} in ms: {_percentiles(link.exchange_ms)}.")
    text = f"{result.simulated_s:.0f} s simulated in {figure(result.wall_s, '.1f')} s"
    if realtime and timing.get("linked_s"):
        text += f", the first {timing['linked_s']:.0f} in real time"
    print(f"{text}.\n")


def _percentiles(times_ms: dict[str, float]) -> str:
    return ", ".join(f"{name} {time_ms:.2f}" for name, time_ms in times_ms.items())


def _print_requirements_and_verdict(result: "SuiteResult") -> None:
    print("\nRequirements:")
    header = ("id", "measure", "scope", "value", "low", "high", "limit", "unit", "verdict", "")
    print_table(header, map(_check_row, result.checks), left=(0, 1, 2, 7, 8, 9))
    print()
    _print_outcome(result.outcome)
    _print_links(result.links)
    _print_verdict(result)


def _check_row(check: "Check") -> tuple[str, ...]:
    amounts = (
        figure(value, "z.3f" if check.unit else ".3g") for value in (check.value, check.low, check.high)
    )
    needed = f"{check.more_needed} more needed" if check.more_needed else ""
    return (
        check.id or "-",
        check.criterion,
        check.scope,
        *amounts,
        f"{check.limit:.4g}",
        check.unit,
        "excused" if check.excused else check.verdict,
        f"{check.allowance:.3f} allowed" if check.allowance else needed,
    )


def _print_verdict(result: "Result | SuiteResult") -> None:
    if result.ran in result.controller:
        tested = result.controller
    elif result.ran.startswith(f"{result.controller} at "):
        tested = result.ran
    else:
        tested = f"{result.controller} ({result.ran})"
    print(f"Tested: {printable(tested)}")
    print(f"Plant: {printable(result.plant)}; the reference is the {result.reference} controller")
    if result.targets == "own":
        print("Targets: the controller's own")
    print(f"Verdict: {result.verdict.upper()}")
    print_each("  - ", map(printable, result.reasons[:1]))
    print_each("      | ", map(printable, result.crash_log))
    print_each("  - ", map(printable, result.reasons[1:]))
    if result.diagnosis:
        print("Diagnosis:")
    for finding in result.diagnosis:
        print(f"  - {finding.text}" + (f" (see {'; '.join(finding.cuts)})" if finding.cuts else ""))
