"""This module calibrates a plant from a log with one row for each passage."""

from collections.abc import Iterator, Sequence

import numpy as np

from adapters.files.logs import Log
from bench.calibration.comparing import compare_held_out
from bench.calibration.fit import Fit, Progress, fit
from bench.calibration.parameters import LEAD, TOLERANCE, first_guess
from bench.calibration.passages import held_out
from bench.calibration.plants import DIGITS, with_retarder_values
from bench.calibration.positions import LoggedPosition, read_positions, wild_rows
from bench.calibration.result import Calibration, Estimate, Undetermined
from bench.scenario.loading import Scenario
from twin.inputs.layout import LEVELS, Layout
from twin.inputs.plant import PlantSpec

MEASURE = "exit speed minus requested speed"
MIXED = (
    "A log mixes the plant's error with its controller's and its speedometer's. The lead controller stands in for the "
    "hump's own, and the mean error is put down to it. If the real controller is better than that stand-in, the fitted "
    "plant is too kind; if it is worse, the plant is too harsh."
)

_FEWEST_IN_ALL = 40
_FEWEST_SEEN = 5
_SEEDS_APART = 77_777  # The comparison must not meet the draws to which the fit was tuned.
_NEVER_DETERMINED = (
    Undetermined(
        "retarders.apply_dead_s, fill_curve",
        "The beams close before a cut arrives, so exit speeds hardly show these",
    ),
    Undetermined(
        "retarders.exhaust_curve, dead_jitter, speed_fade, axle_sigma, [wheels]",
        "In an exit speed these look like the force, its spread or the dead time, which are fitted in their place",
    ),
    Undetermined("[radars]", "The log's speeds come from the radar itself; --traces measures its noise"),
    Undetermined("[wagons], [track]", "These act between the positions; --traces measures the resistance"),
    Undetermined("[air], [orders]", "The log has neither the pressure nor a wagon's true weight"),
)


def calibrate(
    log: Log,
    scenario: Scenario,
    start: tuple[PlantSpec, str],
    name: str,
    mapped: Sequence[str] = (),
    progress: Progress = lambda text, done, total: None,
) -> Calibration:
    """Fit a plant with this `name` to two thirds of the log's passages, and test it on the rest.

    `start` is what `starting_plant` returns, and `mapped` holds the values of `--map`. The seed is the scenario's.
    """
    plant, based_on = start
    seed = scenario.job.conditions.seed % 2**62
    positions, notes = read_positions(log, mapped, scenario, plant, seed)
    if (count := sum(int(position.tame.sum()) for position in positions)) < _FEWEST_IN_ALL:
        reason = f"A fit needs at least {_FEWEST_IN_ALL} usable passages, and the log has {count}."
        return Calibration(log.source, MEASURE, [*notes, reason], based_on=based_on)
    hidden = [held_out(position.passages, seed) for position in positions]
    for position, mask in zip(positions, hidden, strict=True):
        if (
            position.tame & ~mask
        ).sum() < _FEWEST_SEEN:  # The fit needs them all, so the position goes untested.
            mask[:] = False
    seen = [position.tame & ~mask for position, mask in zip(positions, hidden, strict=True)]
    found = fit(positions, seen, scenario, plant, seed, progress)
    compared = [
        compare_held_out(
            position, position.tame & mask, values, scenario, plant, seed + _SEEDS_APART * number
        )
        for number, (position, mask, values) in enumerate(
            zip(positions, hidden, found.values, strict=True), 1
        )
    ]
    weighed = any(passage.wagon_t is not None for position in positions for passage in position.passages)
    if not weighed:
        notes.append(
            "The log gives no weights, so the twin drew them from the scenario's traffic; see --weight."
        )
    return Calibration(
        log=log.source,
        measure=MEASURE,
        notes=[MIXED, *notes],
        plant=_fitted_plant(plant, scenario.job.layout, positions, found).changed(name=name),
        based_on=based_on,
        estimates=list(_estimates(plant, positions, found)),
        undetermined=[*_undetermined(found, weighed), *_NEVER_DETERMINED],
        held_out=[held for held in compared if held is not None],
        stand_in=_stand_in(positions, found),
        wild_rows=wild_rows(positions),
    )


def _fitted_plant(
    plant: PlantSpec, layout: Layout, positions: Sequence[LoggedPosition], found: Fit
) -> PlantSpec:
    for parameter, value in found.values[0].items():
        if parameter.owner != "plant" or parameter in found.undetermined:
            continue
        if parameter.is_shared:
            plant = plant.changed(retarders={parameter.key: round(value, DIGITS)})
        else:
            fitted = [(p.place, values[parameter]) for p, values in zip(positions, found.values, strict=True)]
            plant = with_retarder_values(plant, layout, parameter.key, fitted)
    return plant


def _estimates(plant: PlantSpec, positions: Sequence[LoggedPosition], found: Fit) -> Iterator[Estimate]:
    for parameter in sorted(found.values[0], key=lambda parameter: parameter.owner != "plant"):
        if parameter in found.undetermined:
            continue
        for index, position in enumerate(positions[:1] if parameter.is_shared else positions):
            yield Estimate(
                key=parameter.key,
                of=parameter.owner,
                meaning=parameter.meaning,
                position=None if parameter.is_shared else position.name,
                before=round(first_guess(parameter, position.place, plant), DIGITS),
                value=round(found.values[index][parameter], DIGITS),
                standard_error=round(found.sigmas[index][parameter], DIGITS),
            )


def _undetermined(found: Fit, weighed: bool) -> Iterator[Undetermined]:
    for parameter in found.undetermined:
        because = (
            f"This log cannot tell {parameter.meaning} from the other causes of its errors"
            if weighed or not parameter.needs_weights
            else f"It takes weights to find {parameter.meaning}"
        )
        yield Undetermined(f"retarders.{parameter.key}", because)


def _stand_in(positions: Sequence[LoggedPosition], found: Fit) -> dict[str, float]:
    """Return the `[controller.lead]` table. It has one lead for a level, so each is the mean over its passages."""
    table = {}
    for level in LEVELS:
        members = [index for index, position in enumerate(positions) if position.place.level == level]
        if members:
            leads_mps = [found.values[index][LEAD] for index in members]
            counts = [len(positions[index].passages) for index in members]
            table[f"{level}_lead_mps"] = round(float(np.average(leads_mps, weights=counts)), DIGITS)
    return table | {"tolerance_mps": round(found.values[0][TOLERANCE], DIGITS)}
