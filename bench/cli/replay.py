"""`humpbench replay`: check that the twin reproduces a record."""

from typing import TYPE_CHECKING

from typer import Exit

from bench.cli.shared.arguments import Json, RunFolder
from bench.cli.shared.exit_codes import FAIL, OK
from bench.cli.shared.printing import announce_compiling
from bench.cli.shared.running import warn_if_changed

if TYPE_CHECKING:
    from bench.regression.replay import RunReplay


def replay(folder: RunFolder, json: Json = False) -> None:
    """Drive the twin with a record's commands, and check that it reproduces the record exactly."""
    from bench.regression.replay import replay as replay_folder
    from bench.verdict.sealing import describe_changes

    announce_compiling()
    warn_if_changed(folder)
    result = replay_folder(folder)
    if json:
        print(result.as_json())
    else:
        for run in result.runs:
            _print_replay(run, result.seal.broken)
        for name in result.not_run:
            print(f"Note: {name} has no record")
        if result.seal.broken:
            print(describe_changes(result.seal))
    raise Exit(OK if result.exact else FAIL)


def _print_replay(run: "RunReplay", changed: bool) -> None:
    if run.difference is None and changed:
        print(f"{run.folder}: its commands still give its rows, but its test was CHANGED")
    elif run.difference is None:
        counts = ", ".join(
            f"{count} {'passages' if table == 'passes' else table}" for table, count in run.rows.items()
        )
        print(f"{run.folder}: exact{'' if run.complete else ', as far as the record goes'}: {counts}")
    else:
        print(f"{run.folder}: DIFFERS, first at {run.difference.time_s:.3f} s\n  - {run.difference.text}")
        print(f"  - {'; '.join(run.changed_versions) or 'the versions are the same'}")
