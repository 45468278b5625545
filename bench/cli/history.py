"""`humpbench history`: list the stored tests, and sum them by firmware."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from bench.cli.shared.arguments import Json
from bench.cli.shared.printing import figure, print_each, print_table
from twin.errors import InputError

if TYPE_CHECKING:
    from bench.history.entries import Entry
    from bench.history.table import FirmwareRow

_SHORT_COMMIT = 8
_MOST_DEVICES_NAMED = 3


def history(
    folder: Annotated[
        Path | None,
        Argument(metavar="[FOLDER]", help="A folder of runs. By default HUMPBENCH_RUNS, or runs."),
    ] = None,
    firmware: Annotated[
        str | None,
        Option(metavar="TEXT", help="Show only the firmware whose name or commit holds this text."),
    ] = None,
    requirement: Annotated[
        str | None, Option(metavar="ID", help="Show one requirement, or one measure, test by test.")
    ] = None,
    json: Json = False,
) -> None:
    """List the stored runs, suites and shifts in a folder, and sum them by firmware."""
    from adapters.store.finding import runs_folder
    from bench.history.table import read_history

    folder = folder or runs_folder()
    found = read_history(folder, firmware)
    if json:
        return print(found.as_json())
    if not found.tests:
        print(f"{folder} holds no test{f' of {firmware}' if firmware else ''}.")
    elif requirement is not None:
        _print_requirement(found.tests, requirement)
    else:
        _print_tests(found.tests)
        _print_firmware(found.firmware)
    print_each("Not listed: ", found.unreadable)


def _name(test: "Entry | FirmwareRow") -> str:
    """Return the firmware's name with its commit. A whole hash is shortened."""
    if test.commit is None:
        return test.controller
    commit, dash, state = test.commit.partition("-")
    return f"{test.controller} @{commit[:_SHORT_COMMIT] if len(commit) >= 40 else commit}{dash}{state}"


def _print_tests(tests: "list[Entry]") -> None:
    print(
        "The tests, oldest first. Errors are in m/s, and the worst includes the passages that were set aside."
    )
    rows = [
        (
            *(
                test.run_id,
                _name(test),
                test.kind,
                test.scenario,
                "CHANGED" if test.seal.broken else test.verdict or "none",
            ),
            figure(test.exit_error.mean_mps, "+z.3f"),
            figure(test.exit_error.sigma_mps, ".3f"),
            figure(test.overview.worst_mps, "+z.2f"),
            *(test.overview.set_aside, test.overview.violations, test.folder),
        )
        for test in tests
    ]
    header = (
        "id",
        "firmware",
        "test",
        "scenario",
        "verdict",
        "mean",
        "sigma",
        "worst",
        "set aside",
        "violations",
    )
    print_table((*header, "folder"), rows, left=(0, 1, 2, 3, 4, 10))


def _print_firmware(firmware: "list[FirmwareRow]") -> None:
    print("\nBy firmware:")
    rows = [
        (
            *(_name(row), row.kind, row.scenario, row.plant),
            ",".join(row.controls) if len(row.controls) <= _MOST_DEVICES_NAMED else len(row.controls),
            *row.verdicts.values(),
            figure(row.overview.worst_mps, "+z.2f"),
            row.overview.violations,
        )
        for row in firmware
    ]
    header = ("firmware", "test", "scenario", "plant", "devices", "pass", "fail", "inconclusive", "worst")
    print_table((*header, "violations"), rows, left=range(5))


def _print_requirement(tests: "list[Entry]", wanted: str) -> None:
    known = {check.id or check.criterion for test in tests for check in test.checks}
    if wanted not in known:
        raise InputError(f"--requirement: no test has {wanted!r}; they have {', '.join(sorted(known))}")
    rows: list[tuple[str, ...]] = []
    for test in tests:
        checks = [check for check in test.checks if (check.id or check.criterion) == wanted]
        rows += [
            (
                *(
                    test.run_id,
                    _name(test),
                    check.scope,
                    figure(check.value, "z.3f"),
                    f"{check.limit:.3f}",
                    check.unit,
                ),
                "excused" if check.excused else check.verdict,
            )
            for check in checks
        ] or [(test.run_id, _name(test), "", "", "", "", "not checked")]
    print_table(("id", "firmware", "scope", "value", "limit", "unit", "verdict"), rows, left=(0, 1, 2, 5, 6))
