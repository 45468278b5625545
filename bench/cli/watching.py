"""The command that shows a run in a browser."""

import contextlib
import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from bench.cli.arguments import Expose


def watch(
    run: Annotated[Path, Argument(metavar="RUN", help="A run's folder.", show_default=False)],
    at: Annotated[str | None, Option(metavar="HOST:PORT", help="Where to serve the page.")] = None,
    out: Annotated[
        Path | None, Option(metavar="FILE", help="Write the page, with the run in it, and serve nothing.")
    ] = None,
    browser: Annotated[bool, Option(help="Open a browser, when run in a terminal.")] = True,
    expose: Expose = False,
) -> None:
    """Show a stored or running run in a browser, until Ctrl-C."""
    import asyncio
    import threading
    import webbrowser

    from bench.monitoring import live
    from bench.running.monitors import LIVE_HOST, LIVE_PORT, split_place
    from twin.errors import InputError

    if out is not None and at is not None:
        raise InputError("give --out to write the page or --at to serve it, not both")
    host, port = (LIVE_HOST, str(LIVE_PORT)) if at is None else split_place(at, "--at", expose)
    live.check_run(run)
    if out is not None:
        live.write_playback(run, out)
        print(f"Playback page: {out}")
        return
    listener, url = live.listen(host, int(port), exact=at is not None)
    with listener, contextlib.suppress(KeyboardInterrupt):
        print(f"The run is shown at {url} until Ctrl-C", flush=True)
        if browser and sys.stdout.isatty():
            # A text browser would block until it is closed.
            threading.Thread(target=webbrowser.open, args=(url,), daemon=True).start()
        asyncio.run(live.serve_run(listener, run))
