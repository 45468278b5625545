import pytest

import bench
from adapters.store.reader import read_run
from tests.bench.verdict.records import LOADED, TRAIN
from tests.kit import scenario


@pytest.fixture(scope="session")
def sound(tmp_path_factory):
    """The reference controller's record of eight heavy wagons, with U1 and S2_1 under test."""
    folder = tmp_path_factory.mktemp("sound")
    assert bench.run(scenario(train=TRAIN, **LOADED), controls=["U1", "S2_1"], out=folder).verdict == "pass"
    return read_run(folder)
