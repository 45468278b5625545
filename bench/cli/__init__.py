"""The `humpbench` command.

Each command is a function in the module of its own name: `humpbench run` is `run.run`, and `humpbench yard new`
is `yard.new.new`. Typer makes the options from the function's parameters, and the help from its docstring. A
command only reads its options, calls the other packages, and prints. What several commands use is in `shared`.

Every module here is loaded for `--help`, which must answer at once. The modules therefore import numpy, numba,
pydantic, asyncio and the rest of the bench only inside the functions that need them.

To add a command, write its module and list its function in `application`.
"""

import sys
from typing import TYPE_CHECKING

from bench import interrupts
from bench.cli.shared.exit_codes import BAD_INPUT, INCONCLUSIVE
from bench.pauses import put_off_first_collection
from twin.lazy_imports import on_demand

if TYPE_CHECKING:
    from bench.cli.application import app as app

# Nothing more is imported until `main` handles the signals.
__getattr__ = on_demand(__name__, {"bench.cli.application": "app"})

_TYPER_INTERRUPTED = 130


def main() -> None:
    """Run the command in `sys.argv`, and exit with its code.

    Bad input ends with one message and code 2. An interruption ends with code 3, and so does any other exception,
    after its traceback.
    """
    put_off_first_collection()
    try:
        try:
            interrupts.take_over(INCONCLUSIVE)
            _run_command()
        finally:
            interrupts.finish_undisturbed()
    except SystemExit as ending:
        if ending.code != _TYPER_INTERRUPTED:
            raise
    except KeyboardInterrupt:
        pass
    else:
        return
    print("Interrupted.", file=sys.stderr)
    sys.exit(INCONCLUSIVE)


def _run_command() -> None:
    import traceback

    from bench.cli.shared.lifeline import stop_with_caller
    from bench.cli.shared.streams import guard_streams
    from twin.errors import InputError

    try:
        with guard_streams():
            stop_with_caller()
            from bench.cli.application import app

            app(prog_name="humpbench")
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(BAD_INPUT)
    except Exception as error:
        if interrupts.was_asked() and _comes_of_interruption(error):
            raise KeyboardInterrupt from None
        # Python's own exit code, 1, would say that the controller failed.
        traceback.print_exc()
        print("error: this is a fault in humpbench, and says nothing about the controller", file=sys.stderr)
        sys.exit(INCONCLUSIVE)


def _comes_of_interruption(error: BaseException | None) -> bool:
    """Return whether a library has turned the interruption into an error of its own."""
    while error is not None and not isinstance(error, KeyboardInterrupt):
        error = error.__cause__ or error.__context__
    return error is not None
