"""The result of a run, a suite or a shift, for the terminal."""

from typing import TYPE_CHECKING

from bench.cli.printing import figure, inert, print_table
from bench.wording import counted

if TYPE_CHECKING:
    from bench.shift.reporting import ShiftResult
    from bench.suite.result import SuiteResult
    from bench.verdict.estimates import Spread
    from bench.verdict.result import Check, Passage, Result

_MOST_PASSES_LISTED = 40


def print_result(result: "Result") -> None:
    tested = [this for this in result.passes if this.under_test]
    if len(tested) > _MOST_PASSES_LISTED:
        print(f"The 10 worst errors of {len(tested)} passages, in m/s; the report has them all:")
        tested = sorted(tested, key=lambda this: (not this.judged, -abs(this.blamed_mps)))[:10]
    elif tested:
        print("Braking errors, in m/s:")
    rows = [
        (
            *(
                this.cut,
                this.position,
                f"{this.entry_mps:.2f}",
                f"{this.target_mps:.2f}",
                f"{this.exit_mps:.2f}",
            ),
            f"{this.error_mps:+z.3f}",
            _remark(this),
        )
        for this in tested
    ]
    if rows:
        print_table(("cut", "position", "entry", "target", "exit", "error", ""), rows, left=(1, 6))
        print()
        spreads = [
            (
                level,
                s.n,
                figure(s.mean_mps, "+z.3f"),
                figure(s.sigma_mps, ".3f"),
                _worst(s),
            )
            for level, s in (result.levels | {"all": result.exit_error}).items()
        ]
        print_table(("level", "counted", "mean", "sigma", "worst"), spreads, left=(0,))
        fastest_mps = max((coupling.speed_mps for coupling in result.couplings), default=None)
        print(
            f"\nSmallest interval {figure(result.min_interval_s)} s; "
            f"{counted(len(result.couplings), 'coupling')}, the fastest at {figure(fastest_mps)} m/s; "
            f"{counted(len(result.gaps), 'gap')}; {result.air_m3:.1f} m3 of air."
        )
    if (humping := result.humping).humping_s is not None:
        shunted_s = sum(shunt.duration_s for shunt in humping.shunts)
        print(
            f"Humping took {humping.humping_s:.0f} s"
            + f", {shunted_s:.0f} of them for {len(humping.shunts)} cuts that may not roll"
            * bool(humping.shunts)
            + ("." if humping.fuel_kg is None else f"; the locomotive burnt {humping.fuel_kg:.2f} kg.")
        )
    if (advice := result.advice) is not None and advice.shortest_lead_s is not None:
        print(
            f"Adviser ({advice.correction}): w0 is off by {figure(advice.w0_error, '.3f')} N/kN, and the "
            f"category mean by {figure(advice.w0_error_of_mean, '.3f')}; hints came at least "
            f"{figure(advice.shortest_lead_s, '.1f')} s ahead; "
            f"the longest replan took {figure(advice.longest_replan_ms, '.0f')} ms."
        )
    timing = result.timing or {}
    linked = result.clock == "realtime" and timing.get("linked_s")
    paced = f", the first {linked:.0f} in real time" if linked else ""
    for name in ("lateness", "response") if result.link or result.clock == "realtime" else ():
        if times_ms := timing.get(f"{name}_ms"):
            extra = (
                f"; {timing['overruns']} overruns"
                if name == "lateness"
                else f", to {timing['response_basis']}"
            )
            print(
                f"{name.capitalize()} in ms: {', '.join(f'{key} {ms:.2f}' for key, ms in times_ms.items())}{extra}."
            )
    print(f"{result.simulated_s:.0f} s simulated in {figure(result.wall_s, '.1f')} s{paced}.\n")
    print_verdict(result)


def _remark(this: "Passage") -> str:
    if not this.judged:
        return f"not judged: {this.not_judged_because}"
    remarks = []
    if abs(this.reachable_mps - this.target_mps) >= 0.01:
        remarks.append(f"the nearest reachable was {this.reachable_mps:.2f}")
    if this.added_back_mps >= 0.01:
        remarks.append(f"the next position took {this.added_back_mps:.2f}")
    if this.allowance_mps >= 0.005:
        remarks.append(f"{this.allowance_mps:.2f} allowed")
    if not this.counted:
        remarks.append("not counted")
    return "; ".join(remarks)


def _worst(errors: "Spread") -> str:
    worst = figure(errors.worst_mps, "+z.3f")
    return f"{worst} ({errors.worst_allowance_mps:.3f} allowed)" if errors.worst_allowance_mps else worst


def print_suite(result: "SuiteResult") -> None:
    print("Cases, with braking errors in m/s:")
    rows = [
        (
            case.name,
            case.verdict,
            case.exit_error.n,
            figure(case.exit_error.mean_mps, "+z.3f"),
            figure(case.exit_error.sigma_mps, ".3f"),
            _worst(case.exit_error),
            "" if case.verdict == "pass" else case.reasons[0],
        )
        for case in result.cases
    ]
    print_table(("case", "verdict", "counted", "mean", "sigma", "worst", ""), rows, left=(0, 1, 6))
    _print_requirements(result)


def print_shift(result: "ShiftResult") -> None:
    t = result.totals
    print(
        f"{t.trains} trains ({result.origin}), {t.wagons} wagons, in {t.duration_s / 3600:.2f} h: "
        f"{t.humping_s / 3600:.2f} humping, {t.waiting_s / 3600:.2f} waiting, {t.blocked_s / 3600:.2f} blocked.\n"
        f"Throughput: {figure(t.trains_per_h)} trains and {figure(t.wagons_per_h, '.0f')} wagons an hour; "
        f"{figure(t.trains_per_day, '.1f')} and {figure(t.wagons_per_day, '.0f')} in a day of "
        f"{result.settings['working_h_per_day']:g} h. It rests on the assumed times under [shift].\n"
        f"Couplings: {t.couplings}, at {figure(t.mean_coupling_mps)} m/s on average; {t.too_fast} too fast.\n"
        f"Per wagon: {figure(t.gap_m_per_wagon)} m of gap, {figure(t.trims_per_wagon, '.3f')} trimming moves, "
        f"{figure(t.trimming_min_per_wagon, '.3f')} min of trimming.\n"
        f"Trimming moves {t.trims}, pull-outs {t.pull_outs}, splits {t.splits}, stalled cuts {t.stalled}, "
        f"fetched cuts {t.fetches}, safety violations {t.violations}."
    )
    if result.acceptance is not None:
        _print_requirements(result.acceptance)


def _print_requirements(result: "SuiteResult") -> None:
    print("\nRequirements:")
    header = ("id", "measure", "scope", "value", "low", "high", "limit", "unit", "verdict", "")
    print_table(header, map(_check_row, result.checks), left=(0, 1, 2, 7, 8, 9))
    print()
    print_verdict(result)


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


def print_verdict(result: "Result | SuiteResult") -> None:
    what = result.controller if result.ran in result.controller else f"{result.controller} ({result.ran})"
    print(f"Tested: {inert(what)}")
    print(f"Verdict: {result.verdict.upper()}")
    for reason in result.reasons:
        print(f"  - {reason}")
    if result.diagnosis:
        print("Diagnosis:")
    for finding in result.diagnosis:
        print(f"  - {finding.text}" + (f" (see {'; '.join(finding.cuts)})" if finding.cuts else ""))
