"""What goes to the terminal. Results go to standard output; progress and warnings to standard error."""

import contextlib
import json
import os
import re
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from bench.acceptance.result import Check, Result
    from bench.running.options import Progress
    from bench.suite.result import SuiteResult

_LOGGED_EVERY_S = 5.0
_MOST_PASSES_LISTED = 40


def inert(text: str) -> str:
    """A control code in a label or a file's name must not drive the terminal."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", "\ufffd", text)


def say(text: str) -> None:
    print(inert(text), file=sys.stderr, flush=True)


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        say(f"warning: {warning}")


def open_browser(url: str) -> None:
    """Only for a person at a desktop: elsewhere, a text browser would take the terminal."""
    import webbrowser

    desktop = sys.platform != "linux" or os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")
    if sys.stdout.isatty() and desktop:
        threading.Thread(target=webbrowser.open, args=(url,), daemon=True).start()


def print_json(document: Any) -> None:
    print(json.dumps(document, indent=1, allow_nan=False))


def figure(value: float | None, form: str = ".2f") -> str:
    return "-" if value is None else format(value, form)


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]], left: Sequence[int] = ()) -> None:
    """Plain text, so that it can be piped and names stay as they are. Columns not in `left` align right."""
    cells = [list(header), *([inert(str(cell)) for cell in row] for row in rows)]
    widths = [max(len(row[column]) for row in cells) for column in range(len(header))]
    for row in cells:
        padded = (
            c.ljust(w) if n in left else c.rjust(w) for n, (c, w) in enumerate(zip(row, widths, strict=True))
        )
        print("  ".join(padded).rstrip())


def announce_compiling() -> None:
    """Say so, once, if numba finds nothing in its cache."""
    from numba.core import event

    class Announcer(event.Listener):  # type: ignore[misc]
        said = False

        def on_start(self, _: object) -> None:
            if not self.said:
                self.said = True
                say(
                    "Compiling the twin for this machine. This takes about a minute, and only the first time."
                )

        def on_end(self, _: object) -> None:
            """Nothing to add."""

    event.register("numba:compile", Announcer())


@contextlib.contextmanager
def progress_bar() -> Iterator[Callable[[str, int, int], None]]:
    """A bar on a terminal, and a line every few seconds in a log."""
    from rich.console import Console
    from rich.progress import BarColumn, TextColumn
    from rich.progress import Progress as Bar

    console, logged_at = Console(stderr=True), time.monotonic()
    bar = Bar(
        BarColumn(), TextColumn("{task.description}"), console=console, transient=True, refresh_per_second=2
    )
    task = bar.add_task("")

    def show(text: str, done: int, total: int) -> None:
        nonlocal logged_at
        if console.is_terminal:
            bar.update(task, description=text, completed=done, total=total)
            bar.start()
        elif time.monotonic() - logged_at >= _LOGGED_EVERY_S:
            logged_at = time.monotonic()
            say(text)

    try:
        yield show
    finally:
        if console.is_terminal:
            bar.stop()


@contextlib.contextmanager
def progress_display() -> Iterator[Callable[["Progress"], None]]:
    with progress_bar() as show:
        yield lambda at: show(
            f"{at.humped} of {at.cuts} cuts humped, {at.passes} passes, {at.time_s:.0f} s", at.humped, at.cuts
        )


def print_result(result: "Result") -> None:
    tested = [this for this in result.passes if this.under_test]
    if len(tested) > _MOST_PASSES_LISTED:
        print(f"The 10 largest errors of {len(tested)} passes, in m/s; the report has them all:")
        tested = sorted(tested, key=lambda this: -abs(this.error_mps) * this.judged)[:10]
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
            f"not judged: {this.not_judged_because}"
            if not this.judged
            else f"the nearest reachable was {this.reachable_mps:.2f}"
            * (abs(this.reachable_mps - this.target_mps) >= 0.01),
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
                figure(s.worst_mps, "+z.3f"),
            )
            for level, s in (result.levels | {"all": result.exit_error}).items()
        ]
        print_table(("level", "judged", "mean", "sigma", "worst"), spreads, left=(0,))
        fastest_mps = max((coupling.speed_mps for coupling in result.couplings), default=None)
        print(
            f"\nSmallest interval {figure(result.min_interval_s)} s; {len(result.couplings)} couplings, the "
            f"fastest at {figure(fastest_mps)} m/s; {len(result.gaps)} gaps; {result.air_m3:.1f} m3 of air."
        )
    if (humping := result.humping).humping_s is not None:
        shunted_s = sum(shunt.duration_s for shunt in humping.shunts)
        print(
            f"Humping took {humping.humping_s:.0f} s"
            + f", {shunted_s:.0f} of them for {len(humping.shunts)} cuts that may not roll"
            * bool(humping.shunts)
            + ("." if humping.fuel_kg is None else f"; the locomotive burnt {humping.fuel_kg:.2f} kg.")
        )
    if (advice := result.advice) is not None:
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


def print_suite(result: "SuiteResult") -> None:
    print("Cases, with braking errors in m/s:")
    rows = [
        (
            case.name,
            case.verdict,
            case.exit_error.n,
            figure(case.exit_error.mean_mps, "+z.3f"),
            figure(case.exit_error.sigma_mps, ".3f"),
            figure(case.exit_error.worst_mps, "+z.3f"),
            "" if case.verdict == "pass" else case.reasons[0],
        )
        for case in result.cases
    ]
    print_table(("case", "verdict", "judged", "mean", "sigma", "worst", ""), rows, left=(0, 1, 6))
    print_requirements(result)


def print_requirements(result: "SuiteResult") -> None:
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
        check.verdict,
        "excused: the reference misses it too" if check.excused else needed,
    )


def print_verdict(result: "Result | SuiteResult") -> None:
    print(f"Verdict: {result.verdict.upper()}")
    for reason in result.reasons:
        print(f"  - {reason}")
    if result.diagnosis:
        print("Diagnosis:")
    for finding in result.diagnosis:
        print(f"  - {finding.text}" + (f" (see {'; '.join(finding.cuts)})" if finding.cuts else ""))
