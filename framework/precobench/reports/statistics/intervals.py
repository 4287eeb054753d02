"""Intervals and tests. The drop is the independent unit throughout."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import stdtr, stdtrit

from precobench.physics.sampling import stopping_half_width, unseen_error_rate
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
    if np.isinf(values).any():  # unlimited feedback
        return Estimate(math.inf, math.nan, math.nan, math.nan, count)
    if count < 2:
        return Estimate(
            float(values[0]) if count else math.nan, math.nan, math.nan, math.nan, count
        )
    mean, stderr = float(values.mean()), float(values.std(ddof=1)) / math.sqrt(count)
    half_width = float(stdtrit(count - 1, 1 - ALPHA / 2)) * stderr
    return Estimate(mean, stderr, mean - half_width, mean + half_width, count)


def stopped_estimate(rates: RealArray) -> Estimate:
    """With the wider interval that a run to a precision stopped on."""
    found = estimate(rates)
    if math.isnan(found.stderr):
        return found
    half_width = stopping_half_width(rates[~np.isnan(rates)])
    return found._replace(ci_low=found.mean - half_width, ci_high=found.mean + half_width)


def error_rate(errors: RealArray, bits: RealArray, fades: RealArray) -> Estimate:
    """The bit error rate. With no error at all, `ci_high` is a one-sided 95 % upper bound."""
    sent = bits > 0
    found = estimate(errors[sent] / bits[sent])
    if found.mean == 0:
        return Estimate(0.0, 0.0, 0.0, unseen_error_rate(fades[sent].sum()), found.drops)
    return found._replace(ci_low=max(found.ci_low, 0.0))


def paired(first: RealArray, second: RealArray) -> tuple[Estimate, float]:
    """The mean difference over the drops that both have, and its two-sided p-value."""
    both = ~np.isnan(first + second)
    (p_value,) = paired_p_values(first[both], second[None, both])
    return estimate(_differences(first, second)), float(p_value)


def paired_p_values(first: RealArray, others: RealArray) -> RealArray:
    """Student's paired test of `first` against each row of `others`."""
    differences, drops = _differences(first, others), len(first)
    if drops < 2:
        return np.ones(len(others))
    mean, stderr = np.abs(differences.mean(axis=1)), differences.std(axis=1, ddof=1) / drops**0.5
    scores = np.divide(mean, stderr, out=np.where(mean > 0, np.inf, 0.0), where=stderr > 0)
    return 2 * stdtr(drops - 1, -scores)


def _differences(first: RealArray, second: RealArray) -> RealArray:
    differences = first - second
    differences[np.abs(differences) <= _ROUNDING * np.maximum(np.abs(first), np.abs(second))] = 0
    return differences


def holm(p_values: RealArray) -> RealArray:
    """Adjusted p-values: the chance of any false difference in the family stays below `ALPHA`."""
    order = np.argsort(p_values)
    adjusted = np.empty(len(order))
    adjusted[order] = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1))
    return np.minimum(adjusted, 1.0)
