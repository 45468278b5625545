"""This module drops the echo of a server's replies, which some RS-485 adapters give back.

The reply to a write of one coil or register is the same as the request. Its echo would be served again for ever, and
would look like a live controller. A master may also truly repeat a write, though. A copy of the reply to a write is
therefore dropped only if it comes at once, and only until some reply has been seen to have no echo.
"""

_LATENCY_S = 0.05  # A USB adapter may keep bytes back for 16 ms.
_WRITES = (5, 6, 15, 16, 22)


class EchoFilter:
    """Removes a server's own replies from the bytes that it receives."""

    def __init__(self, character_s: float) -> None:
        self.seen = False  # An echo has been dropped.
        self._character_s = character_s
        self._possible = True  # The last reply had an echo, or there has been no reply yet.
        self._expected = b""
        self._held = b""  # The start of the echo, or of a request that begins as the reply did.
        self._until_s = 0.0

    def expect(self, reply: bytes, now_s: float) -> None:
        """Note that this reply is about to be sent."""
        if self._possible or reply[1] not in _WRITES:
            self._expected += reply
            self._until_s = now_s + len(self._expected) * self._character_s + _LATENCY_S

    def strip(self, data: bytes, now_s: float) -> bytes:
        """Return the received bytes without the echo. Bytes that may begin the echo are held back."""
        if not self._expected:
            return data
        received = self._held + data
        expected = self._expected
        # Bytes that are read late may have come in time, so lateness counts only where nothing else can tell.
        in_time = now_s <= self._until_s or expected[1] not in _WRITES or self.seen
        if in_time and len(received) < len(expected) and expected.startswith(received):
            self._held = received
            return b""
        self._held = self._expected = b""
        self._possible = in_time and received.startswith(expected)
        self.seen = self._possible
        return received[len(expected) :] if self._possible else received
