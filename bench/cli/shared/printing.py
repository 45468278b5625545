"""Write to the terminal. Results go to standard output; progress and warnings go to standard error."""

import contextlib
import json
import os
import re
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence

from bench.wording import counted

_PROGRESS_LINE_EVERY_S = 5.0
# What the user is told that the bench is compiling, by the start of the name of a function's module.
_COMPILED_PARTS = {
    ("twin.planning", "twin.core.aiming"): "the planner",
    ("bench.running",): "the loop of the twin and its controllers",
    ("bench.controllers",): "the built-in controllers",
    ("bench.adviser",): "the adviser",
    ("twin.motion", "twin.field"): "the verdict",
    ("",): "the twin",
}


def printable(text: str) -> str:
    """Return the text with its control codes replaced, so that no label or file name can drive the terminal."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", "\ufffd", text)


def say(text: str) -> None:
    """Write a line to standard error at once."""
    print(printable(text), file=sys.stderr, flush=True)


def warn(warnings: Iterable[str]) -> None:
    """Write each warning to standard error."""
    for warning in warnings:
        say(f"warning: {warning}")


def open_browser(url: str) -> None:
    """Open a page if a person is at a desktop. Anywhere else, a text browser would take over the terminal."""
    import webbrowser

    desktop = sys.platform != "linux" or os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")
    if sys.stdout.isatty() and desktop:
        threading.Thread(target=webbrowser.open, args=(url,), daemon=True).start()


def print_json(document: object) -> None:
    """Print a document as strict JSON. Raises `ValueError` if it holds a NaN or an infinity."""
    print(json.dumps(document, indent=1, allow_nan=False))


def print_each(prefix: str, lines: Iterable[str]) -> None:
    """Print each line after the same prefix."""
    for line in lines:
        print(prefix + line)


def figure(value: float | None, format_spec: str = ".2f") -> str:
    """Return a number as text, or a dash for None."""
    return "-" if value is None else format(value, format_spec)


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]], left: Sequence[int] = ()) -> None:
    """Print a table. The columns whose indices are in `left` are aligned left, and the others right.

    The table is plain text, so that it can be piped and no name in it is wrapped or shortened.
    """
    lines = [list(header), *([printable(str(cell)) for cell in row] for row in rows)]
    widths = [max(len(line[column]) for line in lines) for column in range(len(header))]
    for line in lines:
        padded = (
            cell.ljust(width) if column in left else cell.rjust(width)
            for column, (cell, width) in enumerate(zip(line, widths, strict=True))
        )
        print("  ".join(padded).rstrip())


def announce_compiling() -> None:
    """Arrange to tell the user of each part of the bench that has to be compiled, because the cache lacks it."""
    from twin.core.functions import when_compiling

    announced: set[str] = set()

    def announce(module: str) -> None:
        part = next(part for start, part in _COMPILED_PARTS.items() if module.startswith(start))
        if part not in announced:
            say(f"Compiling {part}{'' if announced else ' for this machine, which is done only once'} ...")
            announced.add(part)

    when_compiling(announce)


@contextlib.contextmanager
def progress_bar() -> Iterator[Callable[[str, int, int], None]]:
    """Yield a function that shows progress, given a text, the amount done and the total.

    A terminal gets a bar. A file or a pipe gets the text as a line, every few seconds.
    """
    from rich.console import Console
    from rich.progress import BarColumn, TextColumn
    from rich.progress import Progress as Bar

    console = Console(stderr=True)
    last_line_at = time.monotonic()
    bar = Bar(
        BarColumn(), TextColumn("{task.description}"), console=console, transient=True, refresh_per_second=2
    )
    task = bar.add_task("")

    def show(text: str, done: int, total: int) -> None:
        nonlocal last_line_at
        if console.is_terminal:
            bar.update(task, description=text, completed=done, total=total)
            bar.start()
        elif time.monotonic() - last_line_at >= _PROGRESS_LINE_EVERY_S:
            last_line_at = time.monotonic()
            say(text)

    try:
        yield show
    finally:
        if console.is_terminal:
            bar.stop()


@contextlib.contextmanager
def train_progress() -> Iterator[Callable[[int, int], None]]:
    """Yield a function that shows progress, given the number of trains done and their total."""
    with progress_bar() as show:
        yield lambda done, total: show(f"{done} of {counted(total, 'train')}", done, total)
