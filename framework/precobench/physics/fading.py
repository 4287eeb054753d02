"""Correlated Rayleigh fading."""

import numpy as np

from precobench.physics.shapes import Channels, ComplexArray, Factors


def complex_normal(rng: np.random.Generator, *shape: int) -> ComplexArray:
    """CN(0, 1) samples. Drawing the first axis in pieces gives the same numbers as at once."""
    parts = rng.standard_normal((*shape, 2))
    parts *= np.sqrt(0.5)
    return parts.view(np.complex128)[..., 0]


def draw_blocks(factors: Factors, blocks: int, rng: np.random.Generator) -> Channels:
    """Independent realisations of h = F s for every user."""
    users, _, rank = factors.shape
    fading = complex_normal(rng, blocks, users, rank)
    return np.ascontiguousarray((factors @ fading.transpose(1, 2, 0)).transpose(2, 1, 0))


def factorize(covariances: ComplexArray) -> Factors:
    """F with F Fᴴ = R for each user, leaving out directions that hold only rounding error."""
    values, vectors = np.linalg.eigh(covariances)
    values = np.where(values > values[:, -1:] * values.shape[1] * np.finfo(float).eps, values, 0.0)
    rank = max(1, int(np.count_nonzero(values, axis=1).max()))
    return vectors[..., -rank:] * np.sqrt(values[:, None, -rank:])


def compress(factors: Factors) -> Factors:
    """Factors of the same covariances with no more columns than antennas."""
    _, antennas, rank = factors.shape
    return factors if rank <= antennas else factorize(factors @ factors.conj().mT)
