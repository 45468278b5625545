import os
import shutil
from pathlib import Path

import pytest
from hypothesis import settings

from tests.peers.influx import Influx

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """A test that needs a program besides Python belongs to the second tier."""
    for item in items:
        if "peer" in item.fixturenames:
            item.add_marker(pytest.mark.system)


@pytest.fixture(scope="session")
def cases():
    return Path(__file__).parents[1] / "cases"


@pytest.fixture(scope="session")
def peer(pytestconfig):
    """`peer("mbpoll", "mbpoll")` gives a program's path. Without it a test skips, or in CI fails."""
    assert pytestconfig.option.markexpr != "not system", "this test needs a peer, so mark it `system`"

    def find(program, package):
        path = shutil.which(program) or shutil.which(program, path="/usr/sbin")
        if path is None:
            (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {program}: install {package}")
        return path

    return find


@pytest.fixture(scope="session")
def influx(peer, tmp_path_factory):
    """A real InfluxDB that tests share, each with databases of its own."""
    with Influx(peer("influxd", "influxdb"), tmp_path_factory.mktemp("influx")) as server:
        yield server


@pytest.fixture(autouse=True)
def _no_secrets_of_the_user(monkeypatch):
    for name in ("INFLUX_TOKEN", "INFLUX_ORG", "INFLUX_USERNAME", "INFLUX_PASSWORD"):
        monkeypatch.delenv(name, raising=False)
