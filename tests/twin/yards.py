"""This module builds yards, trains and jobs for the twin's tests, by hand and at random."""

import numpy as np

from twin.core.job import Job
from twin.inputs.conditions import Conditions
from twin.inputs.layout import lay_out
from twin.inputs.train import Cut, Wagon
from twin.inputs.yard import Yard

BEAM = {
    "energy_height_m": 1.2,
    "stage_shares": [0.25, 0.5, 0.75, 1.0],
    "stage_min_axle_load_t": [0, 7, 11, 15],
    "apply_s": 0.8,
    "release_s": 0.6,
    "max_entry_speed_mps": 8.0,
    "air_m3": 1.1,
}
# This kind has a gondola's shape and no air resistance, so that closed-form solutions hold.
SLEEK = {"length_m": 13.92, "bogie_base_m": 8.65, "area_m2": 0, "drag": [0] * 7}
KINDS = ("gondola", "covered", "flat", "tank", "hopper")


def plain(length_m, grade, **more):
    return {"length_m": length_m, "grade": grade, **more}


def retarder(name, grade=12, length_m=12.5):
    """Return a retarder's element. Its position has its name without the last letter."""
    return plain(length_m, grade, retarder=name, type="beam", position=name[:-1])


def yard(sections, approach=None, beam=None, **more):
    approach = approach or [plain(1000, -10)]
    types = {"beam": BEAM | (beam or {})}
    return {"format": 1, "approach": approach, "retarder_types": types, "sections": sections, **more}


def line(*elements, **more):
    """Return a yard with one track and no switch."""
    return yard([{"from": "crest", "track": 1, "elements": list(elements)}], **more)


def fork(trunk, left, right=None, switch_grade=10, **more):
    """Return a yard whose trunk ends in switch S, with track 1 on its left and track 2 on its right."""
    sections = [
        {"from": "crest", "elements": [*trunk, plain(20, switch_grade, switch="S")]},
        {"from": "S.left", "track": 1, "elements": left},
        {"from": "S.right", "track": 2, "elements": right or left},
    ]
    return yard(sections, **more)


def wagon(mass_t=80, w0=1.0, kind="sleek", **more):
    return Wagon(id="w", kind=kind, mass_t=mass_t, w0=w0, **more)


def cut(*wagons, track=1):
    """Return the track and the wagons of one cut, for `job_of`."""
    return track, wagons or (wagon(),)


def job_of(description, *cuts, random=False, **conditions):
    """Return a job in the yard that `description` gives. Nothing in it is random, unless `random` is set."""
    numbered = (Cut(number=n, track=track, wagons=wagons) for n, (track, wagons) in enumerate(cuts, 1))
    settings = {"randomness": {"enabled": random}, "wagon_kinds": {"sleek": SLEEK}, **conditions}
    return Job(
        lay_out(Yard.model_validate(description)), tuple(numbered), Conditions.model_validate(settings)
    )


def random_yard(draws, rise=-6):
    """Return a random yard, up to three switches deep and with up to three positions on a route.

    `rise` is the lowest grade that its neck may have.
    """
    sections = []
    numbers = iter(range(1, 1000))

    def stretch():
        return plain(draws.uniform(3, 40), draws.uniform(rise, 18), turn_deg=draws.choice([0, 4.0, 11.0]))

    def grow(start, elements, depth, positions):
        elements.append(stretch())
        while positions < 3 and draws.random() < 0.5:
            name = f"R{next(numbers)}"
            positions += 1
            for letter in "abc"[: draws.integers(1, 4)]:
                elements.append(retarder(name + letter, draws.uniform(0, 14), draws.uniform(3, 14)))
            elements.append(stretch() | {"control_point": f"C{next(numbers)}"})
        if depth == 0 or draws.random() < 0.2:
            elements += [plain(700, draws.uniform(0, 2)), plain(100, -2)]
            sections.append({"from": start, "track": next(numbers), "elements": elements})
            return
        name = f"S{next(numbers)}"
        elements.append(plain(draws.uniform(12, 25), draws.uniform(rise, 14), turn_deg=4.7, switch=name))
        sections.append({"from": start, "elements": elements})
        for leg in ("left", "right"):
            grow(f"{name}.{leg}", [], depth - 1, positions)

    grow("crest", [plain(draws.uniform(25, 45), draws.uniform(35, 55))], draws.integers(0, 4), 0)
    return yard(sections, [plain(draws.choice([15, 600]), -3), plain(draws.uniform(5, 50), -14, turn_deg=2)])


def random_job(seed, cuts, rise=-6, **conditions):
    """Return a job with a random yard, random weather, and this many random cuts."""
    draws = np.random.default_rng(seed)
    description = random_yard(draws, rise)
    tracks = [section["track"] for section in description["sections"] if "track" in section]

    def any_wagon():
        axles = int(draws.choice([4, 4, 4, 6, 8]))
        shape = {} if axles == 4 else {"axles": axles, "length_m": draws.uniform(17, 24)}
        return wagon(axles * draws.uniform(5.5, 23), draws.uniform(0.5, 4), str(draws.choice(KINDS)), **shape)

    train = [
        cut(*(any_wagon() for _ in range(draws.choice([1, 1, 2, 3, 9]))), track=int(draws.choice(tracks)))
        for _ in range(cuts)
    ]
    weather = {
        "temperature_c": draws.uniform(-30, 35),
        "wind_speed_mps": draws.uniform(0, 12),
        "wind_angle_deg": draws.uniform(-180, 180),
        "snow_resistance": draws.choice([0, 0.4]),
    }
    return job_of(
        description, *train, weather=weather, humping_speed_mps=draws.uniform(1, 2), seed=seed, **conditions
    )
