"""This module keeps the log of a run (`run.log`) and the trace of its link (`link-trace.log`).

`logged` collects what the project's loggers say during one test: a run, a suite or a shift. A context variable tells
which test a line belongs to, so that two tests in one process do not mix their logs. A thread that is to write to the
log must therefore inherit the context, as it does with `asyncio.to_thread`.

The code that logs only formats the line and queues it. A thread does all the disk work, so no tick waits for the disk.
If a file cannot be written, it ends there and the run goes on. A user's file of the same name is left as it is.

The other public functions act on the current test's log, and do nothing if there is none.
"""

import contextlib
import logging
import queue
import re
import threading
from collections import deque
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from dataclasses import replace
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import BinaryIO

from adapters.store.folder import RUN_LOG_NAME, TRACE_NAME
from bench.running.options import RunOptions
from twin.errors import InputError

_LIMIT_BYTES = {RUN_LOG_NAME: 5_000_000, TRACE_NAME: 50_000_000}
_LAST_LINES = 100  # A file that is full still gets this many at the end, since they say how the run ended.
_LONGEST_MESSAGE = 10_000  # In characters.
_URL_PASSWORD = re.compile(r"(://[^\s/:@]*):\S*@")

_logger = logging.getLogger(__name__)
# The lines that the user is shown have a logger of their own, so that a console handler can leave them out.
_say_logger = logging.getLogger("bench.say")
_current: ContextVar["_Log | None"] = ContextVar("run_log", default=None)
_lock = threading.RLock()  # Guards the loggers' settings and the logs' state. No disk work is done under it.


@contextlib.contextmanager
def logged(options: RunOptions) -> Iterator[RunOptions]:
    """Keep a log of the block, and yield options whose `say` also writes to that log.

    The log takes lines from INFO up, or from DEBUG up if the logger "bench" is already enabled for DEBUG. Lines wait
    in memory until `write_to` names a folder. When the block ends, all are written and the loggers are as they were.
    """

    def say(text: str) -> None:
        _say_logger.info("%s", text)
        options.say(text)

    log = _Log(logging.DEBUG if logging.getLogger("bench").isEnabledFor(logging.DEBUG) else logging.INFO)
    with log.cleanup:
        log.cleanup.callback(_current.reset, _current.set(log))
        for handler in _PACKAGE_HANDLERS:
            log.cleanup.enter_context(handler.attached(log.level))
        try:
            yield replace(options, say=say)
        except InputError as error:
            _logger.info("the input was refused: %s", error)
            raise
        except Exception:
            _logger.info("the bench failed", exc_info=True)
            raise


def write_to(folder: Path) -> None:
    """Write the log in this folder, beginning with the lines that have waited for one."""
    with _lock:
        for file in _current_files():
            file.start(folder)


def discard() -> None:
    """Delete the log's files and write no more, so that their folder can be used again."""
    with _lock:
        for file in _current_files():
            file.discard()


@contextlib.contextmanager
def separate_files() -> Iterator[None]:
    """Give the block's lines to new files, for one run of a suite or a shift.

    If the block never calls `write_to`, its lines go to the files of the suite or the shift after all.
    """
    log = _current.get()
    if log is None:
        yield
        return
    outer = log.files
    inner = log.files = log.new_files()
    try:
        yield
    finally:
        with _lock:
            log.files = outer
            for name, file in inner.items():
                file.close()
                for line in file.waiting:
                    outer[name].add(line)


def start_link_trace() -> None:
    """Write the links' trace to `link-trace.log` until the test ends.

    Call this after the channels are built, because the links set their logger's level when they are imported.
    """
    log = _current.get()
    if log is not None and not log.traces_link:
        log.traces_link = True
        log.cleanup.enter_context(_TRACE_HANDLER.attached(logging.DEBUG))


def _current_files() -> list["_File"]:
    log = _current.get()
    return [] if log is None else list(log.files.values())


class _Log:
    """The log of one test, with the thread that writes it. Closing `cleanup` finishes the files.

    A suite's link keeps the context of the first run, in which it was opened. So one `_Log` serves the whole suite,
    and only its `files` change from run to run.
    """

    def __init__(self, level: int) -> None:
        self.level = level
        self.traces_link = False
        self._jobs: queue.SimpleQueue[Callable[[], None] | None] = queue.SimpleQueue()
        self.files = self.new_files()
        self._thread = threading.Thread(target=self._do_jobs, name="run log", daemon=True)
        self._thread.start()
        self.cleanup = contextlib.ExitStack()
        self.cleanup.callback(self._close)

    def new_files(self) -> dict[str, "_File"]:
        return {name: _File(name, self._jobs.put) for name in _LIMIT_BYTES}

    def add(self, file_name: str, record: logging.LogRecord) -> None:
        wanted = self.traces_link if file_name == TRACE_NAME else record.levelno >= self.level
        if wanted:
            line = _format(record)
            with _lock:
                if file_name in self.files:
                    self.files[file_name].add(line)

    def _do_jobs(self) -> None:
        while (job := self._jobs.get()) is not None:
            with contextlib.suppress(OSError):
                job()

    def _close(self) -> None:
        with _lock:
            for file in self.files.values():
                file.close()
            self.files = {}  # A task that outlives the test still has this log in its context.
        self._jobs.put(None)
        self._thread.join()


class _File:
    """One log file of bounded size. The public methods only queue jobs, and the private ones are those jobs."""

    def __init__(self, name: str, queue_job: Callable[[Callable[[], None]], None]) -> None:
        self.waiting: list[bytes] = []  # The lines from before there was a folder.
        self._name = name
        self._queue_job = queue_job
        self._folder: Path | None = None
        self._room_bytes = _LIMIT_BYTES[name]
        self._last_lines: deque[bytes] = deque(maxlen=_LAST_LINES)
        # Only the writing thread touches these two.
        self._stream: BinaryIO | None = None
        self._stopped = False

    def add(self, line: bytes) -> None:
        self._room_bytes -= len(line)
        if self._room_bytes >= 0:
            self._send(line)
            return
        if not self._last_lines:
            notice = (
                f"{self._name} stops here, at its limit of {_LIMIT_BYTES[self._name] / 1e6:g} MB; "
                f"only the last {_LAST_LINES} lines will follow"
            )
            self._send(_format(logging.LogRecord(__name__, logging.INFO, "", 0, notice, None, None)))
        self._last_lines.append(line)

    def start(self, folder: Path) -> None:
        self._folder = folder.absolute()
        if self.waiting:
            self._send(b"".join(self.waiting))
            self.waiting = []

    def close(self) -> None:
        for line in self._last_lines:
            self._send(line)
        self._queue_job(self._stop)

    def discard(self) -> None:
        self._queue_job(self._delete)

    def _send(self, lines: bytes) -> None:
        if self._folder is None:
            self.waiting.append(lines)
        else:
            self._queue_job(partial(self._write, self._folder / self._name, lines))

    def _write(self, path: Path, lines: bytes) -> None:
        if self._stopped:
            return
        try:
            if self._stream is None:
                # It never replaces a file. With no buffer, a bench that is killed leaves its last lines.
                self._stream = path.open("xb", buffering=0)
            self._stream.write(lines)
        except OSError:
            self._stop()

    def _stop(self) -> None:
        self._stopped = True
        if self._stream is not None:
            self._stream.close()

    def _delete(self) -> None:
        self._stop()
        if self._stream is not None:
            Path(self._stream.name).unlink()


def _format(record: logging.LogRecord) -> bytes:
    """Return the time in UTC, the level, the logger and the message. A message's further lines are indented."""
    time = datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds")
    message = _URL_PASSWORD.sub(r"\1:...@", logging.Formatter().format(record))
    if len(message) > _LONGEST_MESSAGE:
        message = f"{message[:_LONGEST_MESSAGE]}..."
    message = "\n    ".join(message.splitlines())
    return f"{time} {record.levelname} {record.name}: {message}\n".encode(errors="backslashreplace")


class _Handler(logging.Handler):
    """Gives one logger's records to the log of the test that they belong to. All the tests in a process share it.

    The log needs a lower level than the application may have chosen. So that the application's root handlers get
    nothing new, this handler takes over the logger's propagation, and passes on only what they would have got anyway.
    """

    def __init__(self, logger_name: str, file_name: str) -> None:
        super().__init__()
        self._logger = logging.getLogger(logger_name)
        self._file_name = file_name
        self._users = 0
        self._saved_level = logging.NOTSET
        self._saved_propagate = True

    @contextlib.contextmanager
    def attached(self, level: int) -> Iterator[None]:
        """Enable the logger for this level and handle its records. The last test to finish restores the logger."""
        logger = self._logger
        with _lock:
            if self._users == 0:
                self._saved_level = logger.level
                self._saved_propagate = logger.propagate
                logger.addHandler(self)
                logger.propagate = False
            self._users += 1
            logger.setLevel(min(level, logger.getEffectiveLevel()))
        try:
            yield
        finally:
            with _lock:
                self._users -= 1
                if self._users == 0:
                    logger.setLevel(self._saved_level)
                    logger.propagate = self._saved_propagate
                    logger.removeHandler(self)

    def emit(self, record: logging.LogRecord) -> None:
        try:
            if (log := _current.get()) is not None:
                log.add(self._file_name, record)
        except Exception:  # A mistake in a logging call must not end a run.
            self.handleError(record)
        parent = self._logger.parent or logging.root
        if self._saved_propagate and parent.hasHandlers() and record.levelno >= self._usual_level(record):
            parent.callHandlers(record)

    def _usual_level(self, record: logging.LogRecord) -> int:
        """Return the effective level that the record's logger would have without this handler."""
        logger = logging.getLogger(record.name)
        while logger.parent is not None:
            level = self._saved_level if logger is self._logger else logger.level
            if level != logging.NOTSET:
                return level
            logger = logger.parent
        return logger.level


_PACKAGE_HANDLERS = [_Handler(name, RUN_LOG_NAME) for name in ("bench", "adapters", "dashboards", "twin")]
_TRACE_HANDLER = _Handler("adapters.links.trace", TRACE_NAME)
