"""Means and intervals of drops that repeat or remember, worked by hand."""

import numpy as np
import pytest
from scipy import stats

from precobench.physics.sampling import Dependence, stopping_half_width, unseen_error_rate


def test_a_drop_and_its_repeats_count_once_with_their_mean(rng):
    values = rng.exponential(size=(2, 8))
    values[1, 3] = np.nan
    dependence = Dependence(originals=[0, 1, 0, 3, 1, 5, 0, 7])
    means = [values[:, group].mean(axis=1) for group in ([0, 2, 6], [1, 4], [5], [7])]
    mean, stderr, degrees, drops = dependence.spread(values)
    np.testing.assert_allclose([mean, stderr], [np.mean(means, axis=0), stats.sem(means)])
    assert (degrees, drops) == (3, 4)
    assert [dependence.distinct(n) for n in range(1, 9)] == [1, 2, 2, 3, 3, 4, 4, 5]


def test_an_interval_needs_two_drops_or_four_batches_of_five_memories():
    assert [Dependence().batches(n) for n in (1, 2, 9)] == [0, 2, 9]
    assert [Dependence(memory=3).batches(n) for n in (59, 60, 74, 75)] == [0, 4, 4, 5]
    assert [Dependence(memory=m).worth(12) for m in (1, 3, 20, None)] == [12, 4, 1, 1]


@pytest.mark.parametrize("memory", [1, 3])
@pytest.mark.parametrize("offset", [0, 30, -30])
def test_five_unseen_drops_may_lose_the_mean_or_span_the_range(rng, memory, offset):
    rates = rng.exponential(size=90) + offset
    means = rates.reshape(-1, 1 if memory == 1 else 15).mean(axis=1)
    student = stats.t.ppf(0.975, len(means) - 1) * stats.sem(means)
    unseen = 5 * memory / 90 * (abs(rates.mean()) if offset else np.ptp(rates))
    found = stopping_half_width(rates, Dependence(memory=memory))
    assert found == pytest.approx(np.hypot(student, unseen))


def test_at_the_bound_no_error_in_the_independent_fades_has_a_chance_of_5_percent():
    bound = unseen_error_rate(np.array([10, 30, 8, np.nan, 0, 12]), Dependence(memory=2))
    assert stats.binom.pmf(0, 30, bound) == pytest.approx(0.05)
