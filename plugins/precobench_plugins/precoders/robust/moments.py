"""What a robust precoder knows in each block: each column of Hₖ is that of Ĥₖ plus an error.

The error has the covariance Cₖ = Eₖ Eₖᴴ. For one antenna, the second moment is Qₖ = ĥₖĥₖᴴ + Cₖ.
"""

from copy import copy
from typing import Self

import numpy as np

import precobench as pb
from precobench_plugins.precoders.common.layers import as_matrices, each_times, side_by_side
from precobench_plugins.precoders.common.memory import skip_if_too_large

_UNHEARD = 1e-3  # of the noise: an error that the whole power could not raise past this is dropped


class SecondMoments:
    """Ĥ and E. The errors are mostly the same in every block.

    Attributes:
        channels: Ĥ, in the estimate's shape. If all are zero, one block stands for all.
        matrices: The same as (blocks, antennas, users, user_antennas).
        errors: E, (users, antennas, rank), after a blocks axis if they change.
    """

    def __init__(self, estimate: pb.Estimate, power: float) -> None:
        self._blocks, antennas, users, each = as_matrices(estimate.channels).shape
        errors, rank = estimate.errors, estimate.errors.shape[-1]
        skip_if_too_large("the errors' covariances", *errors.shape[:-2], antennas, antennas)
        skip_if_too_large("a batch's factors", self._blocks, users, antennas, rank + each)
        is_static = errors.ndim == 3 and not estimate.channels.any()
        self.channels = estimate.channels[:1] if is_static else estimate.channels
        self.matrices = as_matrices(self.channels)
        if self.channels.ndim == 3:
            energy = pb.linalg.column_energy(errors).reshape(-1, rank).max(axis=0)
            errors = errors[..., energy >= min(_UNHEARD / power, _UNHEARD * energy.max())]
        self._others = 1 - np.eye(users)
        self.errors, self._rows = errors, errors.conj().mT.reshape(*errors.shape[:-3], -1, antennas)
        covariances = np.ascontiguousarray(errors @ errors.conj().mT)
        self._covariances = covariances.reshape(*errors.shape[:-2], -1).view(float)

    def of_blocks(self, at: pb.IntArray) -> Self:
        part = copy(self)
        part.channels, part.matrices = self.channels[at], self.matrices[at]
        if self.errors.ndim == 4:
            part.errors, part._rows = self.errors[at], self._rows[at]
            part._covariances = self._covariances[at]
        return part

    def factors(self) -> pb.ComplexArray:
        """Fₖ = [Ĥₖ √M Eₖ], (blocks, users, antennas, M + rank), so that E HₖHₖᴴ = Fₖ Fₖᴴ."""
        h = self.matrices.swapaxes(1, 2)
        errors = np.sqrt(h.shape[-1]) * self.errors
        return np.concatenate([h, np.broadcast_to(errors, (len(h), *errors.shape[-3:]))], axis=-1)

    def expected_sum(self, b: pb.ComplexArray) -> pb.ComplexArray:
        """Σₖ ĤₖBₖĤₖᴴ + tr(Bₖ) Cₖ, (blocks, antennas, antennas), for B (blocks, users, M, M)."""
        total = side_by_side(each_times(self.matrices, b)) @ side_by_side(self.matrices).conj().mT
        traces = np.einsum("bkmm->bk", b.real)
        rows = traces if self._covariances.ndim == 2 else traces[:, None, :]
        total += (rows @ self._covariances).view(complex).reshape(total.shape)
        return total

    def through_the_errors(
        self, beams: pb.ComplexArray
    ) -> tuple[pb.RealArray, pb.ComplexArray, pb.ComplexArray]:
        """For each user k: Σⱼ≠ₖ tr(VⱼᴴCₖVⱼ), VₖᴴCₖVₖ, and CₖVₖ in the shape of V."""
        blocks, _, users, layers = beams.shape
        heard = (self._rows @ side_by_side(beams)).reshape(blocks, users, -1, users * layers)
        leaked = np.vecdot(pb.linalg.column_energy(heard), self._others.repeat(layers, axis=1))
        own = np.einsum("bkrkl->bkrl", heard.reshape(blocks, users, -1, users, layers))
        return leaked[..., None, None], own.conj().mT @ own, (self.errors @ own).swapaxes(1, 2)

    def for_every_block(self, beams: pb.ComplexArray) -> pb.ComplexArray:
        return np.broadcast_to(beams, (self._blocks, *beams.shape[1:]))
