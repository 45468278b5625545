import pytest

from adapters.links.wirings import read_wiring
from bench.scenario.loading import read_scenario
from tests.kit import CASES
from twin.field.signal_table import signal_table


@pytest.fixture(scope="session")
def job():
    return read_scenario(CASES / "small.toml", None, None)[0].job


@pytest.fixture(scope="session")
def table(job):
    return signal_table(job.layout, ["U1"])


@pytest.fixture
def read(tmp_path, job, table):
    """Reads a file with this text, for position U1."""

    def read(text, suffix="toml"):
        path = tmp_path / f"w.{suffix}"
        path.write_text(text, "utf-8")
        return read_wiring(path, table, job)

    return read
