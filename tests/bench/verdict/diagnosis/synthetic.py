"""Synthetic passages whose errors follow a known law, and runs with given commands."""

from dataclasses import replace

import numpy as np
import pytest

from bench.verdict.criteria import Criteria
from bench.verdict.diagnosis.facts import Fact, Facts, RunToDiagnose
from bench.verdict.reach import Reach
from bench.verdict.result import Passage
from tests.bench.verdict.records import event
from twin.inputs.conditions import Weather

NONE = frozenset()


def fact(cut, error_mps=0.0, target_mps=4.0, loss_mps2=0.5, passage=(), **more):
    usual_passage = Passage(
        *(cut, "U1", "upper", "heavy", 20.0 * cut, 20.0 * cut + 5, 6.0, target_mps, target_mps),
        *(target_mps + error_mps, error_mps, 20.0, {}, 1, 1.0, False, True, True, None),
    )
    reach = Reach(usual_passage.exit_mps, 20.0, 0.0, 0.0, 1.0, loss_mps2, {})
    usual = Fact(
        "",
        replace(usual_passage, **dict(passage)),
        reach,
        4,
        Weather(),
        None,
        False,
        NONE,
        NONE,
        NONE,
        {"U1a": []},
    )
    return replace(usual, **more)


def facts(tested, runs=()):
    return Facts(runs, list(tested), Criteria(), 0.35)


def varied(law, count=40, noise_mps=0.005, targets_mps=(2.0, 6.0), **more):
    draws = np.random.default_rng(1)
    targets, losses = draws.uniform(*targets_mps, count).tolist(), draws.uniform(0.2, 1.2, count).tolist()
    noises = draws.normal(0, noise_mps, count).tolist()
    return [
        fact(n, law(target, loss) + noise, target, loss, **more)
        for n, (target, loss, noise) in enumerate(zip(targets, losses, noises, strict=True), 1)
    ]


def sizes(findings):
    return [(finding.kind, finding.size) for finding in findings]


def near(*expected, within=0.004):
    return [(kind, pytest.approx(size, abs=within)) for kind, size in expected]


def commanded(run, times_s, values=(1, 0), more=(), violations=()):
    """The run with these commands to U1a, and no others."""
    sent = [event(t, "command", device="U1a", value=values[n % len(values)]) for n, t in enumerate(times_s)]
    events = sorted([*(e for e in run.events if e.kind != "command"), *sent, *more], key=lambda e: e.time_s)
    return [RunToDiagnose(replace(run, events=events, reference=None), None, violations)]
