"""From uplink sample covariances to downlink covariances."""

import numpy as np
from scipy.optimize import nnls

import precobench as pb

_ATOMS_PER_ANTENNA = 4


def downlink_factors(uplink: pb.UplinkSamples) -> list[pb.ComplexArray]:
    """For each user, F (antennas, rank) such that F Fᴴ estimates its downlink covariance.

    The sample covariance, less the noise, is projected on the Toeplitz PSD cone by fitting its
    diagonals with non-negative powers on steering atoms. Weighting each diagonal by its length
    makes that the Frobenius projection. The same powers on downlink atoms extrapolate it.
    """
    antennas = uplink.factors.shape[1]
    array, sines = pb.ULA(antennas), np.linspace(-1, 1, _ATOMS_PER_ANTENNA * antennas)
    lengths = antennas - np.arange(antennas)
    weights = np.sqrt(lengths * np.where(lengths < antennas, 2, 1))
    atoms = weights[:, None] * array.steering(sines, uplink.carrier_ratio) / np.sqrt(antennas)
    real_atoms, downlink = np.concatenate([atoms.real, atoms.imag[1:]]), array.steering(sines)
    rows, columns = np.tril_indices(antennas)
    factors = []
    for sampled in uplink.factors:
        lower = (sampled @ sampled.conj().T)[rows, columns]
        lags = np.bincount(rows - columns, lower.real) + 1j * np.bincount(
            rows - columns, lower.imag
        )
        lags /= lengths
        lags[0] -= uplink.noise_power
        target = np.concatenate([(weights * lags).real, (weights * lags).imag[1:]])
        scale = np.linalg.norm(target) or 1.0
        powers = nnls(real_atoms, target / scale, maxiter=50 * len(sines))[0] * scale
        factors.append(downlink[:, powers > 0] * np.sqrt(powers[powers > 0]))
    return factors
