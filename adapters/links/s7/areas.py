"""This module groups places into areas, and areas into requests that fit the PDU size which a PLC has granted.

An *area* is what one item of a job reads or writes: a run of bytes, or one bit. No value is ever divided between two
areas, so the PLC never sees half of a number.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from adapters.links.s7.places import S7Place

_MOST_ITEMS = 20  # Snap7's limit for one job.
_BRIDGED_BYTES = 32  # A gap of this size costs less to read than another item does.
# These are the sizes of the parts of a PDU, in bytes. A header includes the function and the number of items.
_JOB_HEADER = 12
_REPLY_HEADER = 14
_ADDRESS = 12
_VALUE_HEADER = 4


class Area(NamedTuple):
    """A run of bytes in a data block, or with `bit` one bit of the byte at `start`."""

    block: int
    start: int
    size: int
    bit: int | None = None

    @property
    def end(self) -> int:
        """The number of the first byte after this area."""
        return self.start + self.size


def areas_to_read(places: Iterable[S7Place], pdu_size: int) -> list[Area]:
    """Return areas of whole bytes that cover the places, and the small gaps between them."""
    return _joined(places, _BRIDGED_BYTES, _even(pdu_size - _REPLY_HEADER - _VALUE_HEADER))


def areas_to_write(places: Iterable[S7Place], pdu_size: int) -> list[Area]:
    """Return areas that cover the places and nothing else. Each bit is an area of its own."""
    places = list(places)
    numbers = [place for place in places if place.bit is None]
    bits = [Area(place.block, place.byte, 1, place.bit) for place in places if place.bit is not None]
    return [*_joined(numbers, 0, _even(pdu_size - _JOB_HEADER - _ADDRESS - _VALUE_HEADER)), *bits]


def requests(areas: Iterable[Area], pdu_size: int, writing: bool) -> Iterator[list[Area]]:
    """Yield the areas in order, in groups whose job and whose reply both fit a PDU."""
    group: list[Area] = []
    value_bytes = 0
    for area in areas:
        size = _VALUE_HEADER + area.size + area.size % 2
        if group and not _fits(len(group) + 1, value_bytes + size, pdu_size, writing):
            yield group
            group = []
            value_bytes = 0
        group.append(area)
        value_bytes += size
    if group:
        yield group


def _fits(items: int, value_bytes: int, pdu_size: int, writing: bool) -> bool:
    job_bytes = _JOB_HEADER + items * _ADDRESS + (value_bytes if writing else 0)
    reply_bytes = _REPLY_HEADER + (items if writing else value_bytes)
    return items <= _MOST_ITEMS and max(job_bytes, reply_bytes) <= pdu_size


def _even(size: int) -> int:
    return size - size % 2


def _joined(places: Iterable[S7Place], gap: int, most_bytes: int) -> list[Area]:
    areas: list[Area] = []
    for place in sorted(places, key=lambda place: (place.block, place.byte)):
        last = areas[-1] if areas else None
        if (
            last is not None
            and last.block == place.block
            and place.byte - last.end <= gap
            and place.end - last.start <= most_bytes
        ):
            areas[-1] = last._replace(size=max(last.end, place.end) - last.start)
        else:
            areas.append(Area(place.block, place.byte, place.size))
    return areas
