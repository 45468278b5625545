"""Which sessions are the controller, and whether it is still there.

Until someone has written a command, whoever polls or subscribes to a signal may be the controller. From then
on only the applications that have written are, so that an onlooker cannot hide the controller's loss.
"""

from collections import deque
from weakref import WeakSet

from adapters.links.inbox import Inbox
from adapters.links.opcua.session import MAX_SESSIONS, Session


class Presence:
    def __init__(self, inbox: Inbox) -> None:
        self._inbox = inbox
        self._connected: set[Session] = set()  # those that have used a signal
        self._subscribers: WeakSet[Session] = WeakSet()
        self._writers: deque[tuple[str, str]] = deque(maxlen=MAX_SESSIONS)
        self._marked_alive = False

    @property
    def controllers(self) -> set[Session]:
        return {session for session in self._connected if self._counts(session)}

    def polled(self, session: Session) -> None:
        self._connected.add(session)
        if self._counts(session):
            self._inbox.receive(session)

    def wrote(self, session: Session) -> None:
        self._connected.add(session)
        if session.application not in self._writers:
            self._writers.append(session.application)

    def subscribed(self, session: Session) -> None:
        self._subscribers.add(session)
        self.resumed(session)

    def resumed(self, session: Session) -> None:
        if session in self._subscribers:
            self._connected.add(session)
            self.review()

    def gone(self, session: Session) -> None:
        self._inbox.leave(session)
        if session in self._connected:
            self._connected.remove(session)
            if self._counts(session) and not self.controllers:
                self._mark_lost(f"the controller at {session} has disconnected")

    def review(self) -> None:
        """Vouch for a subscriber for as long as it collects its notifications."""
        controllers = self.controllers
        subscribers = [session for session in controllers if session in self._subscribers]
        if any(session.collects for session in subscribers):
            if not self._marked_alive:
                self._marked_alive = True
                self._inbox.mark_alive()
        elif self._marked_alive:
            if any(session.subscriptions for session in subscribers) or not controllers:
                self._mark_lost("the controller has stopped collecting its notifications")
            else:  # it polls, so each request is its sign of life; that is no loss to record
                self._marked_alive = False
                self._inbox.unmark_alive()

    def _mark_lost(self, cause: str) -> None:
        self._marked_alive = False
        self._inbox.mark_lost(cause)

    def _counts(self, session: Session) -> bool:
        return not self._writers or session.application in self._writers
