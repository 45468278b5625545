import pytest

from tests.bench.verdict.records import sound_record


@pytest.fixture
def sound():
    """The reference controller's record of eight heavy wagons, with U1 and S2_1 under test."""
    return sound_record()
