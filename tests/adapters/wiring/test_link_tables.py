"""A wiring file that names several links: how it shares the signals out, and what it refuses."""

import pytest

from adapters.links.wirings import read_wiring
from bench.running.linking import build_channels
from bench.running.options import RunOptions
from bench.running.session import Session
from tests.kit import humpbench, humpbench_json, scenario, write_scenario
from twin.errors import InputError

UPPER = '[links.upper]\nlisten = "modbus://127.0.0.1:0"\ncontrols = ["U1"]\n'
MIDDLE = """[links.middle]
listen = "modbus://127.0.0.1:0"
table = "holding"
[links.middle.signals]
"M1.target_speed" = { address = 0, scale = 0.001 }
"M1a.stage" = { address = 1 }
"M1b.stage" = { address = 2 }
"""
RADARS = """[links.radars]
connect = "modbus-rtu:///dev/null"
[links.radars.signals]
"M1.speed" = { address = 40001, scale = 0.001 }
"U1.speed" = { address = 40002, scale = 0.001 }
"""
WEATHER = '[links.mast]\nconnect = "mqtt://127.0.0.1:1"\nsignals."weather.wind_speed" = { topic = "wind" }\n'


def file_of(folder, text):
    path = folder / "links.toml"
    path.write_text(f"format = 1\n{text}", "utf-8")
    return path


def channels_of(folder, text, controls=("U1", "M1"), clock="realtime", targets="plan"):
    case = scenario().with_targets(targets)
    options = RunOptions(wiring=file_of(folder, text), clock=clock)
    return {one.name: one for one in build_channels(options, case.signals(controls), case.job)}


def test_a_link_serves_only_the_devices_that_need_it(tmp_path):
    channels = channels_of(tmp_path, UPPER + MIDDLE + RADARS + WEATHER)
    served = {name: (one.wiring.table.devices, one.inputs_for) for name, one in channels.items()}
    # The default map of U1 has its radar and the weather, so U1 needs neither of those links.
    assert served == {
        "upper": (("U1",), ()),
        "middle": (("M1",), ()),
        "radars": ((), ("M1",)),
        "mast": ((), ("M1",)),
    }
    assert [one.never_sent for one in channels.values()] == [[]] * 4


def test_a_target_may_come_over_another_link(tmp_path):
    without = MIDDLE.replace('"M1.target_speed" = { address = 0, scale = 0.001 }\n', "")
    orders = WEATHER.replace("weather.wind_speed", "M1.target_speed")
    alone = channels_of(tmp_path, without, ["M1"])["middle"]
    assert alone.never_sent == ["M1"] and "no wire for M1.target_speed" in alone.warnings[0]
    helped = channels_of(tmp_path, without + orders, ["M1"])["middle"]
    assert (helped.never_sent, helped.warnings) == ([], ())


def test_links_for_other_devices_are_skipped(tmp_path):
    channels = channels_of(tmp_path, MIDDLE + UPPER + RADARS.replace('"U1.speed', '"M2.speed'), ["U1"])
    assert list(channels) == ["upper"]
    assert [warning.split(": ")[1] for warning in channels["upper"].warnings] == [
        f"the link {name} is skipped, as its devices are outside --controls" for name in ("middle", "radars")
    ]


def test_a_link_may_take_its_wires_from_a_sheet_beside_the_file(tmp_path):
    (tmp_path / "m1.csv").write_text("signal,address\nM1a.stage,40001\nM1b.stage,40002\n", "utf-8")
    channels = channels_of(tmp_path, UPPER + '[links.m]\nlisten = "modbus://:0"\nwiring = "m1.csv"\n')
    assert [wire.name for wire in channels["m"].wiring.wires] == ["M1a.stage", "M1b.stage"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (UPPER, "links.toml: no link commands M1"),
        (
            UPPER + MIDDLE + UPPER.replace("upper", "again"),
            "line 12: again: U1 is commanded on the link upper too",
        ),
        (UPPER + MIDDLE.replace('"M1b.stage" = { address = 2 }', ""), "no wire for M1b.stage"),
        (UPPER + MIDDLE.replace("M1.target_speed", "M1.target_sped"), "line 9: the yard has no signal"),
        (
            UPPER + MIDDLE.replace("address = 2", "address = 1"),
            "line 11: M1b.stage: .* is also used by M1a.stage",
        ),
        (UPPER + MIDDLE.replace("holding", "holdings"), "line 7: links.middle.table"),
        (UPPER.replace("listen", "lisen"), "line 3: links.upper.lisen: .*did you mean 'listen'"),
        (UPPER + 'connect = "modbus://127.0.0.1"', "line 2: links.upper: give the link's URL as either"),
        (UPPER + 'wiring = "x.csv"', "line 2: links.upper: say what the link carries"),
        (UPPER + 'table = "holding"', "line 5: links.upper.table: this default is only for"),
        (UPPER.replace("U1", "U9"), "line 4: upper: controls: the yard has no position or switch 'U9'"),
        (UPPER.replace("modbus:", "profinet:"), "line 3: upper: .*'profinet' is not supported"),
        (UPPER.replace("upper", '"the upper"'), "line 2: .*a link's name is up to 32 Latin letters"),
        (UPPER + UPPER.replace("upper", "Upper"), "differs from 'upper' only in its case"),
        ((UPPER + MIDDLE).replace(":0", ":5020"), "line 6: middle: the link upper has this address too"),
        (UPPER + MIDDLE.replace("modbus:", "mqtt:"), "line 5: middle: .*is for modbus"),
        (UPPER.replace("127.0.0.1", "0.0.0.0") + MIDDLE, "line 2: upper: .*add --expose"),
        (UPPER + MIDDLE + '[signals]\n"U1.speed" = { address = 1 }', "line 12: signals"),
        ("[links]", "line 2: links"),
    ],
)
def test_a_mistake_is_refused_with_its_line(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        channels_of(tmp_path, text)


def test_no_message_repeats_a_password(tmp_path):
    with pytest.raises(InputError) as refusal:
        channels_of(tmp_path, UPPER.replace("modbus://127.0.0.1:0", "mqtt://me:secret@127.0.0.1:x"))
    assert "line 3" in str(refusal.value) and "secret" not in str(refusal.value)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            MIDDLE + UPPER.replace('controls = ["U1"]', 'wiring = "u1.csv"'),
            "links.toml: lockstep needs wires",
        ),
        (UPPER + MIDDLE + WEATHER, "mast: lockstep would outrun this link"),
        (UPPER + MIDDLE.replace("listen", "connect").replace(":0", ":1"), "middle: lockstep needs wires"),
    ],
)
def test_lockstep_refuses_a_link_that_it_could_outrun(tmp_path, text, message):
    (tmp_path / "u1.csv").write_text("signal,address\nU1a.stage,40001\nU1b.stage,40002\n", "utf-8")
    with pytest.raises(InputError, match=message):
        channels_of(tmp_path, text, clock="lockstep")


def test_the_row_of_the_cut_list_is_wired_on_one_link(tmp_path):
    row = '"list.wanted_row" = { address = 3 }\n'
    with pytest.raises(InputError, match=r"list\.wanted_row is commanded on the link upper too"):
        channels_of(tmp_path, UPPER + MIDDLE + row, targets="own")
    assert len(channels_of(tmp_path, MIDDLE + row + UPPER, targets="own")) == 2


def test_the_file_is_no_wiring_of_one_link(tmp_path):
    case = scenario()
    with pytest.raises(InputError, match="it names several links"):
        read_wiring(file_of(tmp_path, UPPER), case.signals(["U1"]), case.job)


def test_a_misspelt_placeholder_is_refused(tmp_path):
    channels = list(channels_of(tmp_path, UPPER + MIDDLE).values())
    with pytest.raises(InputError, match=r"names the link 'midle'.*did you mean 'middle'"):
        Session(channels, RunOptions(wiring="links.toml", command=["true", "{midle.port}"]))


@pytest.mark.system
def test_signals_and_probe_take_the_file(tmp_path):
    arguments = [
        write_scenario(tmp_path),
        "--controls",
        "U1,M1",
        "--wiring",
        file_of(tmp_path, UPPER + MIDDLE),
    ]
    listed = humpbench_json("signals", *arguments)
    assert [wire["name"] for wire in listed if wire["link"] == "middle"] == [
        "M1.target_speed",
        "M1a.stage",
        "M1b.stage",
    ]
    assert "Link middle, at modbus://" in humpbench("signals", *arguments).stdout
    probed = humpbench_json("probe", *arguments, "--for", 0.2, "--force", "M1.target_speed=2.5")
    assert {one["name"]: one["raw"] for one in probed["signals"]}["M1.target_speed"] == 2500
