"""Zero forcing."""

from contextlib import suppress
from typing import Literal

import numpy as np

import precobench as pb
from precobench_plugins.precoders.linear import LinearPrecoder, column_energy, combine

_WELL_CONDITIONED = 1e5
_DEPENDENT_BELOW = 1e-12  # the sine of the angle from a user's channel to the span of others'


def zero_forcing(channels: pb.ComplexArray) -> pb.ComplexArray:
    """H (HᴴH)⁻¹ for each block, with a zero beam for a user whose channel is zero."""
    gram = channels.conj().mT @ channels
    with suppress(np.linalg.LinAlgError):
        inverse = np.linalg.inv(gram)
        # 1 / sin² of the angle from each user's channel to the span of the others'.
        crowding = np.einsum("bkk,bkk->bk", inverse, gram).real
        if ((crowding > 0.5) & (crowding < _WELL_CONDITIONED)).all():
            return combine(channels, inverse)
    return _by_qr(channels)


def _by_qr(channels: pb.ComplexArray) -> pb.ComplexArray:
    """Slower, but it does not square the condition number, as near-parallel users need."""
    _, antennas, users = channels.shape
    norms = np.sqrt(column_energy(channels))[:, None, :]
    silent = norms == 0
    if (active := users - int(silent.sum(axis=-1).min())) > antennas:
        raise pb.Skip(f"zero forcing needs K ≤ N, and has {active} users on {antennas} antennas")
    norms[silent] = 1
    unit = channels / norms
    if silent.any():  # a silent user gets an imaginary antenna that no other user hears
        unit = np.concatenate([unit, np.eye(users) * silent], axis=1)
    basis, triangle = np.linalg.qr(unit)
    if np.abs(np.diagonal(triangle, axis1=1, axis2=2)).min() < _DEPENDENT_BELOW:
        raise pb.Skip("the users' channels are linearly dependent, so no zero-forcing beams exist")
    return basis[:, :antennas] @ (np.linalg.inv(triangle).conj().mT * (~silent / norms))


class ZF(LinearPrecoder):
    """Zero forcing: W = H (HᴴH)⁻¹."""

    name = "zf"

    def matrix(self, channels: pb.ComplexArray, link: pb.Link) -> pb.ComplexArray:
        return zero_forcing(channels)


class ZFBF(ZF):
    """The BS-SBF paper's trained baseline: zero forcing on estimates from N pilots of power P/K."""

    name = "zfbf"
    csi: Literal["trained"] = pb.parameter("trained", "Always trained; `zf` has perfect CSI too.")
    pilot_power = "per-user"
