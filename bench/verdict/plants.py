"""This module says what the plant means for a verdict: what a pass does not show, and which cuts cannot be judged."""

from collections.abc import Iterator
from typing import NamedTuple

from adapters.store.record import RunRecord
from bench.verdict.estimates import Verdict
from twin.core.true_train import true_bodies

_IDEAL_PASS = (
    "this pass was earned on an ideal plant, whose retarders have no dead time and an even force, whose radars have "
    "only white noise, and whose wagons and track are as on paper. It does not show that the controller copes with "
    "a real hump; for that, test it with --plant typical"
)


class Misreport(NamedTuple):
    """A cut whose orders gave a mass that is far from its true one."""

    told_t: float
    true_t: float


def note_ideal_pass(verdict: Verdict, ideal: bool) -> Iterator[str]:
    """Yield a note on what a pass does not show, if its plant is `ideal`, whatever that plant's name."""
    if verdict == "pass" and ideal:
        yield _IDEAL_PASS


def misreported_cuts(run: RunRecord) -> dict[int, Misreport]:
    """Return, by number, the cuts whose load was reported wrongly. The seed decides which, and no controller can."""
    conditions = run.job.conditions
    if conditions.plant.orders.wrong_load_share == 0 or not conditions.wrong_loads:
        return {}
    bodies = true_bodies(run.job).cuts
    wrong = bodies[bodies["misreported"]][["number", "mass_t", "mass_error_t"]].tolist()
    return {number: Misreport(mass_t + error_t, mass_t) for number, mass_t, error_t in wrong}
