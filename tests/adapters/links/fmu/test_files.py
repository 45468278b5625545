"""Whatever an FMU's file shows to be wrong is refused with one message, before any of its code runs."""

import re

import pytest

from adapters.links.address import parse_url
from adapters.links.factory import controller_end
from adapters.links.fmu import archive
from adapters.links.fmu.bench_link import cycles_in
from adapters.links.wirings import default_wiring
from bench.running.linking import build_channels
from bench.running.options import RunOptions
from tests.adapters.links.fmu.archives import CO_SIMULATION, VARIABLES, description, files_of, pack
from tests.bench.links.rigs import brief
from twin.errors import InputError
from twin.field.signal_table import signal_table

XML = "modelDescription.xml"
FMI_1 = '<fmiModelDescription fmiVersion="1.0" numberOfContinuousStates="0"><ModelVariables/></fmiModelDescription>'
SHEET = "signal,FMU variable,type,scale,unit\nP1.target_speed,P1.target_speed,,,\nP1a.stage,P1a.stage,,,\n"


@pytest.fixture(scope="module")
def job():
    return brief().job


@pytest.fixture
def connect(tmp_path, job):
    """Builds the channel to an FMU with these files. `row` adds a wire, and asks for a wiring."""

    def connect(files, row=None, **options):
        path = tmp_path / "model.fmu"
        if isinstance(files, bytes):
            path.write_bytes(files)
        elif files:
            pack(path, files)
        if row is not None:
            options["wiring"] = tmp_path / "wiring.csv"
            options["wiring"].write_text(SHEET + row, "utf-8")
        options = RunOptions(**options if "listen" in options else options | {"connect": f"fmu:{path}"})
        return build_channels(options, signal_table(job.layout, ["P1"]), job)[0]

    return connect


def having(name, *variable, **keywords):
    return files_of(variables=VARIABLES | {name: variable}, **keywords)


def lacking(name):
    return files_of(variables={other: variable for other, variable in VARIABLES.items() if other != name})


BAD_FILES = {
    "there is no such file": None,
    "not a zip archive": b"<fmiModelDescription/>",
    "has no modelDescription.xml": {f"model/{XML}": description()},
    "modelDescription.xml cannot be read": {XML: "<fmiModelDescription"},
    "it is for FMI 1.0": {XML: FMI_1},
    "model exchange only": files_of(interface=CO_SIMULATION.replace("CoSimulation", "ModelExchange")),
    "model.so), only for win64": {XML: description(), "binaries/win64/model.dll": ""},
    "no binary for this platform": files_of(interface=CO_SIMULATION.replace('"model"', '"../../model"')),
    "unsafe path '../escaped'": files_of() | {"../escaped": ""},
    "unsafe path 'resources/../../escaped'": files_of() | {"resources/../../escaped": ""},
    "unsafe path '/escaped'": files_of() | {"/escaped": ""},
    "unsafe path 'C:escaped'": files_of() | {"C:escaped": ""},
    "a fixed step of 50 ms": files_of(interface=CO_SIMULATION + '<DefaultExperiment stepSize="0.05"/>'),
    "no variable 'P1a.stage'": lacking("P1a.stage"),
    "no variable 'P1.target_speed'": lacking("P1.target_speed"),
    "its input P1_axles_in; did you mean 'P1.axles_in'?": having("P1_axles_in", 2, "input", "Integer"),
    "must be an input, but its causality is parameter": having("P1.speed", 0, "parameter", "Real"),
    "must be an output, but its causality is local": having("P1a.stage", 10, "local", "Integer"),
    "is of the type String": having("P1.speed", 0, "input", "String"),
    "is an array": having("P1.speed", 0, "input", "Float64", '<Dimension start="2"/>', version=3),
    "cannot hold the fractions of P1.speed": having("P1.speed", 0, "input", "Integer"),
    "holds 0 to 1, and the wire of P1a.stage carries 0 to": having("P1a.stage", 10, "output", "Boolean"),
    "is in km/h, and P1.speed is wired in m/s": having("P1.speed", 0, "input", "Real", 'unit="km/h"'),
}


@pytest.mark.parametrize("cause", BAD_FILES)
def test_a_bad_file_gets_one_message(connect, cause):
    with pytest.raises(InputError, match=f"^link fmu://\\S+model.fmu: .*{re.escape(cause)}[^\n]*$"):
        connect(BAD_FILES[cause])


def test_an_archive_that_unpacks_to_too_much_is_refused(connect, monkeypatch):
    monkeypatch.setattr(archive, "MOST_BYTES", 10_000)
    with pytest.raises(InputError, match="beyond the limit"):
        connect(files_of() | {"resources/zeros": bytes(10_000)})


def test_a_file_that_is_rebuilt_during_a_test_is_not_unpacked(tmp_path):
    checked = archive.check_archive(pack(tmp_path / "model.fmu", files_of()))
    pack(checked.path, files_of(binary=b"another"))
    with pytest.raises(InputError, match="has changed since the test began"):
        archive.unpack(checked.path, checked.digest, tmp_path / "out")


def test_a_wiring_must_name_variables_that_exist(connect):
    with pytest.raises(
        InputError, match=r"no variable 'P1.sped', to which \S+ wires P1.speed; did you mean 'P1.speed'"
    ):
        connect(files_of(), "P1.speed,P1.sped,,,")


@pytest.mark.parametrize(
    ("variable", "keys"),
    [(("Integer",), "INT,0.01,km/h"), (("Real", 'unit="km/h"'), ",,km/h")],
    ids=["scaled", "unit"],
)
def test_a_wiring_fits_the_bench_to_the_variable_and_needs_no_handshake(connect, variable, keys):
    wiring = connect(having("P1.speed", 0, "input", *variable), f"P1.speed,P1.speed,{keys}").wiring
    assert [wire.name for wire in wiring.wires if wire.place is None] == ["bench.tick", "bench.ack"]


@pytest.mark.parametrize(
    ("options", "cause"),
    [({"clock": "realtime"}, "runs only in lockstep"), ({"listen": "fmu:x.fmu"}, "use --connect")],
)
def test_real_time_and_listening_are_refused(connect, options, cause):
    with pytest.raises(InputError, match=cause):
        connect(files_of(), **options)


def test_the_emulator_cannot_stand_in_for_an_fmu(table_of):
    with pytest.raises(InputError, match="not to `emulate`"):
        controller_end(parse_url("fmu:x.fmu", listens=False), default_wiring(table_of("U1"), "fmu"))


@pytest.mark.parametrize(
    ("cycle_ms", "cycles"), [(20, 1), (20, 150), (20, 5000), (20, 16384), (50, 20_000), (7, 9400)]
)
def test_the_cycles_of_an_outage_are_counted_though_the_clock_wraps(cycle_ms, cycles):
    before_ms = 65_000 // cycle_ms * cycle_ms
    after_ms = (before_ms + cycles * cycle_ms) % 65536
    assert cycles_in(after_ms - before_ms, cycle_ms) == cycles
