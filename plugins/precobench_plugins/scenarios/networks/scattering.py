"""The covariance at a linear array of power that is Gaussian in azimuth and in elevation.

    R[a, b] = E exp(−j z sin(φ + δ) cos(θ + ε)),   z = π (a − b)

The exponent is −j (z/2) (sin(φ + θ) + sin(φ − θ)), so the Jacobi–Anger expansion of each half gives

    R[a, b] = Σ J₍ₚ₊q₎/₂(z/2) J₍ₚ₋q₎/₂(z/2) E e^(−jp(φ + δ)) E e^(−jq(θ + ε)),   over even p + q

and those means are Gaussians in p and q. In the plane, where θ + ε = 0, the sum over q is Jₚ(z).
"""

import numpy as np

import precobench as pb

_GAUSSIAN_REACH = 8.5  # deviations, past which a term is below 1e-15
_LOADING = 1e-13  # of the trace. It is above the rounding, so that every R has a Cholesky factor


def first_columns(
    antennas: int, azimuths: pb.RealArray, elevations: pb.RealArray | None, spread: float
) -> pb.ComplexArray:
    """R[:, 0], as (..., antennas). Angles are in radians, and no `elevations` means the plane."""
    from scipy.special import jv  # slow to import, and every run lists this module

    lags = np.pi * np.arange(antennas)
    most = lags[-1] + 12 * np.cbrt(lags[-1]) + 4  # Jₚ(z) is below 1e-15 past this order
    most = int(min(most, _GAUSSIAN_REACH / spread) if spread else most)
    p = np.arange(-most, most + 1)
    damping = np.exp(-((p * spread) ** 2) / 2)
    of_azimuth = damping * np.exp(-1j * p * azimuths.reshape(-1, 1))
    if elevations is None:
        return np.reshape(of_azimuth @ jv(p[:, None], lags), (*azimuths.shape, antennas))
    q = p[most:]  # the terms of −q and q add up to a cosine
    of_elevation = np.where(q, 2, 1) * damping[most:] * np.cos(q * elevations.reshape(-1, 1))
    plus, minus = p[:, None] + q, p[:, None] - q
    columns = []
    for bessel in jv(p, lags[:, None] / 2):
        terms = bessel[most + plus // 2] * bessel[most + minus // 2] * (plus % 2 == 0)
        columns.append(np.einsum("lp,lp->l", of_azimuth, of_elevation @ terms.T))
    return np.stack(columns, axis=-1).reshape(*azimuths.shape, antennas)


def toeplitz_factors(columns: pb.ComplexArray) -> pb.ComplexArray:
    """F with F Fᴴ = R, as (users, stations, n, n), from R[:, 0] of each user at each station."""
    antennas = columns.shape[-1]
    lags = np.abs(np.subtract.outer(range(antennas), range(antennas)))
    loading = _LOADING * antennas * np.eye(antennas)
    factors = np.empty((*columns.shape, antennas), complex)
    for user, own in enumerate(columns):
        factors[user] = np.linalg.cholesky(own[:, lags] + loading)  # it reads the lower half alone
    return factors
