"""This module gives the first points of Sobol's sequence in six dimensions.

They are the points of `scipy.stats.qmc.Sobol(6, scramble=False)`. Importing that takes longer than all the rest of
`humpbench plan`. The polynomials and the first direction numbers are those of Joe and Kuo (2008).
"""

import numpy as np

from twin.core.compiled import Floats

_BITS = 30
# For each dimension after the first: its primitive polynomial as bits, and its first direction numbers.
_DIMENSIONS = (
    (0b11, [1]),
    (0b111, [1, 3]),
    (0b1011, [1, 3, 1]),
    (0b1101, [1, 1, 1]),
    (0b10011, [1, 1, 3, 3]),
)


def sobol_points(count: int) -> Floats:
    """Return so many points in the unit cube, as [point, dimension]."""
    numbers = np.array([[1] * _BITS, *(_direction_numbers(*dimension) for dimension in _DIMENSIONS)])
    gray_codes = np.arange(count) ^ (np.arange(count) >> 1)
    points = np.zeros((count, len(numbers)), np.int64)
    for bit in range(count.bit_length()):
        points[(gray_codes >> bit) & 1 == 1] ^= numbers[:, bit] << (_BITS - 1 - bit)
    return np.asarray(points / 2**_BITS)


def _direction_numbers(polynomial: int, first: list[int]) -> list[int]:
    numbers = list(first)
    degree = len(first)
    while len(numbers) < _BITS:
        number = numbers[-degree]
        for back in range(1, degree + 1):
            if polynomial >> (degree - back) & 1:
                number ^= numbers[-back] << back
        numbers.append(number)
    return numbers
