"""This module tells wild errors from the rest. A wild error is a misreading, or a mishap that no plant describes.

Its measures are the median and the median absolute deviation, which a few wild rows cannot move.
"""

from typing import NamedTuple

import numpy as np

from bench.calibration.passages import Mask
from twin.core.compiled import Floats, Ints

_SIGMAS_PER_MAD = 1.4826  # For a normal distribution.
_WILD_SIGMAS = 5.0
_NARROWEST_MPS = 0.6
_CORE_SIGMAS = 4.0
_NARROWEST_CORE_MPS = 0.2  # Coarsely rounded speeds can make half of the errors equal.


def robust_sigma(values: Floats) -> float:
    """Return the sigma that the median absolute deviation implies."""
    return _SIGMAS_PER_MAD * float(np.median(np.abs(values - np.median(values))))


class Fences(NamedTuple):
    """For each passage at one position, the lowest and the highest error that is not wild."""

    low_mps: Floats
    high_mps: Floats

    def hold(self, errors_mps: Floats, indices: Ints | slice = slice(None)) -> Mask:
        """Return which errors are not wild. `indices` say to which passage each belongs."""
        return (self.low_mps[indices] <= errors_mps) & (errors_mps <= self.high_mps[indices])


def fences(errors_mps: Floats, lowest_mps: Floats | None = None, highest_mps: Floats | None = None) -> Fences:
    """Return fences at 5 robust sigmas from the median, and at no less than 0.6 m/s from it.

    `lowest_mps` and `highest_mps` are the errors that full braking and no braking would give. Where these show that a
    request was out of reach, the fence moves out as far, since a large error is then to be expected.
    """
    centre_mps = np.full(len(errors_mps), np.median(errors_mps))
    width_mps = max(_WILD_SIGMAS * robust_sigma(errors_mps), _NARROWEST_MPS)
    return Fences(
        np.minimum(centre_mps, centre_mps if highest_mps is None else highest_mps) - width_mps,
        np.maximum(centre_mps, centre_mps if lowest_mps is None else lowest_mps) + width_mps,
    )


def core(errors_mps: Floats) -> Mask:
    """Return which errors lie within 4 sigmas of the densest half, whose width gives that sigma.

    Unlike the median absolute deviation, that width is hardly moved by a long tail on one side.
    """
    ordered = np.sort(errors_mps)
    half = len(ordered) // 2
    widths_mps = ordered[half:] - ordered[: len(ordered) - half]
    first = int(np.argmin(widths_mps))
    sigma_mps = _SIGMAS_PER_MAD * widths_mps[first] / 2
    centre_mps = ordered[first] + widths_mps[first] / 2
    return np.array(np.abs(errors_mps - centre_mps) <= max(_CORE_SIGMAS * sigma_mps, _NARROWEST_CORE_MPS))
