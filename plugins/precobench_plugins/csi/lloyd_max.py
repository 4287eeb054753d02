"""Scalar quantisers with the least mean squared error (Lloyd, 1957 and 1982; Max, 1960).

Each level is the mean of its cell, and each threshold lies midway between two levels.
"""

from functools import cache
from typing import Literal, NamedTuple

import numpy as np

import precobench as pb

MOST_BITS = 12
_STEPS = 300


class Quantizer(NamedTuple):
    levels: pb.RealArray
    distortion: float

    def cell(self, values: pb.RealArray) -> pb.IntArray:
        return np.searchsorted((self.levels[1:] + self.levels[:-1]) / 2, values)


def lloyd_max(bits: int, of: Literal["part", "magnitude"] = "part") -> Quantizer:
    """For the real or imaginary part of a CN(0, 1) number, or for its magnitude."""
    return quantizers()[of][bits]


def _design(bits: int, of: str) -> Quantizer:
    from scipy.special import erf, gammaincinv, ndtri

    quantiles = (np.arange(2**bits) + 0.5) / 2**bits
    # With many levels, their density is the cube root of the source's. That is the start.
    if of == "part":
        levels, lowest, power = np.sqrt(1.5) * ndtri(quantiles), -30.0, 0.5
    else:
        levels, lowest, power = np.sqrt(3 * gammaincinv(2 / 3, quantiles)), 0.0, 1.0
    for _ in range(_STEPS if bits <= 7 else 5):
        edges = np.concatenate([[lowest], (levels[1:] + levels[:-1]) / 2, [30.0]])
        bell = np.exp(-(edges**2))
        if of == "part":
            mass, moment = erf(edges) / 2, -bell / (2 * np.sqrt(np.pi))
        else:
            mass, moment = -bell, np.sqrt(np.pi) / 2 * erf(edges) - edges * bell
        levels = np.diff(moment) / np.diff(mass)
    distortion = power - float(np.diff(mass) @ levels**2)
    return Quantizer((levels - levels[::-1]) / 2 if of == "part" else levels, distortion)


@cache
def quantizers() -> dict[str, list[Quantizer]]:
    """A scheme calls this in its `setup`, so that no trial is charged for the design."""
    return {of: [_design(n, of) for n in range(MOST_BITS + 1)] for of in ("part", "magnitude")}
