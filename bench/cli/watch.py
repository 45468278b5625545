"""`humpbench watch`: show a run on the live page."""

import contextlib
import sys
import threading
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from bench import interrupts
from bench.cli.shared.arguments import Expose, stored_folder
from twin.errors import InputError


def watch(
    run: Annotated[Path, Argument(metavar="RUN", callback=stored_folder, help="A run's folder or id.")],
    at: Annotated[str | None, Option(metavar="HOST:PORT", help="Where to serve the page.")] = None,
    out: Annotated[
        Path | None,
        Option(metavar="FILE", help="Write the page to a file with the run in it, and do not serve it."),
    ] = None,
    browser: Annotated[bool, Option(help="Open a browser, when run in a terminal.")] = True,
    expose: Expose = False,
) -> None:
    """Show a stored or running run in a browser, until Ctrl-C."""
    import webbrowser

    from bench.monitoring import live
    from bench.running.monitors import LIVE_HOST, LIVE_PORT, split_host_port

    if out is not None and at is not None:
        raise InputError("give --out to write the page or --at to serve it, not both")
    host, port = (LIVE_HOST, str(LIVE_PORT)) if at is None else split_host_port(at, "--at", expose)
    live.check_run(run)
    if out is not None:
        live.write_playback(run, out)
        print(f"Playback page: {out}")
        return
    listener, url = live.listen(host, int(port), exact=at is not None)
    with listener, contextlib.suppress(KeyboardInterrupt):
        print(f"The run is shown at {url} until Ctrl-C", flush=True)
        if browser and sys.stdout.isatty():
            # The browser gets a thread, because a text browser blocks until it is closed.
            threading.Thread(target=webbrowser.open, args=(url,), daemon=True).start()
        interrupts.run(live.serve_run(listener, run))
