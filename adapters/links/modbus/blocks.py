"""This module groups wired cells into the blocks that single requests carry. A value is never split.

A *span* is the range of cells that one wire takes.
"""

from collections.abc import Iterable

from adapters.links.modbus import codec
from adapters.links.modbus.codec import table_of
from adapters.links.modbus.places import BIT_TABLES


def read_blocks(spans: Iterable[range], gap: int = 0, most: int | None = None) -> list[range]:
    """Return the blocks in which to read the spans. A block may bridge holes of up to `gap` cells.

    `most` is a device's own limit on the cells in one request.
    """
    return _blocks(spans, codec.MAX_READ_BITS, codec.MAX_READ_REGISTERS, gap, most)


def write_blocks(spans: Iterable[range], with_read: bool = False, most: int | None = None) -> list[range]:
    """Return the blocks in which to write the spans. `with_read` keeps to the smaller limit of function 23."""
    registers = codec.MAX_WRITE_REGISTERS_WITH_READ if with_read else codec.MAX_WRITE_REGISTERS
    return _blocks(spans, codec.MAX_WRITE_BITS, registers, 0, most)


def within(spans: Iterable[range], block: range) -> list[range]:
    """Return the spans that begin in the block, in order and without repeats."""
    return sorted({span for span in spans if span.start in block}, key=lambda span: span.start)


def halves(spans: list[range]) -> list[range]:
    """Return two blocks that share out two or more spans, which are in order."""
    middle = (len(spans) + 1) // 2
    return [range(some[0].start, some[-1].stop) for some in (spans[:middle], spans[middle:])]


def _blocks(
    spans: Iterable[range], most_bits: int, most_registers: int, gap: int, most: int | None
) -> list[range]:
    blocks: list[range] = []
    for span in sorted(spans, key=lambda span: span.start):
        table = table_of(span.start)
        if blocks and table_of(blocks[-1].start) == table and span.start <= blocks[-1].stop + gap:
            joined = range(blocks[-1].start, max(blocks[-1].stop, span.stop))
            limit = most_bits if table in BIT_TABLES else most_registers
            if len(joined) <= min(limit, most or limit):
                blocks[-1] = joined
                continue
        blocks.append(span)
    return blocks
