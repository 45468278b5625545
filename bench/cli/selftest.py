"""`humpbench selftest`: test the installed bench, and write the evidence for an assessor."""

from pathlib import Path
from typing import Annotated

from typer import Exit, Option

from bench.cli.shared.arguments import Json
from bench.cli.shared.exit_codes import INCONCLUSIVE
from bench.cli.shared.printing import announce_compiling, print_each, progress_bar, say


def selftest(
    out: Annotated[
        Path | None, Option(metavar="DIR", help="The report's folder. By default a new one under runs/.")
    ] = None,
    full: Annotated[
        bool,
        Option(
            "--full", help="Give every built-in defect the whole suite. That takes about ten times as long."
        ),
    ] = False,
    json: Json = False,
) -> None:
    """Check this copy of the bench against closed forms and known controllers, and write one report for an assessor."""
    from adapters.store.folder import REPORT_NAME
    from bench.assurance import selftest as assurance
    from bench.assurance.page import conclusion_of

    announce_compiling()
    try:
        with progress_bar() as show:
            result = assurance.selftest(
                out, full, lambda done, total: show(f"{done} of {total} tests", done, total)
            )
    except KeyboardInterrupt:
        say("Interrupted.")
        raise Exit(INCONCLUSIVE) from None
    if json:
        print(result.as_json())
    else:
        print_each("", conclusion_of(result))
        print(f"Verdict: {result.verdict.upper()}")
        print(f"Report: {Path(result.folder) / REPORT_NAME}")
    raise Exit(result.exit_code)
