"""These tests compare each fault with the same run without it, through the signals and the events."""

import numpy as np
import pytest
from pydantic import ValidationError

import twin
from tests.kit import CALM, cuts, scenario
from twin.core.events import Kind
from twin.field.fault_table import build_faults
from twin.field.signal_table import signal_table
from twin.inputs.faults import Fault
from twin.simulation.hump import build_hump
from twin.simulation.step import cycle

SECONDS = 45


class Watch:
    """A recorded run of one heavy wagon to track 2. U1a is commanded to stage 2 from 1 s on, and the route is set."""

    def __init__(self, *faults):
        job = scenario(train=cuts((2, 85)), start_m=5, faults=faults, **CALM).job
        hump, table = build_hump(job, twin.plan(job)), signal_table(job.layout)
        rows = []
        for number in range(SECONDS * 50):
            rows.append(hump.image.inputs.values.copy())
            hump.image.commands.retarders["stage"][0] = 2 if number >= 50 else 0
            hump.image.commands.switches["leg"] = hump.image.inputs.switches["route"]
            cycle(*hump)
        columns = np.array(rows).T
        self.signals = {signal.name: columns[signal.slot] for signal in table.inputs}
        self.events = hump.drain()[0]
        self.upper = hump.state.passages[0, 0]

    def __getitem__(self, name):
        return self.signals[name]

    def times_s(self, kind):
        return self.events["time_s"][self.events["kind"] == kind].tolist()


@pytest.fixture(scope="module")
def healthy():
    return Watch()


def first_s(levels):
    return np.argmax(levels) / 50


@pytest.mark.parametrize(
    "fault", [{"kind": "retarder_weak", "device": "U1"}, {"kind": "greasy_wheels", "cut": 1}]
)
def test_a_weak_grip_takes_that_share_of_the_energy(fault, healthy):
    faulty = Watch(fault | {"factor": 0.5})
    assert faulty.upper["spent"] == pytest.approx(healthy.upper["spent"] / 2, rel=0.01)
    assert faulty.upper["exit_mps"] ** 2 - healthy.upper["exit_mps"] ** 2 == pytest.approx(
        faulty.upper["spent"], rel=0.02
    )
    assert faulty.times_s(Kind.FAULT)[0] == pytest.approx(faulty.upper["entry_s"], abs=0.021)


def test_a_slow_retarder(healthy):
    slow = Watch({"kind": "retarder_slow", "device": "U1a", "factor": 3})
    assert (first_s(healthy["U1a.braked"]), first_s(slow["U1a.braked"])) == pytest.approx(
        (1.8, 3.4), abs=0.021
    )


def test_a_stuck_retarder_moves_when_it_is_freed():
    assert first_s(
        Watch({"kind": "retarder_stuck", "device": "U1a", "to_s": 7})["U1a.braked"]
    ) == pytest.approx(7.8, abs=0.021)


def test_a_lost_shunt_and_a_stuck_circuit(healthy):
    lost = Watch({"kind": "shunt_lost", "device": "U1a", "cut": 1, "after_m": 5, "for_s": 1})
    assert (healthy["U1a.occupied"] - lost["U1a.occupied"]).sum() / 50 == pytest.approx(
        1 - 0.35 + 0.15, abs=0.03
    )
    stuck = Watch({"kind": "circuit_stuck", "device": "S2_1", "to_s": 3})
    assert (
        first_s(stuck["S2_1.occupied"]) == pytest.approx(0.15, abs=0.021)
        and not stuck["S2_1.occupied"][170:500].any()
    )


def test_radar_faults(healthy):
    window, during = {"device": "U1", "from_s": 20, "to_s": 22}, slice(1000, 1100)
    assert healthy["U1.speed_valid"][999:1101].all()
    dropout, frozen = Watch({"kind": "radar_dropout", **window}), Watch({"kind": "radar_frozen", **window})
    assert np.flatnonzero(dropout["U1.speed_valid"] != healthy["U1.speed_valid"]).tolist() == list(
        range(1000, 1100)
    )
    assert set(frozen["U1.speed"][during]) == {healthy["U1.speed"][1000]}
    assert frozen["U1.speed"][1100] == healthy["U1.speed"][1100]
    jumps = (
        Watch({"kind": "radar_spikes", "share": 0.3, "size_mps": 2, **window})["U1.speed"]
        - healthy["U1.speed"]
    )
    assert set(jumps.round(3)) == {0, 2} and 15 < (jumps[during] > 1).sum() == (jumps > 1).sum() < 45


@pytest.mark.parametrize(
    ("kind", "sensor", "counts"), [("axle_missed", "in", (3, 4)), ("axle_doubled", "out", (4, 5))]
)
def test_a_miscount_lasts(kind, sensor, counts):
    faulty = Watch({"kind": kind, "device": "U1", "sensor": sensor, "cut": 1})
    assert (faulty["U1.axles_in"][-1], faulty["U1.axles_out"][-1]) == counts


def test_a_slow_switch_and_a_jammed_one(healthy):
    slow = Watch({"kind": "switch_slow", "device": "S2_1", "cut": 1, "factor": 5})
    assert (first_s(healthy["S2_1.right"]), first_s(slow["S2_1.right"])) == pytest.approx(
        (0.6, 3.0), abs=0.021
    )
    jammed = Watch({"kind": "switch_jammed", "device": "S2_1"})
    assert (
        jammed["S2_1.left"].all() and len(jammed.times_s(Kind.MISROUTE)) == 1 and jammed.times_s(Kind.FAULT)
    )


def test_forcing_an_order_and_a_command(healthy):
    order = Watch({"kind": "force", "signal": "U1.target_speed", "value": 1.5, "from_s": 2, "for_s": 1})
    assert np.flatnonzero(order["U1.target_speed"] != healthy["U1.target_speed"]).tolist() == list(
        range(100, 150)
    )
    assert Watch({"kind": "force", "signal": "U1a.stage", "value": 0}).upper["spent"] == 0


@pytest.mark.parametrize(
    "fault",
    [
        {"kind": "retarder_weak", "device": "U2a"},
        {"kind": "radar_dropout", "device": "U1", "to_s": 3},
        {"kind": "switch_jammed", "device": "S1_1"},
        {"kind": "force", "signal": "U1a.manual", "value": 0},
    ],
)
def test_a_fault_that_changes_nothing_has_no_event(fault):
    assert Watch(fault).times_s(Kind.FAULT) == []


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ({"kind": "radar_drop", "device": "U1"}, "did you mean 'radar_dropout'"),
        ({"kind": "radar_dropout"}, "needs a device"),
        ({"kind": "radar_dropout", "device": "U1", "factor": 2}, "takes no factor"),
        ({"kind": "link_delay"}, "needs delay_ms"),
        ({"kind": "radar_dropout", "device": "U1a"}, "U1a is a retarder"),
        ({"kind": "radar_dropout", "device": "U2", "cut": 1}, "cut 1 does not pass U2"),
        ({"kind": "greasy_wheels", "cut": 9}, "no cut 9"),
        ({"kind": "force", "signal": "U1a.stage", "value": 5}, "from 0 to 4"),
        ({"kind": "force", "signal": "bench.tick", "value": 5}, "runs the link"),
    ],
)
def test_a_fault_that_cannot_act_is_refused(fault, cause):
    job = scenario(train=cuts((2, 85))).job
    with pytest.raises((twin.InputError, ValidationError), match=cause):
        build_faults(job.layout, job.cuts, [Fault(**fault)])
