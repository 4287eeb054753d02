import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import exp1

import precobench as pb
from precobench_plugins.precoders.bs_sbf import analysis

POWERS = np.array([[0.5, 0.3, 0.2, 0, 0], [0, 0.1, 0.5, 0.4, 0]])
SELECTION = np.array([[0, 4], [2, 3]])


def integral(powers, selection, user_power):
    factors = np.sqrt(powers)[:, None, :] * np.eye(powers.shape[1]) + 0j
    beams = np.eye(powers.shape[1])[:, selection] * np.sqrt(user_power / selection.shape[1])
    return pb.ergodic_rates(factors, beams)


@given(
    st.integers(0, 10**6),
    st.integers(1, 2),
    st.floats(-6, 8),
    st.sampled_from([0, 1e-13, 1e-5, 0.3]),
)
def test_proposition_1_equals_the_integral(seed, beams, exponent, jitter):
    rng = np.random.default_rng(seed)
    powers = rng.choice([0, 0.25, 0.5], (3, 7)) * (1 + jitter * rng.random((3, 7)))
    arguments = (powers, rng.permutation(7)[: 3 * beams].reshape(3, beams), 10**exponent)
    np.testing.assert_allclose(
        analysis.proposition_1(*arguments),
        integral(*arguments),
        rtol=1e-9,
        atol=1e-13 * min(1, 10**exponent),
    )


@pytest.mark.parametrize("beams", [1, 2, 3])
def test_proposition_1_equals_a_simulation_of_the_printed_sinr(rng, beams):
    powers = rng.choice([0.2, 0.2, 0.6], (2, 6))
    selection = rng.permutation(6)[: 2 * beams].reshape(2, beams)
    scale = 30 / beams / (1 if beams < 3 else 4 / 3)
    heard = scale * (powers[:, selection] * rng.exponential(size=(100_000, 2, 2, beams))).sum(
        axis=-1
    )
    samples = np.log2(1 + heard[:, [0, 1], [0, 1]] / (1 + heard[:, [0, 1], [1, 0]]))
    error = analysis.proposition_1(powers, selection, 30) - samples.mean(axis=0)
    assert (np.abs(error) < 4 * samples.std(axis=0) / np.sqrt(len(samples))).all()


def test_corollary_1():
    assert analysis.corollary_1([[0.5]], [[0]], 4)[0] == pytest.approx(
        np.exp(0.5) * exp1(0.5) / np.log(2)
    )
    np.testing.assert_allclose(
        analysis.corollary_1(POWERS, SELECTION, 9), integral(POWERS, SELECTION, 9)
    )
    with pytest.raises(ValueError, match="use proposition_1"):
        analysis.corollary_1([[0.5, 0.5]], [[0, 1]], 1)


@pytest.mark.parametrize("powers", [POWERS, np.full((2, 5), 0.2)])
def test_the_limits_are_limits(powers):
    for limit, user_power in ((analysis.low_snr_limit, 1e-9), (analysis.high_snr_limit, 1e11)):
        expected = analysis.proposition_1(powers, SELECTION, user_power)
        np.testing.assert_allclose(limit(powers, SELECTION, user_power), expected, rtol=1e-7)


def test_the_approximation_by_hand():
    powers, selection = np.array([[0.6, 0.4, 0], [0, 0.7, 0.3], [0.1, 0, 0.9]]), [[0], [1], [2]]
    signal = np.log2(0.6 * 0.7 * 0.9)
    pooled, apart = (
        analysis.approximate_sum_rate(powers, selection, 100, pooled=p) for p in (True, False)
    )
    assert pooled == pytest.approx(signal - np.log2(0.71 * 0.11))
    assert apart == pytest.approx(signal - np.log2(0.41 * 0.31 * 0.11))
