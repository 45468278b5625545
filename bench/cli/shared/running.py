"""The two steps of every command that runs a test: record the test in a folder, and report on that folder."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from typer import Exit

from bench import interrupts
from bench.cli.shared.exit_codes import INCONCLUSIVE
from bench.cli.shared.printing import announce_compiling, print_each, progress_bar, say
from bench.cli.shared.results import print_result, print_shift, print_suite

if TYPE_CHECKING:
    from bench.running.options import Progress, RunOptions
    from bench.running.runner import Run
    from bench.shift.reporting import ShiftResult
    from bench.suite.result import SuiteResult
    from bench.suite.series import Series
    from bench.verdict.result import Result

_SEAL_WORDS = {
    "intact": "intact, {}",
    "changed": "BROKEN",
    "missing": "missing",
    "none": "none; this test is unsealed",
}


def record_test(make_test: Callable[["RunOptions"], "Run | Series"], options: "RunOptions") -> Path:
    """Hump a run, a suite or a shift with a progress bar and the monitors asked for, and return its folder.

    `make_test` receives the options with the bar and the monitors added. After a Ctrl-C, the folder holds what was
    recorded until then. If there is no folder yet, the command exits as inconclusive. Once the humping
    has ended, a Ctrl-C lets the command finish its report.
    """
    from bench.running.monitors import with_log_and_monitors
    from bench.running.precompile import compiling_on_two_cores
    from bench.suite.duration import in_words

    announce_compiling()
    with compiling_on_two_cores() as stop_compiling, progress_bar() as show:

        def begin_recording(folder: Path) -> None:
            stop_compiling()
            options.recording(folder)

        def show_progress(progress: "Progress") -> None:
            if options.stops or options.share_terminal:  # The terminal is in use.
                return
            cuts = f"{progress.humped} of {progress.cuts} cuts humped"
            text = f"{cuts}, {progress.passes} passages, {progress.time_s:.0f} s"
            if progress.left_s is not None:
                text += f"; about {in_words(progress.left_s)} left"
            show(text, progress.humped, progress.cuts)

        with with_log_and_monitors(
            replace(options, progress=show_progress, recording=begin_recording)
        ) as monitored:
            test = make_test(monitored)
            try:
                interrupts.run(test.hump())
                interrupts.finish_undisturbed()
            except KeyboardInterrupt:
                say("Interrupted.")
    if test.folder is None:
        raise Exit(INCONCLUSIVE)
    return test.folder


def warn_if_changed(*folders: Path) -> None:
    """Say at once if a stored test was changed after it was sealed, since the change may keep it from being read."""
    from adapters.store.seal import check_seal, result_was_edited
    from bench.verdict.sealing import describe_changes

    for folder in folders:
        if (seal := check_seal(folder)).broken:
            say(f"WARNING: {folder}: {describe_changes(seal)}")
        elif result_was_edited(folder):
            say(
                f"WARNING: {folder}: result.json WAS CHANGED after it was sealed; the record is intact, and counts"
            )


def report_folder(
    folder: Path, json: bool, page: Path | None = None, units: str | None = None
) -> "Result | SuiteResult | ShiftResult":
    """Judge the folder of a run, a suite or a shift, and print and return the result.

    The result and the report are written into the folder. With `page`, only the report is written, to that file.
    `units` replace those that the test was given.
    """
    from adapters.store.folder import REPORT_NAME, check_output_name
    from adapters.store.reader import read_run_meta
    from bench.shift.reporting import ShiftResult, report_shift
    from bench.suite.manifest import is_series, is_shift, read_manifest
    from bench.suite.reporting import report, report_suite
    from bench.suite.result import SuiteResult
    from dashboards.units import Units

    if page is not None:
        check_output_name(page, folder)
    result: Result | SuiteResult | ShiftResult
    if is_shift(folder):
        result = report_shift(folder, page, units)
    else:
        result = report_suite(folder, page, units) if is_series(folder) else report(folder, page, units)
    if json:
        print(result.as_json())
        return result
    in_units = Units.of(
        units or (read_manifest(folder) if is_series(folder) else read_run_meta(folder)).units
    )
    shown = in_units.converted(result)
    if isinstance(shown, ShiftResult):
        print_shift(shown, in_units)
    elif isinstance(shown, SuiteResult):
        print_suite(shown, in_units)
    else:
        print_result(shown, in_units)
    print_each("Note: ", shown.notes)
    print(f"Seal: {_SEAL_WORDS[result.seal.state].format(result.seal.sha256)}")
    print(f"Report: {page or Path(result.folder) / REPORT_NAME}")
    return result
