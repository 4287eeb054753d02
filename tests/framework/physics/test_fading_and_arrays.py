"""What is drawn has the moments of its model, the ones that should vanish included."""

import numpy as np
import pytest
from scipy.linalg import block_diag

import precobench as pb
from precobench.physics.fading import compress, draw_blocks, draw_independent_antennas, factorize

BLOCKS = 20_000


def assert_circular_with(covariance, samples):
    """`samples` is (blocks, values). The tolerance is five standard errors."""
    powers = np.diag(covariance).real
    tolerance = 5 * np.sqrt(2 * np.outer(powers, powers) / len(samples))
    assert (abs(samples.T @ samples.conj() / len(samples) - covariance) < tolerance).all()
    assert (abs(samples.T @ samples / len(samples)) < tolerance).all()
    assert (abs(samples.mean(axis=0)) < 5 * np.sqrt(powers / len(samples))).all()


def by_user(channels):
    return channels.swapaxes(1, 2).reshape(len(channels), -1)


@pytest.mark.parametrize("shape", [(4,), (3, 2)])
@pytest.mark.parametrize("has_line", [False, True])
def test_users_fade_independently_with_their_own_covariances(gaussian, rng, shape, has_line):
    factors, line = gaussian(3, *shape, 2), 2 * gaussian(3, *shape)
    factors[1] *= 0.1
    channels = draw_blocks(factors, BLOCKS, rng, line if has_line else None)
    roots = np.concatenate([factors, has_line * line[..., None]], axis=-1).reshape(3, -1, 3)
    assert channels.shape == (BLOCKS, shape[0], 3, *shape[1:])
    assert_circular_with(block_diag(*(roots @ roots.conj().mT)), by_user(channels))


def test_a_line_of_sight_keeps_its_amplitude_and_takes_any_phase(gaussian, rng):
    line = gaussian(2, 3)
    turns = draw_blocks(np.zeros((2, 3, 1), complex), 2000, rng, line) / line.T
    np.testing.assert_allclose(abs(turns), 1)
    np.testing.assert_allclose(turns, turns[:, [0, 0, 0]])
    counts, _ = np.histogram(np.angle(turns[:, 0]), 8, (-np.pi, np.pi))
    np.testing.assert_allclose(counts, 500, rtol=0.2)


def test_a_line_of_sight_is_independent_of_the_scattering(rng):
    factors, line = np.array([[[1j], [0]]]), np.array([[0, 1 + 0j]])
    assert_circular_with(np.eye(2), by_user(draw_blocks(factors, BLOCKS, rng, line)))


def test_a_users_antennas_fade_independently(gaussian, rng):
    factors = gaussian(2, 4, 2)
    channels = draw_independent_antennas(factors, 3, BLOCKS, rng)
    expected = np.kron(block_diag(*(factors @ factors.conj().mT)), np.eye(3))
    assert_circular_with(expected, by_user(channels))
    pieces = np.random.default_rng(1)
    np.testing.assert_allclose(
        np.concatenate([draw_independent_antennas(factors, 3, n, pieces) for n in (2, 3)]),
        draw_independent_antennas(factors, 3, 5, np.random.default_rng(1)),
    )


def test_factors_keep_a_weak_user_a_weak_path_and_the_highest_rank(gaussian):
    factors = gaussian(3, 5, 7) * np.array([1, 1e-9, 3])[:, None, None]
    factors[0, :, 1:], factors[1, :, 2:], factors[2, :, 3:] = 0, 0, 0
    factors[2, :, 2] *= 1e-5
    covariances = factors @ factors.conj().mT
    for found in (factorize(covariances), compress(factors)):
        assert found.shape == (3, 5, 3)
        errors = np.linalg.norm(found @ found.conj().mT - covariances, axis=(1, 2))
        assert (errors < 1e-13 * np.linalg.norm(covariances, axis=(1, 2))).all()


def test_a_response_follows_the_spacing_and_the_carrier():
    sines = np.array([[0.3, -0.8], [0.1, 0.55]])
    found = pb.ULA(5, spacing=0.4).steering(sines, 0.9)
    for user, n, path in np.ndindex(2, 5, 2):
        wavelengths = 0.4 * 0.9 * n * sines[user, path]
        assert found[user, n, path] == pytest.approx(np.exp(-2j * np.pi * wavelengths) / 5**0.5)


@pytest.mark.parametrize("rank", [1, 5])
def test_alamouti_on_a_line_of_sight_has_the_simulated_rate(gaussian, rank):
    factors, line, beams = 0.5 * gaussian(2, 4, rank), gaussian(2, 4), gaussian(4, 2, 2)
    channels = np.einsum("knr,bkr->bkn", factors, gaussian(BLOCKS, 2, rank)) + line
    heard = (abs(np.einsum("bkn,njg->bkjg", channels.conj(), beams)) ** 2).sum(axis=-1)
    samples = np.log2(1 + heard[:, [0, 1], [0, 1]] / (1 + heard[:, [0, 1], [1, 0]]))
    error = pb.ergodic_rates(factors, beams, line) - samples.mean(axis=0)
    assert (abs(error) < 4 * samples.std(axis=0) / BLOCKS**0.5).all()
