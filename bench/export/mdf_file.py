"""A measurement file in ASAM MDF 4.10."""

from datetime import datetime
from io import BufferedRandom
from xml.etree import ElementTree

import numpy as np
from asammdf import MDF, Signal

from bench.export.channels import Channel, groups
from bench.export.source import Source
from dashboards.formats import fit_for_xml

_TYPES = {float: np.float64, int: np.int64, bool: np.uint8}


def write_mdf(source: Source, file: BufferedRandom) -> None:
    with MDF(version="4.10") as mdf:
        mdf.header.comment = _header(source)
        mdf.header.start_time = datetime.fromisoformat(source.result.started)
        for part in source.parts:
            prefix = "" if part.case is None else f"{part.case}."
            for group in groups(part):
                times_s = np.array(group.times_s, np.float64)
                signals = [_signal(prefix, channel, times_s) for channel in group.channels]
                mdf.append(signals, acq_name=prefix + group.name, comment=group.comment, common_timebase=True)
        mdf.save(file)


def _signal(prefix: str, channel: Channel, times_s: np.ndarray) -> Signal:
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


def _header(source: Source) -> str:
    result = source.result
    first = source.parts[0]
    facts = {
        "project": result.yard,
        "subject": result.controller,
        "run_id": first.result.run_id,
        "scenario": result.scenario,
        "seed": result.seed,
        "controls": ", ".join(result.controls),
        "link": result.link or "none",
        "clock": result.clock,
        "verdict": result.verdict,
        "reasons": " | ".join(result.reasons),
        "humpbench": first.run.meta.versions["humpbench"],
    }
    facts |= {"status" if p.case is None else f"{p.case}.status": p.result.status for p in source.parts}
    root = ElementTree.Element("HDcomment")
    ElementTree.SubElement(root, "TX").text = "Simulated by humpbench. Time is the twin's clock."
    properties = ElementTree.SubElement(root, "common_properties")
    for name, value in facts.items():
        ElementTree.SubElement(properties, "e", name=name).text = fit_for_xml(str(value))
    return ElementTree.tostring(root, encoding="unicode")
