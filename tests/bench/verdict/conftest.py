import os

import pytest

from tests.bench.verdict.records import sound_record


@pytest.fixture
def sound():
    """The reference controller's record of eight heavy wagons, with U1 and S2_1 under test."""
    return sound_record()


@pytest.fixture(autouse=True)
def _only_for_mutants_of_the_diagnosis(request):
    """The diagnosis's tests run long trains, and would triple the time that every other mutant takes."""
    mutant = os.environ.get("MUTANT_UNDER_TEST", "")
    if request.path.name == "test_defects.py" and mutant.startswith("bench.") and ".diagnosis" not in mutant:
        pytest.skip("the mutant is not of the diagnosis")
