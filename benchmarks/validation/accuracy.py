"""This module measures the section on accuracy and quality, against Zhuravel (2013).

Every study takes the two ends of the published ranges of sigma, the grade and the share of heavy wagons. The ends
give the surest ranking for a number of trains, and equal numbers of values favour neither factor.
"""

from typing import Any

from bench.scenario.shift_settings import ShiftSettings
from bench.studies.experiment.setups import SETUPS
from benchmarks.validation.commands import result_of

COMMAND = "humpbench study accuracy cases/day.toml --sigma 0.1,1 --grade 0.6,2 --heavy 0.15,0.85"
MAIN = "--plant typical --trains 50"
SWEEP = "--plant typical --trains 20"
IDEAL = "--plant ideal --trains 10"
_OTHER_W0_SIGMAS = (0.1, 0.3, 1.0)
# The slow and the fast light engine: the ends of the published range, and the middles of its outer classes.
_ENDS_KMH = (5.0, 40.0)
_MIDDLES_KMH = (6.0, 27.5)


def measure() -> dict[str, Any]:
    """Run the study in both set-ups, with other errors in w0, and on the ideal plant."""
    default, zhuravel = (_study(f"{MAIN} --setup {name}") for name in ("default", "zhuravel"))
    others = [_study(f"{SWEEP} --setup zhuravel --w0-sigma {sigma:g}") for sigma in _OTHER_W0_SIGMAS]
    return {
        "command": COMMAND,
        "options": {"main": MAIN, "sweep": SWEEP, "ideal": IDEAL},
        "default": default,
        "zhuravel": zhuravel,
        "sweep": sorted([*others, zhuravel], key=lambda study: study["w0_sigma"]),
        "ideal": _study(IDEAL),
        "shift": ShiftSettings(),
        "middles_kmh": _MIDDLES_KMH,
        "entry_term_saving": _saving(ShiftSettings(), moves=1, gap_m=0),
        "gap_term_saving": _saving(ShiftSettings(), moves=0, gap_m=1),
    }


def _study(options: str) -> dict[str, Any]:
    """Return a study's result, with the further figures that the template shows."""
    result: dict[str, Any] = result_of(f"{COMMAND} {options}")
    points = result["points"]
    by_speed = ShiftSettings()
    fixed = SETUPS["zhuravel"].trimming(by_speed)
    for point in points:
        moves = point["trims_per_wagon"]
        gap_m = point["gap_m_per_wagon"]
        point["coupling_kmh"] = 3.6 * point["coupling_mps"]
        point["out_of_reach_percent"] = 100 * point["out_of_reach_share"]
        point["saving_by_speed"] = _saving(by_speed, moves, gap_m)
        point["saving_fixed"] = _saving(fixed, moves, gap_m)
        point["saving_half_the_moves"] = _saving(by_speed, moves / 2, gap_m)
        point["saving_between_middles"] = _saving(by_speed, moves, gap_m, _MIDDLES_KMH)
        point["violations_per_train"] = point["safety_events"] / point["trains"]
    growth, fall, saving = ((row["low"], row["high"]) for row in result["published"][:3])
    sigmas_mps = [point["sigma_mps"] for point in points]
    mixes = sorted({point["heavy_share"] for point in points})
    light, heavy = (
        {row["indicator"]: row for row in result["ranking_by_mix"] if row["heavy_share"] == share}
        for share in mixes
    )
    return result | {
        "growth": growth,
        "fall": fall,
        "saving": saving,
        "fine": [point for point in points if point["sigma_mps"] == min(sigmas_mps)],
        "coarse": [point for point in points if point["sigma_mps"] == max(sigmas_mps)],
        "rank": {row["indicator"]: row for row in result["ranking"]},
        "light": light,
        "heavy": heavy,
    }


def _saving(
    settings: ShiftSettings, moves: float, gap_m: float, speeds_kmh: tuple[float, float] = _ENDS_KMH
) -> float:
    """Return the percentage of the trimming time that the fast light engine saves against the slow one."""
    slow_min, fast_min = (
        settings.model_copy(update={"engine_kmh": kmh}).trimming_min(moves, gap_m) for kmh in speeds_kmh
    )
    return 100 * (1 - fast_min / slow_min)
