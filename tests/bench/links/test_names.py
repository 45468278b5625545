"""Devices whose names mean something to a protocol, a page or a spreadsheet."""

from dataclasses import replace

import pytest

import bench
from tests.bench.links.rigs import against_emulator, brief
from tests.peers.cable import free_port
from tests.peers.mosquitto import Mosquitto
from twin.inputs.layout import lay_out
from twin.inputs.yard import Yard

POSITION = "Гірка 1"
# The last ones are what an escape, or an id of the server's own, could turn another into.
RETARDERS = [
    "<script>",
    "=1+1",
    "a,b c#",
    "a/b+",
    "$x",
    'n;s="\\',
    "a%2Fb%2B",
    "$x.stage",
    "Device/$x",
    "Link",
]


@pytest.fixture(scope="module")
def case():
    plain = brief()
    yard = plain.job.layout.yard.model_dump(by_alias=True)
    lead, park, track = yard["sections"][0]["elements"]
    parks = [park | {"length_m": 3, "retarder": name, "position": POSITION} for name in RETARDERS]
    yard["sections"] = [{"from": "crest", "track": 1, "elements": [lead, *parks, track]}]
    conditions = plain.job.conditions.model_copy(update={"cycle_ms": 200})
    return replace(
        plain, job=replace(plain.job, layout=lay_out(Yard.model_validate(yard)), conditions=conditions)
    )


@pytest.fixture(scope="module")
def in_process(case, tmp_path_factory):
    return bench.run(case, controls=[POSITION], out=tmp_path_factory.mktemp("local"))


@pytest.mark.parametrize(
    ("form", "ours", "theirs"),
    [
        ("mqtt://127.0.0.1:{}", "listen", "connect"),
        ("mqtt://127.0.0.1:{}?mode=topics", "listen", "connect"),
        ("mqtt://127.0.0.1:{}?mode=topics", "connect", "connect"),
        ("opc.tcp://127.0.0.1:{}", "listen", "connect"),
        ("opc.tcp://127.0.0.1:{}", "connect", "listen"),
    ],
)
async def test_the_run_is_the_same_as_in_process(
    case, in_process, form, ours, theirs, request, peer, tmp_path
):
    port = free_port()
    if ours == theirs:
        broker = Mosquitto(peer("mosquitto", "mosquitto"), tmp_path)
        request.addfinalizer(broker.stop)
        broker.start()
        port = broker.port
    url = form.format(port)
    linked = await against_emulator(case, [POSITION], tmp_path / "run", (ours, url), (theirs, url))
    assert (linked.status, linked.refused_commands, linked.passes) == ("complete", 0, in_process.passes)
    assert linked.passes[0].position == POSITION and linked.passes[0].air_m3 > 0
