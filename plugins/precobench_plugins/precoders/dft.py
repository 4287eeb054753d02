"""DFT beams f_m[n] = exp(−j 2π n m / M) / √N, where M is N times the oversampling."""

import numpy as np

import precobench as pb

_VALUES_AT_ONCE = 1 << 22


def dft_beams(antennas: int, indices: pb.IntArray, oversampling: int = 1) -> pb.ComplexArray:
    """(antennas, indices)"""
    return pb.ULA(antennas).steering(2 * indices / (antennas * oversampling))


def dft_powers(factors: pb.ComplexArray, oversampling: int = 1) -> pb.RealArray:
    """fᴴ R f for each user and beam, (users, M)."""
    antennas = factors.shape[1]
    if len(factors) > 1 and factors.size * oversampling > _VALUES_AT_ONCE:
        return np.concatenate([dft_powers(user[None], oversampling) for user in factors])
    spectrum = np.fft.ifft(factors, antennas * oversampling, axis=1, norm="forward")
    return (spectrum.real**2 + spectrum.imag**2).sum(axis=-1) / antennas
