"""This module calibrates a plant from a log with one row for each sample of a cut's speed.

A trace at a position shows the force. A trace that names no position is taken to roll free, and shows the resistance
and the radar's slow noise. Neither shows when a command was given, so neither shows a dead time.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from adapters.files.log_traces import TraceLog
from bench.calibration.braked_traces import fit_force, shows_force
from bench.calibration.comparing import HeldOut
from bench.calibration.free_traces import FREE, fit_resistance, rolls_free
from bench.calibration.mapping import find_places, notes_on_places, read_mapping
from bench.calibration.parameters import FORCE, first_guess
from bench.calibration.plants import DIGITS, with_retarder_values
from bench.calibration.positions import FEWEST_PASSAGES
from bench.calibration.result import Calibration, Estimate, Undetermined
from bench.calibration.traces import Trace, noise_mps, traces_of
from bench.scenario.loading import Scenario
from bench.wording import counted
from twin.errors import InputError
from twin.inputs.plant import PlantSpec

_DENSE_M = (
    0.7  # Readings this close share nearly all of the radar's slow noise, so they differ by the white noise.
)
_MOST_TRACES = 1000  # Of one kind.
_BRAKED_MEASURE = "at a position, the speed lost in the hardest second"
_FREE_MEASURE = f"{FREE}, the departure from a constant net resistance"
_NEVER_DETERMINED = (
    Undetermined(
        "retarders.apply_dead_s, release_dead_s, dead_jitter, fill_curve, exhaust_curve",
        "A trace does not show when a command was given",
    ),
    Undetermined(
        "retarders.passage_sigma, axle_sigma, empty_sigma, load_exponent, speed_fade, [wheels]",
        "A trace does not show the stage, so a change of stage would pass for any of these",
    ),
    Undetermined(
        "[track]", "Traces that share no origin cannot tell an uneven track from an uneven resistance"
    ),
    Undetermined(
        "the other keys of [radars] and [wagons], [air], [orders]", "The fit does not measure these"
    ),
)


@dataclass
class _Findings:
    """What has been found so far."""

    plant: PlantSpec
    notes: list[str] = field(default_factory=list)
    estimates: list[Estimate] = field(default_factory=list)
    undetermined: list[Undetermined] = field(default_factory=list)
    held_out: list[HeldOut | None] = field(default_factory=list)
    measures: list[str] = field(default_factory=list)

    def add(self, key: str, of: str, meaning: str, before: float | None, value: float) -> None:
        """Note a value that is the same at every position, and has no standard error."""
        self.estimates.append(Estimate(key, of, meaning, None, before, round(value, DIGITS), None))


def calibrate(
    log: TraceLog, scenario: Scenario, start: tuple[PlantSpec, str], name: str, mapped: Sequence[str] = ()
) -> Calibration:
    """Fit a plant with this `name` to two thirds of the log's traces, and test it on the rest.

    The arguments are those of `from_passages.calibrate`. Raises `InputError` if the yard has no braking position.
    """
    plant, based_on = start
    layout = scenario.job.layout
    if not layout.positions:
        raise InputError(f"the yard {layout.yard.name!r} has no braking position, and so no radar")
    seed = scenario.job.conditions.seed % 2**62
    traces = traces_of(log)
    mapping = read_mapping(mapped, sorted({trace.position for trace in traces} - {""}), layout)
    free = [trace for trace in traces if rolls_free(trace)][:_MOST_TRACES]
    free = free if len(free) >= FEWEST_PASSAGES else []
    by_position: dict[str, list[Trace]] = {}
    for trace in filter(shows_force, traces):
        by_position.setdefault(trace.position, []).append(trace)
    braked = {
        key: its[:_MOST_TRACES] for key, its in sorted(by_position.items()) if len(its) >= FEWEST_PASSAGES
    }
    found = _Findings(plant)
    used = [*free, *(trace for its in braked.values() for trace in its)]
    if len(used) < len(traces) or not used:
        found.notes.append(
            f"The fit uses {len(used)} of {counted(len(traces), 'trace')}. A trace at a position must lose 0.8 m/s and "
            "have two samples a second, and one with no position must be 30 m long. It takes "
            f"{FEWEST_PASSAGES} at one position, or {FEWEST_PASSAGES} with none."
        )
    if not used:
        return Calibration(log.source, "", found.notes, based_on=based_on)
    _fit_radar(found, used, free, layout.yard.radars.noise_mps)
    _fit_forces(found, braked, mapping, scenario, seed)
    _fit_resistance(found, free, scenario, seed)
    if any(trace.wagon_t is None for trace in used):
        found.notes.append(
            "Where the log gives no weight, the twin drew one from the scenario's traffic; see --weight."
        )
    return Calibration(
        log=log.source,
        measure="; ".join(found.measures),
        notes=found.notes,
        plant=found.plant.changed(name=name),
        based_on=based_on,
        estimates=found.estimates,
        undetermined=[*found.undetermined, *_NEVER_DETERMINED],
        held_out=[held for held in found.held_out if held is not None],
    )


def _fit_radar(found: _Findings, used: Sequence[Trace], free: Sequence[Trace], yard_noise_mps: float) -> None:
    """Measure the white noise from close readings, and the slow noise from the free traces' distant ones."""
    dense = [trace for trace in used if np.median(np.diff(trace.distances_m)) <= _DENSE_M]
    white_mps = noise_mps(dense, 0.0)
    if white_mps is not None:
        meaning = "the radar's white noise, which belongs under [radars] in the yard's file"
        found.add("noise_mps", "yard", meaning, yard_noise_mps, white_mps)
    radars = found.plant.radars
    all_mps = noise_mps(free, 2 * radars.wander_m)
    if all_mps is None:
        found.undetermined.append(
            Undetermined("radars.wander_mps", "It takes long traces of cuts that roll free")
        )
        return
    white_mps = yard_noise_mps if white_mps is None else white_mps
    wander_mps = min(math.sqrt(max(all_mps**2 - white_mps**2, 0.0)), 1.0)
    found.add("wander_mps", "plant", "the radar's slow noise", radars.wander_mps, wander_mps)
    found.plant = found.plant.changed(radars={"wander_mps": round(wander_mps, DIGITS)})
    found.notes.append(
        "The noise is that of the sensor that made the log, which is taken to be the retarders' radar."
    )


def _fit_forces(
    found: _Findings, braked: dict[str, list[Trace]], mapping: dict[str, int], scenario: Scenario, seed: int
) -> None:
    if not braked:
        found.undetermined.append(
            Undetermined("retarders.force_factor", "It takes traces of braked cuts, and --position")
        )
        return
    plant = found.plant
    passages = {name: [trace.passage for trace in traces] for name, traces in braked.items()}
    places = find_places(passages, mapping, scenario, plant, seed)
    fitted = []
    for name, place in places.items():
        force = fit_force(braked[name], place, scenario, plant, seed)
        values = (first_guess(FORCE, place, plant), force.factor, force.standard_error)
        before, factor, error = (round(value, DIGITS) for value in values)
        found.estimates.append(Estimate(FORCE.key, "plant", FORCE.meaning, name, before, factor, error))
        found.held_out.append(force.held_out)
        fitted.append((place, force.factor))
    found.plant = with_retarder_values(plant, scenario.job.layout, FORCE.key, fitted)
    found.measures.append(_BRAKED_MEASURE)
    found.notes += [
        "A log mixes the plant with its controller. The force is right only if the controller often uses the highest "
        "stage that the weight permits; a gentler one makes the retarders seem weak.",
        *notes_on_places(places),
    ]


def _fit_resistance(found: _Findings, free: Sequence[Trace], scenario: Scenario, seed: int) -> None:
    if not free:
        found.undetermined.append(
            Undetermined("wagons.resistance_sigma", "It takes traces of cuts that roll free")
        )
        return
    plant = found.plant
    resistance = fit_resistance(free, scenario, plant, seed)
    meaning = "the variation of a wagon's resistance along its way"
    values = (plant.wagons.resistance_sigma, resistance.sigma, resistance.standard_error)
    before, sigma, error = (round(value, DIGITS) for value in values)
    found.estimates.append(Estimate("resistance_sigma", "plant", meaning, None, before, sigma, error))
    meaning = (
        "the sigma of the net resistance between cuts in N/kN, an upper bound for those under [categories]"
    )
    found.add("w0_sigma", "log", meaning, None, resistance.between_cuts)
    found.plant = plant.changed(wagons={"resistance_sigma": sigma})
    found.held_out.append(resistance.held_out)
    found.measures.append(_FREE_MEASURE)
    found.notes.append(
        "A trace with no position is taken to roll free on an even grade. Changes of grade, curves and gusts all count "
        "as changes of resistance, so resistance_sigma is an upper bound."
    )
    if resistance.is_at_limit:
        found.notes.append(
            "Even the largest resistance_sigma is too small for these traces. Were they braked?"
        )
