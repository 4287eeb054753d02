"""pb.linalg on batches of complex matrices whose columns are of unequal strength."""

import numpy as np
import pytest

import precobench as pb
from precobench.physics.ties import without_dust


def test_the_strongest_modes_are_the_scaled_singular_vectors(gaussian):
    matrix = gaussian(2, 5, 4) * np.array([1, 1e-9])[:, None, None]
    left, singular, _ = np.linalg.svd(matrix, full_matrices=False)
    found = pb.linalg.strongest_modes(matrix, 3) / singular[:, None, :3]
    np.testing.assert_allclose(abs(left.conj().mT @ found), [np.eye(4, 3)] * 2, atol=1e-10)
    assert not pb.linalg.strongest_modes(gaussian(5, 1) @ gaussian(1, 3), 3)[:, 1:].any()


@pytest.mark.parametrize("shape", [(), (2, 1), (2, 3)])
def test_a_loading_may_differ_by_block_and_by_column(gaussian, rng, shape):
    root, loading = gaussian(2, 4, 3), rng.random(shape)
    gram = root.conj().mT @ root
    loaded = gram + loading[..., None] * np.eye(3) if shape else gram + loading * np.eye(3)
    np.testing.assert_allclose(pb.linalg.regularized_inverse(gram, loading), np.linalg.inv(loaded))


@pytest.mark.parametrize("loading", [1.0, 1e-7])
def test_one_strong_block_costs_the_others_no_accuracy(gaussian, loading):
    vectors = gaussian(2, 5, 3) * np.array([1e12, 1e-3])[:, None, None]
    expected = vectors[1] @ np.linalg.inv(vectors[1].conj().T @ vectors[1] + loading * np.eye(3))
    np.testing.assert_allclose(pb.linalg.regularized_dual_basis(vectors, loading)[1], expected)


@pytest.mark.parametrize("rows", [4, 6])
@pytest.mark.parametrize("silent", [0, 1])
@pytest.mark.parametrize("only", [None, [3, 0]])
def test_a_dual_basis_is_the_adjoint_of_the_pseudo_inverse(gaussian, rows, silent, only):
    vectors = gaussian(2, rows, 4) * [1, 30, 0.1, 2]
    vectors[1, :, :silent] = 0
    expected = np.linalg.pinv(vectors).conj().mT[..., only or slice(None)]
    found = pb.linalg.dual_basis(vectors, only and np.array(only))
    np.testing.assert_allclose(found, expected, atol=1e-10)


def test_a_root_with_noise_is_a_cholesky_factor(gaussian):
    signals = gaussian(2, 3, 5)
    lower = pb.linalg.root_with_noise(signals)
    np.testing.assert_allclose(lower @ lower.conj().mT, np.eye(3) + signals @ signals.conj().mT)
    assert not np.triu(lower, 1).any()


def test_a_right_singular_vector_starts_with_a_positive_entry(gaussian):
    first = pb.linalg.svd(gaussian(2, 3, 5))[2][..., 0]
    np.testing.assert_allclose(first, abs(first), atol=1e-14)


def test_dust_is_judged_beside_the_strongest_column_of_its_own_block(gaussian):
    columns = gaussian(2, 4, 3) * [1, 1e-11, 1e-15] * np.array([1, 1e-20])[:, None, None]
    np.testing.assert_array_equal(without_dust(columns), columns * [1, 1, 0])


def test_neither_a_silent_user_nor_the_scale_makes_columns_dependent(gaussian):
    vectors = gaussian(2, 4, 3) * [1e14, 1e-14, 0]
    gains = vectors.conj().mT @ pb.linalg.dual_basis(vectors)
    np.testing.assert_allclose(np.diagonal(gains, axis1=1, axis2=2), [[1, 1, 0]] * 2)


def test_one_block_with_too_many_columns_is_enough_to_refuse(gaussian):
    vectors = gaussian(3, 2, 3)
    vectors[1:, :, 1:] = 0
    with pytest.raises(np.linalg.LinAlgError, match="more columns than rows"):
        pb.linalg.dual_basis(vectors)
