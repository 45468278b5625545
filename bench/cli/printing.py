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
    from bench.running.options import Progress

_LOGGED_EVERY_S = 5.0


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

    console = Console(stderr=True)
    logged_at = time.monotonic()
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
