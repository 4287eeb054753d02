"""Intervals and tests. The drop is the independent unit throughout."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import stdtr, stdtrit

from precobench.physics.shapes import RealArray

ALPHA = 0.05
_ROUNDING = 1e-9  # relative: differences this small are arithmetic, not performance


class Estimate(NamedTuple):
    """A mean with its 95 % Student interval. One drop gives no interval, so those are NaN."""

    mean: float
    stderr: float
    ci_low: float
    ci_high: float
    drops: int


def estimate(values: RealArray) -> Estimate:
    """Over the drops that have a value."""
    values = values[~np.isnan(values)]
    count = len(values)
    if count < 2:
        return Estimate(
            float(values[0]) if count else math.nan, math.nan, math.nan, math.nan, count
        )
    mean, stderr = float(values.mean()), float(values.std(ddof=1)) / math.sqrt(count)
    half_width = float(stdtrit(count - 1, 1 - ALPHA / 2)) * stderr
    return Estimate(mean, stderr, mean - half_width, mean + half_width, count)


def error_rate(errors: RealArray, bits: RealArray, fades: RealArray) -> Estimate:
    """The bit error rate. With no error at all, `ci_high` is a one-sided 95 % upper bound.

    Bits in one fade err together, so the bound counts fades, not bits.
    """
    sent = bits > 0
    found = estimate(errors[sent] / bits[sent])
    if found.mean == 0:
        return Estimate(
            0.0, 0.0, 0.0, -math.expm1(math.log(ALPHA) / fades[sent].sum()), found.drops
        )
    return found._replace(ci_low=max(found.ci_low, 0.0))


def paired(first: RealArray, second: RealArray) -> tuple[Estimate, float]:
    """The mean difference over the drops that both have, and its two-sided p-value."""
    differences = first - second
    differences[np.abs(differences) <= _ROUNDING * np.maximum(np.abs(first), np.abs(second))] = 0
    found = estimate(differences)
    if found.drops < 2 or found.mean == 0:
        return found, 1.0
    if found.stderr == 0:
        return found, 0.0
    return found, 2 * float(stdtr(found.drops - 1, -abs(found.mean) / found.stderr))


def holm(p_values: RealArray) -> RealArray:
    """Adjusted p-values: the chance of any false difference in the family stays below `ALPHA`."""
    order = np.argsort(p_values)
    adjusted = np.empty(len(order))
    adjusted[order] = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1))
    return np.minimum(adjusted, 1.0)
