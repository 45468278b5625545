"""`humpbench replay`: check that the twin reproduces a record."""

from typing import TYPE_CHECKING

from typer import Exit

from bench.cli.shared.arguments import Json, RunFolder
from bench.cli.shared.exit_codes import FAIL, OK
from bench.cli.shared.printing import announce_compiling

if TYPE_CHECKING:
    from bench.regression.replay import RunReplay


def replay(folder: RunFolder, json: Json = False) -> None:
    """Drive the twin with a record's commands, and check that it reproduces the record exactly."""
    from bench.regression.replay import replay as replay_folder

    announce_compiling()
    result = replay_folder(folder)
    if json:
        print(result.as_json())
    else:
        for run in result.runs:
            _print_replay(run)
        for name in result.not_run:
            print(f"Note: {name} has no record")
    raise Exit(OK if result.exact else FAIL)


def _print_replay(run: "RunReplay") -> None:
    if run.difference is None:
        counts = ", ".join(
            f"{count} {'passages' if table == 'passes' else table}" for table, count in run.rows.items()
        )
        print(f"{run.folder}: exact{'' if run.complete else ', as far as the record goes'}: {counts}")
    else:
        print(f"{run.folder}: DIFFERS, first at {run.difference.time_s:.3f} s\n  - {run.difference.text}")
        print(f"  - {'; '.join(run.changed_versions) or 'the versions are the same'}")
