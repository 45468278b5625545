"""The findings that honestly describe each seeded defect, for scoring the diagnosis."""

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
}
_FAULTS = {
    "release_on_lost_shunt": "shunt_lost",
    "trusts_invalid_radar": "radar_dropout",
    "latched_after_link_loss": "link_outage",
}


def hit(defect: str, findings: Sequence[Finding]) -> bool:
    """Whether the first finding is of an expected kind, and names the right fault if it blames one."""
    if not findings or findings[0].kind not in EXPECTED[defect]:
        return False
    return findings[0].kind != "fault" or _FAULTS[defect] in findings[0].text
