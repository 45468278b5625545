"""This module runs a serial line in the event loop. It receives bytes, sends frames, and notices a lost device."""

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
_LEAST_SILENCE_S = 0.00175  # The standard fixes this silence for rates above 19200 baud.
_POLL_S = 0.001
HAS_READINESS = os.name == "posix"  # Elsewhere the event loop cannot watch a port, so the port is polled.


def _baud_of(address: Address) -> int:
    return address.integer("baud", 50, 12_000_000, 19200)


def character_time_s(address: Address) -> float:
    """Return the time that one byte takes at the address's baud rate."""
    return _CHARACTER_BITS / _baud_of(address)


def unit_of(address: Address) -> int:
    """Return the unit id that the address gives for RTU."""
    return address.integer("unit", 1, 247, 1)


class SerialLine:
    """A serial port with the settings of an address. A bad setting raises `InputError` when the line is made."""

    def __init__(self, address: Address) -> None:
        self._address = address
        self.path = address.path
        self._baud = _baud_of(address)
        parity = address.choice("parity", _PARITIES, "even")
        self._parity = _PARITIES[parity]
        self._stopbits = address.integer("stopbits", 1, 2, 1)
        self.unit = unit_of(address)
        self.character_s = character_time_s(address)
        self.settings = (
            f"unit {self.unit} at {self._baud} baud, with parity={parity} and stopbits={self._stopbits}"
        )
        self._port: serial.Serial | None = None
        self._timer: asyncio.TimerHandle | None = None
        self._sending: asyncio.TimerHandle | None = None
        self._silence_s = self._heard_s = 0.0

    @property
    def is_open(self) -> bool:
        return self._port is not None

    @property
    def unread_bytes(self) -> int:
        """How many received bytes wait in the port."""
        with suppress(OSError):
            return 0 if self._port is None else self._port.in_waiting
        return 0

    def open(self, received: Callable[[bytes], None], vanished: Callable[[str], None]) -> None:
        """Open the port. `received` is then called with incoming bytes, and `vanished` with the cause of a loss.

        Raises `LinkError` if the device is not there, and `InputError` if it cannot be used.
        """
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
        except Exception as error:  # pyserial lets termios's own errors through.
            number = getattr(error, "errno", None)
            # On Windows the error has only its text.
            if number in _ABSENT or "FileNotFoundError" in str(error):
                raise LinkError(f"there is no serial line {path}") from None
            raise self._address.error(_cause(number, error)) from None
        _log.info("opened the serial line %s", path)
        if HAS_READINESS:
            self._loop.add_reader(self._port.fileno(), self._read)
        else:
            self._read()

    def close(self) -> None:
        """Close the port, and drop a frame that is waiting to be sent."""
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
        """Wait long enough for a frame that `send` has delayed to be written."""
        if self._silence_s:
            await asyncio.sleep(2 * self._silence_s)

    def send(self, frame: bytes) -> None:
        """Send a frame after the silence that ends the peer's frame. The silence also lets an RS-485 driver turn."""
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
            if HAS_READINESS:  # pyserial would spin on a full buffer.
                os.write(self._port.fileno(), frame)
            else:
                self._port.write(frame)
        except (BlockingIOError, serial.SerialTimeoutException):
            pass  # Nobody is reading, so the frame is lost as it would be on a cable.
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
    # Windows reports a busy port as a PermissionError.
    if number in (errno.EBUSY, errno.EAGAIN) or "PermissionError" in str(error):
        return "the serial line is in use by another program"
    return f"it is no serial line, or cannot take these settings ({error})"
