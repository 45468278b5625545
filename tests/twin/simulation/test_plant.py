"""The plant may differ from the model. The cuts then roll differently, and the controller is told the same."""

import numpy as np
import pytest

from tests.kit import CALM, cuts, scenario
from twin.core.compiled import bind
from twin.planning.plan import plan
from twin.simulation.building import build_plant
from twin.simulation.hump import build_hump
from twin.simulation.step import cycle


def weaker_retarders(plant):
    retarders = plant.site.retarders.copy()
    retarders["grip"] *= 0.5
    return plant._replace(site=plant.site._replace(retarders=retarders))


def settled_track(plant):
    segments = plant.site.segments.copy()
    segments["grade"] += 5.0
    return plant._replace(site=plant.site._replace(segments=segments))


def heavier_wagons(plant):
    plant.bodies["mass_t"] *= 1.2
    plant.bodies["lightest_t"] *= 1.2
    return plant._replace(loads_t=plant.loads_t * 1.2)


def through_the_upper_position(alter):
    """Return the first order that U1 gets, and the exit speed with its first retarder at stage 1."""
    job = scenario(train=cuts((1, 70)), **CALM).job
    hump = build_hump(job, plan(job), plant=alter(build_plant(job)))
    order = hump.image.inputs.orders[0, 0].copy()
    hump.image.commands.retarders["stage"][0] = 1
    one_cycle = bind(cycle, *hump)
    while not hump.state.passages["done"][0, 0]:
        assert not hump.over
        hump.image.commands.switches["leg"] = hump.image.inputs.switches["route"]
        one_cycle(hump.image)
    assert np.array_equal(hump.model.site.retarders, job.site.retarders)
    return order, hump.state.passages["exit_mps"][0, 0]


@pytest.mark.parametrize("alter", [weaker_retarders, settled_track, heavier_wagons])
def test_the_cuts_follow_the_plant_and_the_orders_follow_the_model(alter):
    order, exit_mps = through_the_upper_position(lambda plant: plant)
    altered_order, altered_mps = through_the_upper_position(alter)
    assert altered_order == order and order["mass_t"] == 70
    assert altered_mps > exit_mps + 0.01
