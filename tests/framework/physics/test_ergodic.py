import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import precobench as pb
from by_hand import block_rates
from precobench.physics.fading import draw_blocks, factorize


def closed_form(means):
    """Partial fractions at 150 digits, with equal means pulled 1e-20 apart."""
    with mp.workdps(150):
        means = [mp.mpf(m) * (1 + n * mp.mpf("1e-20")) for n, m in enumerate(means) if m > 0]
        return mp.fsum(
            mp.exp(1 / m) * mp.e1(1 / m) / mp.fprod(1 - o / m for o in means if o is not m)
            for m in means
        ) / mp.log(2)


SPECTRA = [[1], [0.5, 0.3, 0.2], [1, 1, 1, 1], [1, 1 + 1e-12, 1 - 1e-7], [1, 0, 0, 1e-9], [0, 0]]


@pytest.mark.parametrize("spectrum", SPECTRA)
@pytest.mark.parametrize("power_db", [-30, -10, 0, 20, 50, 80])
def test_expected_log_matches_mpmath(spectrum, power_db):
    means = np.array(spectrum) * 10 ** (power_db / 10)
    assert pb.expected_log(means) == pytest.approx(float(closed_form(means)), rel=1e-12, abs=0)


@pytest.mark.parametrize("power_db", [-30, 0, 40, 80])
@pytest.mark.parametrize("case", ["generic", "alamouti", "rank-one", "repeated"])
def test_rates_match_mpmath(gaussian, power_db, case):
    factors, beams = gaussian(3, 6, 3), gaussian(6, 3, 2 if case == "alamouti" else 1)
    if case == "rank-one":
        factors[:] = factors[..., :1]
    if case == "repeated":
        factors, beams = np.tile(np.eye(6, dtype=complex), (3, 1, 1)), np.linalg.qr(beams[..., 0]).Q
        beams = beams[..., None]
    beams = beams * 10 ** (power_db / 20)

    def log_term(factor, vectors):
        with mp.workdps(50):
            heard = mp.matrix(factor.conj().T.tolist()) * mp.matrix(vectors.reshape(6, -1).tolist())
            return closed_form([value**2 for value in mp.svd_c(heard, compute_uv=False)])

    expected = [
        float(log_term(factor, beams) - log_term(factor, np.delete(beams, user, axis=1)))
        for user, factor in enumerate(factors)
    ]
    np.testing.assert_allclose(pb.ergodic_rates(factors, beams), expected, rtol=1e-9)


@pytest.mark.parametrize("beams_per_user", [1, 2])
def test_rates_match_monte_carlo(rng, gaussian, beams_per_user):
    factors, beams = gaussian(3, 5, 2), gaussian(5, 3, beams_per_user)
    channels = draw_blocks(factors, 50_000, rng)
    samples = block_rates(np.einsum("bnk,njg->bkjg", channels.conj(), beams))
    error = samples.mean(axis=0) - pb.ergodic_rates(factors, beams)
    assert (np.abs(error) < 4 * samples.std(axis=0) / np.sqrt(len(samples))).all()


@given(st.lists(st.floats(0, 1e9), min_size=1, max_size=6))
def test_expected_log_lies_below_jensens_bound_and_above_its_largest_term(means):
    value = pb.expected_log(means)
    assert pb.expected_log([max(means)]) * (1 - 1e-12) <= value
    assert value <= np.log1p(sum(means)) / np.log(2) * (1 + 1e-12) + 1e-300


def test_the_rate_three_quarter_codes_are_refused(gaussian):
    with pytest.raises(ValueError, match="beams must be"):
        pb.ergodic_rates(gaussian(2, 4, 1), gaussian(4, 2, 3))


def test_factorize_finds_the_rank(gaussian):
    factors = gaussian(2, 8, 3)
    found = factorize(factors @ factors.conj().mT)
    assert found.shape == (2, 8, 3)
    np.testing.assert_allclose(found @ found.conj().mT, factors @ factors.conj().mT, atol=1e-12)


def rician_log(variance, constant):
    """E log₂(1 + |μ + √λ s|²), over the Rice density."""

    def integrand(r):
        density = mp.exp(-(r * r + constant) / variance) * mp.besseli(
            0, 2 * r * mp.sqrt(constant) / variance
        )
        return mp.log(1 + r * r, 2) * 2 * r / variance * density

    centre, width = mp.sqrt(constant), mp.sqrt(variance)
    return mp.quad(integrand, sorted({0, *(max(0, centre + n * width) for n in (-9, -2, 0, 2, 9))}))


@pytest.mark.parametrize("power_db", [-20, 10, 60])
@pytest.mark.parametrize("k_factor", [1e-3, 1, 1e4])
def test_a_line_of_sight_matches_the_rice_density(power_db, k_factor):
    variance = 10 ** (power_db / 10) / (1 + k_factor)
    factors, fixed = (
        np.full((1, 1, 1), variance**0.5),
        np.full((1, 1), 1j * (k_factor * variance) ** 0.5),
    )
    rate = pb.ergodic_rates(factors, np.ones((1, 1)), fixed)[0]
    assert rate == pytest.approx(float(rician_log(variance, k_factor * variance)), rel=1e-11)


@pytest.mark.parametrize("rank", [1, 2, 6])
def test_a_line_of_sight_among_other_users_matches_mpmath_and_simulation(gaussian, rng, rank):
    factors, fixed, beams = gaussian(3, 6, rank), 2 * gaussian(3, 6), gaussian(6, 3)

    def log_of(user, heard):
        mu, root = (mp.matrix(heard.conj().T @ each) for each in (fixed[user], factors[user]))

        def integrand(z):
            spread = mp.eye(len(mu)) + z * root * root.H
            product = mp.exp(-z * (mu.H * mp.lu_solve(spread, mu))[0]) / mp.det(spread)
            return (1 - product.real) * mp.exp(-z) / z

        return mp.quad(integrand, [0, 1e-3, 0.03, 1, 40], method="gauss-legendre") / mp.log(2)

    rates = pb.ergodic_rates(factors, beams, fixed)
    assert rates[0] == pytest.approx(float(log_of(0, beams) - log_of(0, beams[:, 1:])), rel=1e-9)
    simulated = block_rates(
        (draw_blocks(factors, 100_000, rng, fixed).conj().mT @ beams)[..., None]
    )
    assert (abs(simulated.mean(axis=0) - rates) < 4 * simulated.std(axis=0) / 100_000**0.5).all()
