"""A constant that was added to every coefficient, as when both parts are scaled into [0, 1].

A fixed line of sight has a mean too, but one that differs between antennas and between users.
"""

import math

import numpy as np

from precobench.physics.shapes import squared

_FEWEST_VALUES = 16
_LEAST_SHARE = 0.04  # of the power about the mean
_STANDARD_ERRORS = 4.5
_SAMPLE = 1 << 14


def common_offset(values: np.ndarray, drop_axis: int | None) -> complex:
    """The roundest number that fits, or 0 if there is none."""
    if not _may_have_one(values.ravel("K")):
        return 0
    is_finite = np.isfinite(values)
    scale = float(np.abs(values[is_finite]).max())
    values = np.where(is_finite, values, 0).astype(complex) / scale
    mean = complex(values.sum() / is_finite.sum())
    about = np.where(is_finite, values - mean, 0)
    power, variance = abs(mean) ** 2, float(squared(about).sum() / is_finite.sum())
    error = _standard_error(about, variance)
    if not variance or power < _LEAST_SHARE * variance or abs(mean) < _STANDARD_ERRORS * error:
        return 0
    is_real, mean_part = not about.imag.any() and not mean.imag, (mean.real + mean.imag) / 2
    is_in_both = abs(mean.real - mean.imag) < max(0.05 * abs(mean), 3 * error)
    is_shifted = (is_real or is_in_both) and power > 1.5 * variance
    is_known = drop_axis is not None and values.shape[drop_axis] > 1
    axes = [drop_axis] if drop_axis is not None and is_known else range(values.ndim)
    if not is_shifted and any(_keeps_a_pattern(about, axis, power, variance) for axis in axes):
        return 0
    slack = 3.5 * error * scale
    if is_in_both and not is_real:
        return _roundest(mean_part * scale, slack) * (1 + 1j)
    return complex(_roundest(mean.real * scale, slack), _roundest(mean.imag * scale, slack))


def _may_have_one(flat: np.ndarray) -> bool:
    """A quick look at a sample, which is all that most data gets."""
    if len(flat) > _SAMPLE:
        flat = flat[np.random.default_rng(0).integers(len(flat), size=_SAMPLE)]
    sample = flat[np.isfinite(flat)].astype(complex)
    if len(sample) < _FEWEST_VALUES or (scale := np.abs(sample.view(float)).max()) < 1e-300:
        return False
    mean = (sample / scale).mean()
    is_whole = not np.any(sample.view(float) % 1)
    if is_whole and all(-0.75 < part * scale <= 0.25 for part in (mean.real, mean.imag)):
        return False  # integers that were rounded down
    return bool(abs(mean) ** 2 > _LEAST_SHARE / 2 * (sample / scale).var())


def _standard_error(about: np.ndarray, variance: float) -> float:
    """Of the mean. Coefficients may be correlated, so the slices along each axis are asked too."""
    errors = [variance / about.size]
    for axis, length in enumerate(about.shape):
        if length > 1:
            means = about.mean(axis=tuple(n for n in range(about.ndim) if n != axis))
            errors.append(float(squared(means).mean()) / (length - 1))
    return math.sqrt(max(errors))


def _keeps_a_pattern(about: np.ndarray, axis: int, power: float, variance: float) -> bool:
    """Whether averaging along the axis leaves more than the offset and the fading explain."""
    means, length = about.mean(axis=axis), about.shape[axis]
    by_chance = variance / length * (1 + 3 / math.sqrt(means.size))
    return bool(squared(means).mean() > by_chance + 0.001 * power)


def _roundest(mean: float, slack: float) -> float:
    if abs(mean) <= slack / 2:
        return 0.0
    binary = math.copysign(2.0 ** min(round(math.log2(abs(mean))), 1023), mean)
    rounded = [float(f"{mean:.{digits}g}") for digits in range(1, 8)]
    plainest = min(rounded[0], binary, key=lambda each: abs(each - mean))
    return next((each for each in (plainest, *rounded) if abs(each - mean) <= slack), mean)
