import numpy as np
import pytest

import precobench as pb
from precobench.physics.fading import compress


@pytest.fixture
def shaken(gaussian):
    return lambda values: values + 1e-15 * np.abs(values).max() * gaussian(*values.shape)


@pytest.fixture
def unitary(gaussian):
    return lambda size: np.linalg.qr(gaussian(size, size)).Q


def test_ties_go_to_the_lowest_index_and_nothing_else_changes(rng):
    exact = rng.choice([-np.inf, -2, -1e-30, 0, 1e-30, 1, 1 + 1e-8], (200, 6))
    noisy = exact * (1 + 1e-15 * rng.standard_normal(exact.shape))
    np.testing.assert_array_equal(pb.linalg.argsort(noisy), exact.argsort(kind="stable"))
    for axis in (0, 1):
        np.testing.assert_array_equal(pb.linalg.argmax(noisy, axis), exact.argmax(axis))


def test_rounding_keeps_nine_digits_and_forgets_the_last(rng):
    values = rng.standard_normal(100) * 10.0 ** rng.integers(-200, 200, 100)
    np.testing.assert_allclose(pb.linalg.rounded(values), values, rtol=1e-9)
    np.testing.assert_array_equal(*map(pb.linalg.rounded, (values, values * (1 + 1e-15))))


SPECTRA = [(1, 1, 1, 1, 1), (3, 3, 2, 1, 1), (2, 1, 0, 0, 0), (2, 2, 0, 0, 0), (5, 4, 3, 2, 1)]


@pytest.mark.parametrize("is_diagonal", [False, True])
@pytest.mark.parametrize("spectrum", SPECTRA)
def test_eigenvectors_and_factors_are_canonical(unitary, shaken, spectrum, is_diagonal):
    root = (np.eye(5) if is_diagonal else unitary(5)) * np.sqrt(spectrum)
    wide = np.stack([shaken(root @ unitary(7)[:5]) for _ in range(6)])
    matrices = wide @ wide.conj().mT
    (values, vectors), factors = pb.linalg.eigh(matrices), compress(wide)
    np.testing.assert_allclose(vectors * values[:, None] @ vectors.conj().mT, matrices, atol=1e-13)
    np.testing.assert_allclose(vectors.conj().mT @ vectors - np.eye(5), 0, atol=1e-13)
    np.testing.assert_allclose(factors @ factors.conj().mT, matrices, atol=1e-13)
    assert factors.shape[-1] == np.count_nonzero(spectrum)
    for found in (vectors, factors):
        np.testing.assert_allclose(found - found[0], 0, atol=1e-12)


@pytest.mark.parametrize("shape", [(5, 5), (7, 5), (5, 7)])
@pytest.mark.parametrize("spectrum", SPECTRA)
def test_singular_vectors_are_canonical(unitary, shaken, spectrum, shape):
    matrix = unitary(shape[0])[:, :5] * spectrum @ unitary(shape[1])[:5]
    matrices = np.stack([shaken(matrix) for _ in range(6)])
    left, singular, right = pb.linalg.svd(matrices, all_rows=True)
    np.testing.assert_allclose(left * singular[:, None] @ right[:, :5], matrices, atol=1e-13)
    for found in (left, right.conj().mT):
        np.testing.assert_allclose(found.conj().mT @ found - np.eye(found.shape[2]), 0, atol=1e-13)
        np.testing.assert_allclose(found - found[0], 0, atol=1e-12)


def test_dependent_columns_get_a_canonical_basis(gaussian, shaken):
    matrix = gaussian(6, 2) @ gaussian(2, 4)
    first, second = (pb.linalg.orthonormal_basis(shaken(matrix)) for _ in range(2))
    np.testing.assert_allclose(first, second, atol=1e-12)
    np.testing.assert_allclose(first.conj().T @ first, np.eye(4), atol=1e-13)
    np.testing.assert_allclose(first @ first.conj().T @ matrix, matrix, atol=1e-13)


def test_without_a_tie_numpy_is_followed_to_the_bit(gaussian):
    matrix = gaussian(4, 6, 5)
    gram = matrix.conj().mT @ matrix
    np.testing.assert_array_equal(pb.linalg.eigh(gram)[1], np.linalg.eigh(gram).eigenvectors)
    np.testing.assert_array_equal(pb.linalg.orthonormal_basis(matrix), np.linalg.qr(matrix).Q)


def test_beliefs_drop_rounding_error_and_keep_a_user_100_db_down():
    powers = np.array([[1, 1e-15, 1e-9], [1e-10, 0, 1e-12], [1e-15, 2e-15, 0]])
    kept = pb.AngleGrid(steering=np.eye(3), powers=powers).powers
    np.testing.assert_array_equal(kept, [[1, 0, 1e-9], [1e-10, 0, 1e-12], [0, 0, 0]])
    factors = pb.Statistics.from_factors(powers[:, None]).factors
    np.testing.assert_array_equal(factors[:, 0], kept)


def test_a_space_cut_out_with_canonical_vectors_has_a_canonical_basis_too(shaken):
    pilots = pb.linalg.eigh(np.eye(8))[1][:, -3:]
    unheard = np.eye(8) - pilots @ pilots.conj().T
    first, second = (pb.linalg.svd(shaken(unheard))[0] for _ in range(2))
    np.testing.assert_allclose(first, second, atol=1e-12)
