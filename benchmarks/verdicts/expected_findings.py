"""This module lists the findings that rightly describe each built-in defect, for scoring the diagnosis."""

from collections.abc import Sequence

from bench.verdict.result import Finding

EXPECTED: dict[str, tuple[str, ...]] = {
    "late_release": ("delay",),
    "kmh_as_mps": ("scale",),
    "previous_target": ("stale_target",),
    "heavy_handed": ("stage_too_high",),
    "second_retarder_unused": ("retarder",),
    "release_on_lost_shunt": ("fault",),
    "trusts_invalid_radar": ("fault",),
    "chatter": ("chatter",),
    "counter_overflow": ("counter_wrap",),
    "latched_after_link_loss": ("latched", "fault"),
    "target_offset": ("bias",),
    "radar_scale": ("scale",),
    "long_cuts_truncated": ("length",),
    "slow_scan": ("slow_outputs",),
    "long_cuts_unbraked": ("length",),
    "dead_position": ("retarder",),
    "dead_retarder": ("retarder",),
    "fast_in_one_category": ("weight",),
    "fast_long_cuts": ("length",),
    "fast_in_frost": ("weather",),
    "occasional_fast_cut": ("outliers",),
    "cycles_when_empty": ("empty_applications",),
    "frozen_outputs": ("outliers",),
    "hang": ("hang",),
    "slow_humping": ("humping_time",),
    "output_delay": ("delay",),
    "speed_truncated": ("bias",),
    "scan_stalls": ("stall",),
    "scatter": ("worst_cuts",),
    "heavy_tailed_scatter": ("worst_cuts",),
}
# For each defect that breaks no limit: the finding that it must get, its true size, and the tolerance on that size.
# `late_release` counts from the cycle before the release that it delays, so its setting is 50 ms more than its true
# size.
SMALL = {
    "output_delay=0.1": ("delay", 100, 50),
    "late_release=0.25": ("delay", 200, 50),
    "radar_scale=2": ("scale", 1 / 1.02, 0.005),
    "target_offset=0.1": ("bias", 0.1, 0.03),
    "speed_truncated=0.8": ("bias", 0.8 / 3.6 / 2, 0.03),
    "scan_stalls=1": ("stall", 1.0, 0.15),
    "occasional_fast_cut=0.5": ("outliers", 0.5, 0.1),
}
_WORDS = {"output_delay": "Every output", "late_release": "applied promptly"}
_FAULTS = {
    "release_on_lost_shunt": "shunt_lost",
    "trusts_invalid_radar": "radar_dropout",
    "latched_after_link_loss": "link_outage",
}


def is_diagnosed(defect: str, findings: Sequence[Finding]) -> bool:
    """Return whether the first finding is of an expected kind, and names the right fault if it blames one."""
    if not findings or findings[0].kind not in EXPECTED[defect]:
        return False
    return findings[0].kind != "fault" or _FAULTS[defect] in findings[0].text


def is_measured(defect: str, findings: Sequence[Finding]) -> bool:
    """Return whether a small defect is the only finding, and is given about its true size."""
    kind, size, tolerance = SMALL[defect]
    if findings and _WORDS.get(defect.partition("=")[0], "") not in findings[0].text:
        return False
    return [f.kind for f in findings] == [kind] and abs((findings[0].size or 0.0) - size) <= tolerance
