"""A serial line in the event loop: bytes in, frames out, and word when it vanishes."""

import asyncio
import errno
import logging
import os
import re
from collections.abc import Callable
from contextlib import suppress

import serial

from adapters.links import trace
from adapters.links.address import Address
from adapters.links.link import LinkError
from adapters.links.logs import limited

_log = limited(logging.getLogger(__name__))

OPTIONS = ("baud", "parity", "stopbits", "unit")
_PARITIES = {"none": "N", "even": "E", "odd": "O", "N": "N", "E": "E", "O": "O"}
_PSEUDO_TERMINAL = re.compile(r"/dev/(pts/\d+|ttys\d{3,})")
_ABSENT = (errno.ENOENT, errno.ENODEV, errno.ENXIO, errno.EIO)
_CHARACTER_BITS = 11
_LEAST_SILENCE_S = 0.00175  # which the standard fixes for rates above 19200 baud
_POLL_S = 0.001
HAS_READINESS = os.name == "posix"  # elsewhere the event loop cannot watch a port, so it is polled


class SerialLine:
    def __init__(self, address: Address) -> None:
        self._address = address
        self.path = address.path
        self._baud = address.integer("baud", 50, 12_000_000, 19200)
        self._parity = _PARITIES[address.choice("parity", _PARITIES, "even")]
        self._stopbits = address.integer("stopbits", 1, 2, 1)
        self.unit = address.integer("unit", 1, 247, 1)
        self.character_s = _CHARACTER_BITS / self._baud
        self._port: serial.Serial | None = None
        self._timer: asyncio.TimerHandle | None = None
        self._sending: asyncio.TimerHandle | None = None
        self._silence_s = self._heard_s = 0.0

    @property
    def is_open(self) -> bool:
        return self._port is not None

    @property
    def unread_bytes(self) -> int:
        with suppress(OSError):
            return 0 if self._port is None else self._port.in_waiting
        return 0

    def open(self, received: Callable[[bytes], None], vanished: Callable[[str], None]) -> None:
        """Raises `LinkError` if the device is not there, and `InputError` if it cannot be used."""
        self._loop = asyncio.get_running_loop()
        self._received = received
        self._vanished = vanished
        path = self.path
        # A pseudo-terminal has no wire to keep silent, and may refuse a parity.
        pseudo = _PSEUDO_TERMINAL.fullmatch(os.path.realpath(path))
        self._silence_s = 0.0 if pseudo else max(3.5 * self.character_s, _LEAST_SILENCE_S)
        parity = "N" if pseudo else self._parity
        try:
            self._port = serial.Serial(
                path, self._baud, 8, parity, self._stopbits, timeout=0, write_timeout=0, exclusive=True
            )
        except Exception as error:  # pyserial lets termios's own errors through
            number = getattr(error, "errno", None)
            if number in _ABSENT or "FileNotFoundError" in str(error):  # on Windows there is only the text
                raise LinkError(f"there is no serial line {path}") from None
            raise self._address.error(_cause(number, error)) from None
        _log.info("opened the serial line %s", path)
        if HAS_READINESS:
            self._loop.add_reader(self._port.fileno(), self._read)
        else:
            self._read()

    def close(self) -> None:
        port = self._port
        self._port = None
        for timer in (self._timer, self._sending):
            if timer is not None:
                timer.cancel()
        if port is not None:
            if HAS_READINESS:
                self._loop.remove_reader(port.fileno())
            port.close()

    async def drain(self) -> None:
        """Wait for a frame that is keeping its silence."""
        if self._silence_s:
            await asyncio.sleep(2 * self._silence_s)

    def send(self, frame: bytes) -> None:
        """After the silence that ends the other side's frame, which also lets an RS-485 driver turn round."""
        if self._silence_s and (wait_s := self._heard_s + self._silence_s - self._loop.time()) > 0:
            self._sending = self._loop.call_later(wait_s, self._write, frame)
        else:
            self._write(frame)

    def _write(self, frame: bytes) -> None:
        if self._port is None:
            return
        if trace.is_on():
            trace.sent(self.path, frame)
        try:
            if HAS_READINESS:  # pyserial would spin on a full buffer
                os.write(self._port.fileno(), frame)
            else:
                self._port.write(frame)
        except (BlockingIOError, serial.SerialTimeoutException):
            pass  # nobody is reading, so the frame is lost as it would be on a wire
        except OSError:
            self._loop.call_soon(self._vanish)

    def _read(self) -> None:
        assert self._port is not None
        try:
            data = self._port.read(4096)
        except OSError:
            self._vanish()
            return
        if not HAS_READINESS:
            self._timer = self._loop.call_later(_POLL_S, self._read)
        if data:
            self._heard_s = self._loop.time()
            self._received(data)

    def _vanish(self) -> None:
        if self._port is not None:
            self.close()
            self._vanished(f"the serial line {self.path} has gone")


def _cause(number: int | None, error: Exception) -> str:
    if number == errno.EACCES:
        return "no permission to open the serial line; on Linux, join the group dialout"
    if number in (errno.EBUSY, errno.EAGAIN) or "PermissionError" in str(error):  # Windows's word for it
        return "the serial line is in use by another program"
    return f"it is no serial line, or cannot take these settings ({error})"
