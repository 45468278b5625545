import gc
import tomllib

import pytest

from adapters.links.wirings import default_wiring
from tests.adapters.links.mqtt.rig import Rig
from tests.kit import HUMP32
from tests.peers.mosquitto import Mosquitto
from twin.field.signal_table import signal_table
from twin.inputs.layout import lay_out
from twin.inputs.yard import Yard


@pytest.fixture(scope="session")
def mqtt_wiring(cases):
    layout = lay_out(Yard.model_validate(tomllib.loads(HUMP32.read_text("utf-8"))))
    return default_wiring(signal_table(layout, ["U1", "S1_1"]), "mqtt")


@pytest.fixture
async def rig(mqtt_wiring, request, caplog):
    def peer(program, package):
        """Asked for late, so that tests with the embedded broker stay in the first tier."""
        return request.getfixturevalue("peer")(program, package)

    async with Rig(mqtt_wiring, peer) as rig:
        yield rig
    gc.collect(1)  # asyncio logs a lost exception only when its future is collected
    records = (*caplog.get_records("call"), *caplog.records)
    assert [record.getMessage() for record in records if not record.name.startswith("adapters.links")] == []


@pytest.fixture
def start_mosquitto(rig, peer, tmp_path):
    def start(*settings, **named):
        broker = rig.enter_context(Mosquitto(peer("mosquitto", "mosquitto"), tmp_path, *settings, **named))
        rig.port = broker.port
        return broker

    return start


@pytest.fixture
def mosquitto(start_mosquitto):
    return start_mosquitto()


@pytest.fixture(params=["mosquitto", "embedded"])
def either_broker(request, start_mosquitto):
    if request.param == "mosquitto":
        start_mosquitto()
    return request.param
