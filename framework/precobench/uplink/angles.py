"""One user's paths from noisy looks at its channel, on no grid.

Directions are added one at a time, each where it explains the most of what is left, and then all
are moved together by Gauss–Newton steps on the least-squares residual. This stops when no direction
explains more than noise would.
"""

from typing import NamedTuple

import numpy as np

from precobench.linalg import argmax
from precobench.physics.arrays import AntennaArray
from precobench.physics.shapes import ComplexArray, RealArray, squared

SCAN_PER_ANTENNA = 4
_FALSE_ALARMS = 0.01  # expected for each user
_DISTINCT = 0.02  # the least share of a steering vector that lies outside the span of the others
_NEWTON_STEPS = 6
_DERIVATIVE_STEP = 1e-7


class _Fit(NamedTuple):
    sines: RealArray
    basis: ComplexArray  # orthonormal, spanning the steering vectors
    amplitudes: ComplexArray
    noise_gains: RealArray
    residual: ComplexArray
    cost: float


class PathFinder:
    """Finds paths for one array on one carrier."""

    def __init__(self, array: AntennaArray, carrier_ratio: float) -> None:
        self._array, self._ratio = array, carrier_ratio
        self._scan = np.linspace(-1, 1, SCAN_PER_ANTENNA * array.antennas + 1)
        self._atoms = array.steering(self._scan, carrier_ratio).conj().T
        self._energies = squared(self._atoms).sum(axis=1)

    def find(
        self, factor: ComplexArray, blocks: int, noise_power: float
    ) -> tuple[RealArray, RealArray]:
        """Sines and mean powers, never fewer than one, from the sample covariance F Fᴴ."""
        from scipy.special import gammainccinv

        antennas, data = len(factor), factor * np.sqrt(blocks)
        threshold = noise_power * gammainccinv(blocks, _FALSE_ALARMS / len(self._scan))
        fit = _Fit(np.empty(0), data[:, :0], data[:0], np.empty(0), data, np.inf)
        while len(fit.sines) < max(1, antennas - 1):
            outside = self._energies - squared(self._atoms @ fit.basis).sum(axis=1)
            outside = np.where(outside > 2 * _DISTINCT * self._energies, outside, np.inf)
            explained = squared(self._atoms @ fit.residual).sum(axis=1) / outside
            if len(fit.sines) and explained.max() <= threshold:
                break
            grown = self._fit(np.append(fit.sines, self._scan[argmax(explained)]), data)
            if grown is None:
                break
            fit = self._refine(grown, data, noise_power)
        measured = squared(fit.amplitudes).sum(axis=1) / blocks
        return fit.sines, np.maximum(measured - noise_power * fit.noise_gains, 1e-3 * measured)

    def _fit(self, sines: RealArray, data: ComplexArray) -> _Fit | None:
        """Least squares, or None if the directions are too alike to have powers of their own."""
        steering = self._array.steering(sines, self._ratio)
        basis, triangle = np.linalg.qr(steering)
        if np.abs(np.diagonal(triangle)).min() < 1e-6:
            return None
        inverse = np.linalg.inv(triangle)
        noise_gains = squared(inverse).sum(axis=1)
        if (noise_gains * squared(steering).sum(axis=0)).max() > 1 / _DISTINCT:
            return None
        projected = basis.conj().T @ data
        residual = data - basis @ projected
        cost = float(squared(residual).sum())
        return _Fit(sines, basis, inverse @ projected, noise_gains, residual, cost)

    def _refine(self, fit: _Fit, data: ComplexArray, noise_power: float) -> _Fit:
        for _ in range(_NEWTON_STEPS):
            nudged = fit.sines + np.array([[_DERIVATIVE_STEP], [-_DERIVATIVE_STEP]])
            above, below = self._array.steering(nudged, self._ratio)
            slopes = (above - below) / (2 * _DERIVATIVE_STEP)
            slopes -= fit.basis @ (fit.basis.conj().T @ slopes)
            gradient = ((slopes.conj().T @ fit.residual) * fit.amplitudes.conj()).sum(axis=1).real
            hessian = ((slopes.conj().T @ slopes) * (fit.amplitudes.conj() @ fit.amplitudes.T)).real
            step = np.linalg.lstsq(hessian, gradient)[0]
            if step @ gradient < 0.01 * noise_power:  # far less than the noise leaves uncertain
                break
            tries = (self._fit(np.clip(fit.sines + t * step, -1, 1), data) for t in (1, 0.3))
            better = next((each for each in tries if each and each.cost < fit.cost), None)
            if better is None:
                break
            fit = better
        return fit
