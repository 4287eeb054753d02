"""The literature's model of imperfect CSI.

    ĥ = √(1 − ε) h + √ε e,   with e independent of h and of the same covariance

Both are (blocks, antennas). Source: Wagner, Couillet, Debbah and Slock, "Large system analysis of
linear precoding in correlated MISO broadcast channels under limited feedback", IEEE Trans. Inf.
Theory 58(7), 2012, where ε is τ².
"""

from typing import Literal

import numpy as np

import precobench as pb


class Noisy(pb.CSIScheme):
    """The true channel with a given share of error, at no cost. It is a reference, never ranked."""

    name = "noisy"
    multi_antenna = "optional"
    free_pilots: Literal[True] = pb.parameter(True, "The model has no pilots to pay for.")
    error: float = pb.parameter(0.1, "The error's share of the estimate's power, ε.", ge=0, le=1)

    def setup(self) -> None:
        self._streams: dict[int, np.random.Generator] = {}

    def decode(self, bits: np.ndarray, user: pb.User, link: pb.Link) -> pb.Estimate:
        columns = np.atleast_3d(bits)  # one for each of the user's antennas
        try:
            factors = user.factors
        except pb.Skip:  # without statistics, the error is white and as strong as each channel
            strength = np.sqrt(pb.linalg.column_energy(columns).mean(axis=1))[:, None, None]
            factors = strength * np.eye(link.antennas, dtype=complex) / np.sqrt(link.antennas)
        rng = self._streams.setdefault(user.index, user.rng)  # so that batches do not repeat
        shape = (len(bits), factors.shape[-1], 2 * columns.shape[2])
        white, errors = (
            rng.standard_normal(shape).view(complex) / np.sqrt(2),
            np.sqrt(self.error) * factors,
        )
        mixed = np.sqrt(1 - self.error) * bits + (errors @ white).reshape(bits.shape)
        return pb.Estimate(mixed, errors=errors)
