import pytest
from scipy.stats import qmc

from twin.planning.sobol import sobol_points


@pytest.mark.parametrize("count", [1, 8, 256, 65536])
def test_the_points_are_those_of_scipy(count):
    assert (sobol_points(count) == qmc.Sobol(6, scramble=False).random(count)).all()
