"""This module holds the named plants. Nearly all their values are assumed; the manual's page on plants says which.

A record stores its plant's values, and not only the name. A stored run therefore does not depend on this module.
"""

from collections.abc import Mapping

from twin.inputs.plant import IDEAL, PlantSpec

TYPICAL = IDEAL.changed(
    name="typical",
    retarders={
        "apply_dead_s": 0.15,
        "release_dead_s": 0.2,
        "dead_jitter": 0.12,
        "dead_spread": 0.2,
        "fill_curve": 2.0,
        "exhaust_curve": 3.0,
        "force_spread": 0.06,
        "axle_sigma": 0.08,
        "empty_sigma": 0.25,
        "speed_fade": 0.03,
        "load_exponent": -0.35,
    },
    wheels={
        "wheel_sigma": 0.05,
        "wet_share": 0.1,
        "wet_factor": 0.88,
        "greasy_share": 0.01,
        "greasy_factor": 0.7,
        "frost_factor": 0.92,
    },
    air={"sag_per_m3": 0.003},
    radars={
        "counter_hz": 1e6,
        "count_sigma": 1.0,
        "wander_mps": 0.03,
        "scale_spread": 0.002,
        "offset_m": 1.8,
        "fades_per_km": 3.0,
        "spikes_per_km": 10.0,
        "jumps_per_km": 5.0,
    },
    wagons={
        "resistance_sigma": 0.35,
        "cold_resistance_per_c": 0.006,
        "part_filled_share": 0.25,
        "slack_mps": 0.02,
    },
    orders={"weighing_sigma": 0.02, "wrong_load_share": 0.002},
    track={"grade_sigma": 0.4},
)
WORN = TYPICAL.changed(
    name="worn",
    retarders={
        "apply_dead_s": 0.25,
        "release_dead_s": 0.32,
        "dead_jitter": 0.18,
        "dead_spread": 0.3,
        "fill_curve": 1.5,
        "exhaust_curve": 2.5,
        "force_factor": 0.92,
        "force_spread": 0.1,
        "axle_sigma": 0.14,
        "empty_sigma": 0.32,
        "speed_fade": 0.05,
    },
    wheels={
        "wheel_sigma": 0.08,
        "wet_share": 0.2,
        "wet_factor": 0.82,
        "greasy_share": 0.03,
        "greasy_factor": 0.6,
        "frost_factor": 0.88,
    },
    air={"sag_per_m3": 0.006},
    radars={
        "count_sigma": 3.0,
        "wander_mps": 0.06,
        "scale_spread": 0.005,
        "offset_m": 2.5,
        "fades_per_km": 10.0,
        "fade_m": 1.0,
        "spikes_per_km": 40.0,
        "jumps_per_km": 15.0,
    },
    wagons={
        "resistance_sigma": 0.6,
        "cold_resistance_per_c": 0.01,
        "part_filled_share": 0.4,
        "slack_mps": 0.04,
    },
    orders={"weighing_sigma": 0.04, "wrong_load_share": 0.01},
    track={"grade_sigma": 0.8},
)
PRESETS: Mapping[str, PlantSpec] = {plant.name: plant for plant in (IDEAL, TYPICAL, WORN)}
