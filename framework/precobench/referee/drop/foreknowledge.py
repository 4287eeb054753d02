"""Whether long-term beliefs give away the very blocks that are scored."""

import numpy as np

from precobench.linalg import column_energy, svd
from precobench.physics.shapes import Channels, Factors

_BARELY_CHANGES = 0.9


def static_share(factors: Factors, samples: Channels) -> float:
    """The share of users whose scored blocks are one known vector, up to a phase and some noise.

    That vector is the beliefs' principal direction u. With the best phase in each block and one
    amplitude for all, it explains (mean |uᴴh|)² of the mean ‖h‖². A single path with Rayleigh
    fading gives π/4: its direction is fairly known, and it is not counted.
    """
    blocks, _, users = samples.shape[:3]
    factors = factors.reshape(users, -1, factors.shape[-1])  # a user's matrix counts as one vector
    vectors = samples.swapaxes(1, 2).reshape(blocks, users, -1)
    principal = svd(factors)[0][..., 0]
    explained = np.abs(np.vecdot(principal, vectors)).mean(axis=0) ** 2
    is_static = explained > _BARELY_CHANGES * column_energy(vectors.mT).mean(axis=0)
    return float((is_static & factors.any(axis=(1, 2))).mean())
