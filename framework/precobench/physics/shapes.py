"""Array types. Channels and beams are (..., antennas, users) throughout."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

ComplexArray: TypeAlias = NDArray[np.complexfloating[Any, Any]]
RealArray: TypeAlias = NDArray[np.floating[Any]]
IntArray: TypeAlias = NDArray[np.signedinteger[Any]]

Channels: TypeAlias = ComplexArray
"""(blocks, antennas, users): user k receives y = hᴴx + n. Several user antennas add a last axis."""

Factors: TypeAlias = ComplexArray
"""(users, antennas, rank): h = F s with s ~ CN(0, I), so the covariance is F Fᴴ."""

Gains: TypeAlias = ComplexArray
"""(blocks, receiving user, intended user, beam): hᴴv, transmit amplitude included."""


def squared(values: ComplexArray) -> RealArray:
    """|values|², without the square root that `abs` takes."""
    return values.real**2 + values.imag**2
