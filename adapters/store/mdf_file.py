"""Write a measurement file in the format ASAM MDF 4.10. This module needs the `mdf` extra.

"Channel" has MDF's meaning here: one recorded signal. The channels of a group share their sample times.
"""

from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from io import BufferedRandom
from typing import Any, NamedTuple
from xml.etree import ElementTree

import numpy as np
from asammdf import MDF, Signal

_TYPES = {float: np.float64, int: np.int64, bool: np.uint8}


class MdfChannel(NamedTuple):
    """One recorded signal."""

    name: str
    kind: type  # One of float, int, bool and str.
    unit: str
    comment: str
    values: Sequence[Any]  # None marks an invalid sample.


class MdfGroup(NamedTuple):
    """Channels that were sampled at the same times."""

    name: str
    comment: str
    times_s: Sequence[float]
    channels: list[MdfChannel]


def write_mdf(
    groups: Iterable[tuple[str, MdfGroup]],
    started: datetime,
    properties: Mapping[str, str],
    file: BufferedRandom,
) -> None:
    """Write a measurement to an open file.

    Each group comes with a prefix for its own name and those of its channels. The `properties` go into the file's
    header, and may hold only characters that XML allows.
    """
    with MDF(version="4.10") as mdf:
        mdf.header.comment = _header_comment(properties)
        mdf.header.start_time = started
        for prefix, group in groups:
            times_s = np.array(group.times_s, np.float64)
            signals = [_signal(prefix, channel, times_s) for channel in group.channels]
            mdf.append(signals, acq_name=prefix + group.name, comment=group.comment, common_timebase=True)
        mdf.save(file)


def _signal(prefix: str, channel: MdfChannel, times_s: np.ndarray) -> Signal:
    invalid = np.array([value is None for value in channel.values])
    if channel.kind is str:
        samples = np.array([text.encode("utf-8", "backslashreplace") for text in channel.values])
    else:
        # None becomes NaN, so that a tool which ignores invalidation bits shows no false zero.
        samples = np.array(channel.values, _TYPES[channel.kind])
    return Signal(
        samples,
        times_s,
        name=prefix + channel.name,
        unit=channel.unit,
        comment=channel.comment,
        invalidation_bits=invalid if invalid.any() else None,
        encoding="utf-8" if channel.kind is str else None,
    )


def _header_comment(properties: Mapping[str, str]) -> str:
    root = ElementTree.Element("HDcomment")
    ElementTree.SubElement(root, "TX").text = "Simulated by humpbench. Time is the twin's clock."
    common = ElementTree.SubElement(root, "common_properties")
    for name, value in properties.items():
        ElementTree.SubElement(common, "e", name=name).text = value
    return ElementTree.tostring(root, encoding="unicode")
