"""The twin passes over the devices and the cuts that have nothing to do, and nothing shows it."""

from dataclasses import replace

import numpy as np
import pytest

import bench
from bench.controllers.built_in import BuiltIn
from bench.running.rig import Rig
from bench.samples import DEMO
from tests.kit import CASES
from twin.core.events import EVENT, Kind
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


def logs(rig, turn):
    events, traces = [], []
    while not rig.hump.over:
        turn(rig)
        if rig.hump.over or rig.buffered_rows > 10_000:
            new_events, new_traces = rig.hump.drain()
            events += new_events.tolist()
            traces += new_traces[["time_s", "cut", "s_m", "speed_mps"]].tolist()
    return events, traces


def test_cuts_that_stop_short_and_are_struck_or_blown_on_move_as_if_none_were_passed_over():
    scenario = bench.load_scenario(CASES / "day.toml")
    cuts = tuple(cut.model_copy(update={"track": 1 + cut.number % 2}) for cut in scenario.job.cuts[:16])
    weather = {"wind_speed_mps": 4, "wind_angle_deg": 20, "temperature_c": -10}
    scenario = replace(scenario, job=replace(scenario.job, cuts=cuts).with_conditions(weather=weather))
    planned = plan(scenario.job)
    usual, thorough = (Rig(scenario, planned, scenario.signals(None)) for _ in range(2))
    stood = set()

    def usual_turn(rig):
        rig.run_on(200)
        cuts = rig.hump.state.cuts
        stood.update((n, cuts["s_m"][n]) for n in np.flatnonzero(cuts["standing"] & ~cuts["anchored"]))

    def thorough_turn(rig):
        rig.advance(1)
        rig.hump.state.world["in_contact"] = True

    assert logs(usual, usual_turn) == logs(thorough, thorough_turn)
    assert any(usual.hump.state.cuts["s_m"][n] != s_m for n, s_m in stood), "no standing cut was moved again"


def test_the_controllers_rest_once_the_neck_is_clear_and_wake_for_a_cut_that_rolls_back():
    scenario = bench.load_scenario(CASES / "day.toml")
    scenario = replace(scenario, job=replace(scenario.job, cuts=scenario.job.cuts[:2]))
    planned = plan(scenario.job)
    usual, thorough = (Rig(scenario, planned, scenario.signals(None)) for _ in range(2))
    while not usual.hump.state.world["resting"][0]:
        usual.run_on(100)
        thorough.advance(100)
    rested_s = usual.hump.time_s
    for rig in (usual, thorough):
        rig.hump.state.cuts["speed_mps"][1] = -3.0
    events, traces = logs(usual, lambda rig: rig.run_on(100))
    assert (events, traces) == logs(thorough, lambda rig: rig.advance(100))
    kind = EVENT.names.index("kind")
    assert any(event[kind] == Kind.CIRCUIT and event[0] > rested_s for event in events)


def test_a_cut_that_rolls_back_from_its_track_and_goes_astray_is_waited_for_again():
    scenario = bench.load_scenario(CASES / "day.toml")
    scenario = replace(scenario, job=replace(scenario.job, cuts=scenario.job.cuts[:1]))
    rig = Rig(scenario, plan(scenario.job), scenario.signals(None))
    state, site = rig.hump.state, rig.job.site
    while not state.world["resting"][0]:
        rig.run_on(100)
    route = state.cuts["route"][0]
    last_switch = max(np.flatnonzero(site.legs[route] >= 0), key=lambda n: site.switches["start_m"][n])
    while state.cuts["s_m"][0] > site.switches["start_m"][last_switch] - 2:
        state.cuts["speed_mps"][0] = -3.0
        rig.run_on(1)
    state.switches["leg"][last_switch] ^= 1
    state.switches["jammed"][last_switch] = True
    state.cuts["speed_mps"][0] = 4.0
    rig.hump.drain()
    events, _ = logs(rig, lambda rig: rig.run_on(100))
    kinds = [event[EVENT.names.index("kind")] for event in events]
    assert Kind.MISROUTE in kinds and state.cuts["aimed"][0]
