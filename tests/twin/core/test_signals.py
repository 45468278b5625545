import numpy as np
import pytest

from adapters.files.yards import read_yard
from twin.errors import InputError
from twin.field.signal_table import every_signal, new_image, select_devices, signal_table


@pytest.fixture(scope="module")
def layout(cases):
    return read_yard(cases / "hump4.toml")


def test_every_slot_has_one_name(layout):
    table, image = every_signal(layout, ["all", "hump"]), new_image(layout)
    assert sorted(signal.slot for signal in table.inputs) == list(range(len(image.inputs.values)))
    assert [signal.slot for signal in table.commands] == list(range(len(image.commands.values)))
    assert len({signal.name for signal in table}) == len(image.inputs.values) + len(image.commands.values)


def test_names_and_fields_are_the_same_memory(layout):
    image, slots = new_image(layout), {signal.name: signal.slot for signal in signal_table(layout)}
    image.inputs.values[:] = np.arange(len(image.inputs.values))
    image.commands.values[:] = np.arange(len(image.commands.values))
    fields = {
        "hump.speed": image.inputs.hump["speed"][0],
        "weather.wind_angle": image.inputs.weather["wind_angle"][0],
        "M1.axles_out": image.inputs.positions["axles_out"][1],
        "U1.cut_axle_load": image.inputs.orders["axle_load_t"][0, 0],
        "M1.next_target_speed": image.inputs.orders["target_mps"][1, 1],
        "U1b.released": image.inputs.retarders["released"][1],
        "S2_1.route": image.inputs.switches["route"][1],
        "T4.free_length": image.inputs.tracks["free_length"][3],
        "U1b.stage": image.commands.retarders["stage"][1],
        "S2_2.set": image.commands.switches["leg"][2],
    }
    assert {name: slots[name] for name in fields} == fields


def test_every_signal_fits_a_register(layout):
    assert all(round((s.high - s.low) / s.resolution) <= 65535 for s in signal_table(layout))


def test_a_link_carries_only_its_devices_and_the_common_signals(layout):
    table = signal_table(layout, ["P2"])
    assert {signal.device for signal in table} == {
        "bench",
        "hump",
        "weather",
        "P2",
        "P2a",
        "P2b",
        "P2c",
        "T2",
    }
    assert table.commands[-1].name == "bench.ack"


def test_groups_of_devices(layout):
    assert select_devices(layout, ["switches", "upper"]) == ("U1", "U2", "S1_1", "S2_1", "S2_2")


@pytest.mark.parametrize("controls", [["U1a"], ["U9"], []])
def test_controls_that_name_no_position_are_refused(layout, controls):
    with pytest.raises(InputError, match="--controls"):
        select_devices(layout, controls)
