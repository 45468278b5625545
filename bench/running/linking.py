"""This module builds the channels that a run's options ask for: one from a URL, or several from a wiring file."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from adapters.links.address import Address, parse_url
from adapters.links.factory import bench_end
from adapters.links.inbox import MAX_CAUSES, Inbox
from adapters.links.protocols import protocols
from adapters.links.sharing import Share, read_shares
from adapters.links.wirings import default_wiring, read_wiring, with_handshake
from adapters.wiring.link_tables import names_links
from adapters.wiring.ranges import WorkingRanges
from adapters.wiring.wiring import Wiring
from bench.running.channel import Channel
from bench.running.options import RunOptions
from bench.scenario.loading import AnyPath
from twin.core.job import Job
from twin.core.signals import SignalTable
from twin.errors import InputError

_NO_HANDSHAKE = "lockstep needs wires for bench.tick and bench.ack; add them, or use --clock realtime"


def choose_address(listen: str | None, connect: str | None) -> Address | None:
    """Return the address in whichever URL is given, or None if neither is.

    Raises `InputError` if both are given, or if the URL is malformed.
    """
    if listen is not None and connect is not None:
        raise InputError("give --listen or --connect, not both")
    url = connect if listen is None else listen
    return None if url is None else parse_url(url, listens=listen is not None)


def choose_wiring(
    path: AnyPath | None, address: Address, table: SignalTable, job: Job
) -> tuple[Wiring, tuple[str, ...]]:
    """Return the wiring in the file at `path` and its warnings. With no path, return the protocol's default map."""
    if path is None:
        return default_wiring(table, address.protocol), ()
    return read_wiring(Path(path), table, job)


def build_channels(options: RunOptions, table: SignalTable, job: Job) -> list[Channel]:
    """Return the channels that the options ask for, which together carry the table. Nothing is opened yet.

    Raises `InputError` if a wiring cannot serve this job under the chosen clock.
    """
    address = choose_address(options.listen, options.connect)
    if address is not None:
        wiring, warnings = choose_wiring(options.wiring, address, table, job)
        channel = replace(_channel("main", address, wiring, job, options), warnings=warnings)
        if options.clock == "lockstep" and not channel.acknowledges:
            raise InputError(f"{wiring.source}: {_NO_HANDSHAKE}")
        return [_tell_user(channel, options.say)]
    if options.wiring is None:
        return []
    path = Path(options.wiring)
    if not names_links(path):
        raise InputError("a wiring needs a link to the bench: add --listen or --connect")
    if any(signal.slot < 0 for signal in table):
        raise InputError(f"{path}: it names several links, and the adviser's hints go over one")
    return _several_channels(path, table, job, options)


def _channel(name: str, address: Address, wiring: Wiring, job: Job, options: RunOptions) -> Channel:
    wiring = replace(with_handshake(wiring), ranges=WorkingRanges(job))
    inbox = Inbox(wiring, options.clock == "lockstep", job.conditions.cycle_ms / 1000)
    inbox.speed.over_tcp = bool(address.host)
    link = bench_end(address, wiring, inbox, options.expose, job.conditions.cycle_ms)
    return Channel(name, address, wiring, link, inbox, ())


def _tell_user(channel: Channel, say: Callable[[str], None]) -> Channel:
    """Return the channel, set to show its first refusals and its remarks as they happen."""
    shown: set[str] = set()  # Each run of a suite may make the same remark.

    def show_once(text: str) -> None:
        if text not in shown and len(shown) < MAX_CAUSES:
            shown.add(text)
            say(f"note: {channel.named(text)}")

    channel.inbox.on_refusal = lambda text: say(f"warning: {channel.named(text)}")
    channel.inbox.on_remark = show_once
    return channel


def _several_channels(path: Path, table: SignalTable, job: Job, options: RunOptions) -> list[Channel]:
    shares, warnings = read_shares(path, table, job)
    channels = [_channel_of(share, shares, job, options) for share in shares]
    if options.clock == "lockstep":
        if not any(channel.acknowledges for channel in channels):
            raise InputError(f"{path}: {_NO_HANDSHAKE}")
        for share, channel in zip(shares, channels, strict=True):
            _check_keeps_step(share, channel)
    return [replace(channels[0], warnings=warnings), *channels[1:]]


def _channel_of(share: Share, shares: Sequence[Share], job: Job, options: RunOptions) -> Channel:
    try:
        channel = _channel(share.table.name, share.address, share.wiring, job, options)
    except InputError as error:
        raise share.table.error(str(error)) from None
    elsewhere = (wire.signal.name for other in shares if other is not share for wire in other.wiring.wires)
    channel = replace(
        channel, inputs_for=share.inputs_for, wired_elsewhere=frozenset(elsewhere), one_of_several=True
    )
    return _tell_user(channel, options.say)


def _check_keeps_step(share: Share, channel: Channel) -> None:
    """Raise `InputError` if lockstep could outrun this link, which would fail a sound controller."""
    if channel.acknowledges or (
        channel.address.listens and protocols()[channel.address.protocol].serves_at_once
    ):
        return
    if channel.wiring.commands.wires:
        raise share.table.error(_NO_HANDSHAKE)
    if channel.wiring.inputs.find("bench.tick") is None:
        raise share.table.error(
            "lockstep would outrun this link; wire bench.tick here too, and let the controller wait for it, "
            "or use --clock realtime"
        )
