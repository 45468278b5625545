"""The file is written with asammdf, so mdfreader, which shares no code with it, reads it too."""

from datetime import datetime

import mdfreader
import numpy as np
import pytest
from asammdf import MDF

from adapters.store.reader import read_run
from bench.export import export_files
from bench.verdict.verdict import judge


@pytest.fixture(scope="module")
def path(faulty_run, tmp_path_factory):
    return export_files(faulty_run[0], mdf=tmp_path_factory.mktemp("mdf") / "run.mf4")[0]


@pytest.fixture(scope="module", params=["asammdf", "mdfreader"])
def channel(request, path):
    """Gives a channel's times, its values with None where they are invalid, and its unit."""
    if request.param == "mdfreader":
        other = mdfreader.Mdf(str(path))

        def read(name):
            # Its own masking takes the bit's position for the mask, so the bit is picked out here.
            mask, bit = False, other[name].get("invalid_bit")
            if bit is not None:
                mask = other.get_channel_data(other[name]["invalid_channel"])[:, bit // 8] >> bit % 8 & 1
            times_s, values = (other.get_channel_data(one) for one in (other.get_channel_master(name), name))
            return times_s.tolist(), np.ma.array(values, mask=mask).tolist(), other.get_channel_unit(name)

        yield read
        return
    with MDF(path) as mdf:

        def get(name):
            signal = mdf.get(name, ignore_invalidation_bits=True)
            mask = False if signal.invalidation_bits is None else np.asarray(signal.invalidation_bits)
            return signal.timestamps.tolist(), np.ma.array(signal.samples, mask=mask).tolist(), signal.unit

        yield get


def test_each_pass_has_the_results_error(faulty_run, channel):
    passes = faulty_run[1]["passes"]
    assert passes
    for position in {this["position"] for this in passes}:
        own = [this for this in passes if this["position"] == position]
        wanted = ([this["exit_s"] for this in own], [this["error_mps"] for this in own], "m/s")
        assert channel(f"{position}.pass_error") == wanted
        assert channel(f"{position}.pass_judged")[1] == [this["judged"] for this in own]


def test_a_cuts_channels_are_the_records(recorded, channel):
    for name, column, unit in (("place", "s_m", "m"), ("radar_speed", "radar_mps", "m/s")):
        times_s, values = zip(*recorded(f"SELECT time_s, {column} FROM traces WHERE cut = 2"), strict=True)
        assert channel(f"cut_2.{name}") == (list(times_s), list(values), unit)


def test_a_blind_radar_is_invalid_and_not_zero(faulty_run, channel):
    dropout, samples = faulty_run[1]["faults"][0], list(zip(*channel("U1.speed")[:2], strict=True))
    blind = [mps for time_s, mps in samples if dropout["from_s"] < time_s < dropout["to_s"]]
    after = [mps for time_s, mps in samples if dropout["to_s"] < time_s < dropout["to_s"] + 1]
    assert blind and set(blind) == {None}
    assert after and all(mps > 1 for mps in after)


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        ("U1a.stage", "command"),
        ("U1a.actual_stage", "stage"),
        ("U1a.occupied", "circuit"),
        ("S1_1.set", "command"),
        ("S2_1.leg", "throw"),
    ],
)
def test_a_step_signal_spans_the_run(recorded, channel, name, kind):
    query = "SELECT time_s, value FROM events WHERE kind = ? AND device = ? ORDER BY time_s"
    changes = recorded(query, kind, name.split(".")[0])
    *steps, last = zip(*channel(name)[:2], strict=True)
    assert changes
    assert steps == [(0.0, 0)] * (changes[0][0] > 0) + changes
    assert last[1] == changes[-1][1] and last[0] >= recorded("SELECT max(time_s) FROM traces")[0][0]


def test_a_jammed_switch_does_not_follow_its_command(channel):
    assert 1 in channel("S2_2.set")[1] and set(channel("S2_2.leg")[1]) == {0}


def test_violations_and_faults_are_told_when_they_happen(faulty_run, channel):
    def told(name, time_s):
        text = dict(zip(*channel(name)[:2], strict=True))[time_s]
        return text.decode() if isinstance(text, bytes) else text

    result = faulty_run[1]
    assert result["safety_events"]
    for event in result["safety_events"]:
        assert event["text"] in told("bench.violations", event["time_s"])
    dropout = result["faults"][0]
    assert f"fault 1 begins: {dropout['text']}" in told("bench.faults", dropout["from_s"])
    assert "fault 1 ends" in told("bench.faults", dropout["to_s"])


def test_the_header_says_what_was_tested_and_when(faulty_run, path):
    result = faulty_run[1]
    assert path.read_bytes()[:12] == b"MDF     4.10"
    with MDF(path) as mdf:
        assert abs((mdf.header.start_time - datetime.fromisoformat(result["started"])).total_seconds()) < 1e-3
        assert mdf.header.subject == result["controller"].replace("\x01", "\ufffd")
        assert f'<e name="run_id">{result["run_id"]}</e>' in mdf.header.comment
        assert f'<e name="verdict">{result["verdict"]}</e>' in mdf.header.comment
        assert [name for name, places in mdf.channels_db.items() if len(places) > 1] == ["time"]
        assert all(channel.comment for group in mdf.groups for channel in group.channels[1:])


@pytest.mark.system
def test_a_suites_channels_are_named_by_case(exported_suite):
    with MDF(exported_suite / "suite.mf4") as mdf:
        for case in ("counter-wrap", "radar-faults"):
            passes = judge(read_run(exported_suite / case)).passes
            errors_mps = [this.error_mps for this in passes if this.position == "U1"]
            assert errors_mps and mdf.get(f"{case}.U1.pass_error").samples.tolist() == errors_mps


def test_a_run_that_crashed_at_once_says_so(crashed_at, tmp_path):
    with MDF(export_files(crashed_at(0), mdf=tmp_path / "run.mf4")[0]) as mdf:
        assert "the record stops short" in mdf.header.comment
        assert mdf.get("U1a.stage").samples.tolist() == [0]
