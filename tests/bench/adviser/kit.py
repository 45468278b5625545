from dataclasses import replace

import numpy as np

import twin
from bench.controllers.built_in import BuiltIn
from bench.running.advised_rig import AdvisedMode
from tests.kit import scenario

STEADY = {"eye_sigma_mps": 0, "reaction_sigma_s": 0, "mistake_share": 0}


def with_adviser(loaded, adviser=None, operator=None):
    adviser = {"correction": "estimate"} | (adviser or {})
    return replace(loaded, controller=BuiltIn(name="adviser", adviser=adviser, operator=operator or {}))


def advised_rig(name="day.toml", train=None, adviser=None, operator=None, **changes):
    advising = AdvisedMode(
        with_adviser(scenario(name, train, **changes), adviser, operator), None, linked=False
    )
    return advising.rig(twin.plan(advising.scenario.job))


def hump(rig):
    """Through the neck. Returns the events."""
    events = []
    while rig.tested_devices_needed:
        rig.advance(5000)
        events.append(rig.hump.drain()[0])
    return np.concatenate(events)


def last_errors(rig):
    """Each cut's last estimate less its true w0, and that estimate."""
    last = {refinement.cut: refinement.estimate for refinement in rig.refinements}
    return np.array([last[cut].w0 - w0 for cut, w0 in enumerate(rig.hump.plant.bodies["w0"])]), last


def rms(values):
    return float(np.sqrt(np.mean(np.square(values))))
