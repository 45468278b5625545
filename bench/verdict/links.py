"""This module sums up each link of a test apart: its timing, its troubles, and the inputs that nobody read."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from adapters.store.metadata import ChannelOutcome
from adapters.store.record import RunRecord
from bench.verdict.result import LinkSummary
from twin.core.signals import BENCH

_MOST_NAMED = 12
_COUNTS = ("writes", "refused", "losses", "pauses", "freezes")


def read_links(run: RunRecord) -> list[LinkSummary]:
    """Return the summary of each link of a run. A record that stops short knows only the links' events."""
    outcomes = {outcome.name: outcome for outcome in run.meta.channel_outcomes}
    events = Counter((event.channel, event.kind) for event in run.events if event.channel is not None)
    summaries = []
    for channel in run.meta.channels:
        outcome = outcomes.get(channel.name, ChannelOutcome(name=channel.name))
        summary = LinkSummary(
            name=channel.name,
            link=channel.link,
            commands=channel.devices,
            inputs_for=channel.inputs_for,
            writes=outcome.writes or 0,
            refused=outcome.refused,
            losses=events[channel.name, "lost"],
            pauses=events[channel.name, "pause"],
            freezes=events[channel.name, "freeze"],
            response_ms=outcome.response_ms,
            response_basis=outcome.response_basis,
            never_read=outcome.never_read,
            unwired=outcome.unwired,
            exchange_ms=outcome.exchange_ms,
        )
        summaries.append(summary)
    return summaries


def joined_links(runs: Iterable[Sequence[LinkSummary]]) -> list[LinkSummary]:
    """Return the summary of each link over many runs. The response is that of the run with the slowest."""
    joined: dict[str, LinkSummary] = {}
    for links in runs:
        for link in links:
            joined[link.name] = _join(joined[link.name], link) if link.name in joined else link
    return list(joined.values())


def _join(before: LinkSummary, link: LinkSummary) -> LinkSummary:
    slower = max(before, link, key=lambda one: (one.response_ms or {}).get("p99", -1.0))
    never_read = before.never_read if link.never_read is None else link.never_read
    if before.never_read is not None and never_read is not None:
        never_read = [name for name in before.never_read if name in never_read]
    return replace(
        before,
        **{name: getattr(before, name) + getattr(link, name) for name in _COUNTS},
        response_ms=slower.response_ms,
        response_basis=slower.response_basis,
        exchange_ms=max(before.exchange_ms, link.exchange_ms, key=lambda ms: (ms or {}).get("p99", -1.0)),
        never_read=never_read,
        unwired=before.unwired or link.unwired,
    )


def note_unread(links: Sequence[LinkSummary]) -> Iterator[str]:
    """Yield a note for each link on which the controller left wired inputs unread. The bench's own do not count."""
    for link in links:
        unread = [name for name in link.never_read or () if not name.startswith(f"{BENCH}.")]
        if unread and (link.commands or link.inputs_for):
            more = f" and {len(unread) - _MOST_NAMED} more" if len(unread) > _MOST_NAMED else ""
            where = f" on the link {link.name}" if len(links) > 1 else ""
            yield f"the controller never read these inputs{where}: {', '.join(unread[:_MOST_NAMED])}{more}"
