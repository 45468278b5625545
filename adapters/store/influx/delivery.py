"""Report what became of a run's points."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Delivery:
    """How many points of the run in `folder` reached the database at `url`. `trouble` says why the rest did not."""

    url: str
    folder: str
    sent: int
    unsent: int
    trouble: str | None = None

    def describe(self) -> str:
        """Return a message for the user, with the command that sends any unsent points."""
        if not self.unsent:
            return f"Sent {self.sent} points to {self.url}."
        return (
            f"{self.unsent} points unsent, and {self.sent} sent: {self.trouble}. They are in the record; "
            f'send them with: humpbench export "{self.folder}" --influx {self.url}'
        )
