"""This module decides which sessions are the controller, and whether the controller is still there.

Until someone has written a command, whoever polls or subscribes to a signal may be the controller. From then on, only
the applications that have written count, so that a viewer cannot hide the controller's loss.
"""

from collections import deque
from weakref import WeakSet

from adapters.links.inbox import Inbox
from adapters.links.opcua.session import MAX_SESSIONS, Session


class Presence:
    """Turns the sessions' activity into signs of life and losses for the inbox."""

    def __init__(self, inbox: Inbox) -> None:
        self._inbox = inbox
        self._connected: set[Session] = set()  # The connected sessions that have used a signal.
        self._subscribers: WeakSet[Session] = WeakSet()
        self._writers: deque[tuple[str, str]] = deque(maxlen=MAX_SESSIONS)
        self._marked_alive = False

    @property
    def controllers(self) -> set[Session]:
        """The connected sessions that count as the controller."""
        return {session for session in self._connected if self._is_controller(session)}

    def on_polled(self, session: Session) -> None:
        """Count a session's request as a sign of life, if the session is the controller's."""
        self._connected.add(session)
        if self._is_controller(session):
            self._inbox.receive(session)

    def on_wrote(self, session: Session) -> None:
        """Note that a session has written a command, which makes its application the controller."""
        self._connected.add(session)
        if session.application not in self._writers:
            self._writers.append(session.application)

    def on_subscribed(self, session: Session) -> None:
        """Note that a session has subscribed to a signal."""
        self._subscribers.add(session)
        self.on_resumed(session)

    def on_resumed(self, session: Session) -> None:
        """Count a subscriber as connected again."""
        if session in self._subscribers:
            self._connected.add(session)
            self.review()

    def on_gone(self, session: Session) -> None:
        """Note that a session has gone, which is a loss if it was the controller's last one."""
        self._inbox.leave(session)
        if session in self._connected:
            self._connected.remove(session)
            if self._is_controller(session) and not self.controllers:
                self._mark_lost(f"the controller at {session} has disconnected")

    def review(self) -> None:
        """Keep a subscribing controller marked as alive for as long as it collects its notifications."""
        controllers = self.controllers
        subscribers = [session for session in controllers if session in self._subscribers]
        if any(session.collects for session in subscribers):
            if not self._marked_alive:
                self._marked_alive = True
                self._inbox.mark_alive()
        elif self._marked_alive:
            if any(session.subscriptions for session in subscribers) or not controllers:
                self._mark_lost("the controller has stopped collecting its notifications")
            else:  # The controller polls, so each request is a sign of life. There is no loss to record.
                self._marked_alive = False
                self._inbox.unmark_alive()

    def _mark_lost(self, cause: str) -> None:
        self._marked_alive = False
        self._inbox.mark_lost(cause)

    def _is_controller(self, session: Session) -> bool:
        return not self._writers or session.application in self._writers
