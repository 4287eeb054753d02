"""What a robust precoder knows of each user in each block: Qₖ = ĥₖĥₖᴴ + Eₖ Eₖᴴ."""

import numpy as np

import precobench as pb
from precobench_plugins.precoders.memory import skip_if_too_large

_UNHEARD = 1e-3  # of the noise: an error that the whole power could not raise past this is dropped


class SecondMoments:
    """The Qₖ, held as their factors. The errors are mostly the same in every block.

    Attributes:
        channels: ĥ, (blocks, antennas, users). If all are zero, one block stands for all.
        errors: E, (users, antennas, rank), after a blocks axis if they change.
    """

    def __init__(self, estimate: pb.Estimate, power: float) -> None:
        blocks, antennas, users = estimate.channels.shape
        errors, self._blocks = estimate.errors, blocks
        skip_if_too_large("the errors' covariances", *errors.shape[:-2], antennas, antennas)
        skip_if_too_large("a batch's factors", blocks, users, antennas, errors.shape[-1] + 1)
        is_static = errors.ndim == 3 and not estimate.channels.any()
        self.channels = estimate.channels[:1] if is_static else estimate.channels
        energy = pb.linalg.column_energy(errors).reshape(-1, errors.shape[-1]).max(axis=0)
        self.errors = errors[..., energy >= min(_UNHEARD / power, _UNHEARD * energy.max())]
        self._rows = self.errors.conj().mT.reshape(*errors.shape[:-3], -1, antennas)
        covariances = np.ascontiguousarray(self.errors @ self.errors.conj().mT)
        self._covariances = covariances.reshape(*errors.shape[:-2], -1).view(float)

    def factors(self) -> pb.ComplexArray:
        """Gₖ = [ĥₖ Eₖ], (blocks, users, antennas, rank + 1)."""
        errors = np.broadcast_to(self.errors, (len(self.channels), *self.errors.shape[-3:]))
        return np.concatenate([self.channels.mT[..., None], errors], axis=-1)

    def weighted_sum(self, weights: pb.RealArray, loading: pb.RealArray | float) -> pb.ComplexArray:
        """Σₖ weightsₖ Qₖ + loading · I, (blocks, antennas, antennas)."""
        total = self.channels * weights[:, None, :] @ self.channels.conj().mT
        rows = weights if self._covariances.ndim == 2 else weights[:, None, :]
        total += (rows @ self._covariances).view(complex).reshape(total.shape)
        diagonal = np.einsum("bnn->bn", total)
        diagonal += np.maximum(loading, 1e-13 * diagonal.real.max(axis=1, keepdims=True) + 1e-290)
        return total

    def received(self, beams: pb.ComplexArray) -> tuple[pb.RealArray, pb.ComplexArray]:
        """wⱼᴴQₖwⱼ as (blocks, k, j), and each Qₖwₖ as the columns of (blocks, antennas, users)."""
        blocks, _, users = beams.shape
        known = self.channels.conj().mT @ beams
        unknown = (self._rows @ beams).reshape(blocks, users, -1, users)
        powers = np.abs(known) ** 2 + pb.linalg.column_energy(unknown)
        own = self.errors @ np.einsum("bkrk->bkr", unknown)[..., None]
        return powers, self.channels * np.einsum("bkk->bk", known)[:, None, :] + own[..., 0].mT

    def for_every_block(self, beams: pb.ComplexArray) -> pb.ComplexArray:
        return np.broadcast_to(beams, (self._blocks, *beams.shape[1:]))
