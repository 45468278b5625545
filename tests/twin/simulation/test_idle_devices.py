"""The twin passes over devices that have nothing to do, and no controller can tell."""

import numpy as np
import pytest

import bench
from bench.controllers.built_in import BuiltIn
from bench.running.rig import Rig
from bench.samples import DEMO
from twin.planning.plan import plan


@pytest.mark.parametrize("plant, controller", [("ideal", "predictive"), ("worn", "lead")])
def test_every_input_is_in_every_cycle_what_it_would_be_if_no_device_were_passed_over(plant, controller):
    scenario = bench.load_scenario(DEMO, plant=plant).with_built_in(BuiltIn(name=controller))
    planned = plan(scenario.job)
    usual, thorough = (Rig(scenario, planned, scenario.signals(None)) for _ in range(2))
    thorough.hump.state.world["valved"] = True  # Each retarder then reads its commands in every cycle.
    passed_over = 0
    for _ in range(6000):
        thorough.hump.state.circuits["settled"] = False
        passed_over += usual.hump.state.circuits["settled"].sum()
        usual.advance(1)
        thorough.advance(1)
        assert np.array_equal(usual.inputs(), thorough.inputs())
    events, thorough_events = usual.hump.drain()[0], thorough.hump.drain()[0]
    assert (
        len(events) > 300
        and events[["time_s", "kind"]].tolist() == thorough_events[["time_s", "kind"]].tolist()
    )
    assert passed_over > 0.9 * 6000 * len(usual.hump.state.circuits)
