import pytest

from adapters.links.wirings import read_wiring
from bench.scenario.loading import read_scenario
from tests.kit import CASES
from twin.field.signal_table import signal_table


@pytest.fixture(scope="session")
def job():
    return read_scenario(CASES / "small.toml", None, None)[0].job


@pytest.fixture
def read(tmp_path, job):
    """Returns the wiring of position U1 that a file with this text gives."""

    def read(text, suffix="csv"):
        path = tmp_path / f"wiring.{suffix}"
        path.write_text(text, "utf-8")
        return read_wiring(path, signal_table(job.layout, ["U1"]), job)[0]

    return read
