import mpmath
import numpy as np
import pytest

import precobench as pb


def in_50_digits(vectors, loading):
    with mpmath.workdps(50):
        matrix = mpmath.matrix(vectors.tolist())
        dual = matrix * (matrix.H * matrix + loading * mpmath.eye(matrix.cols)) ** -1
        return np.array(dual.tolist(), dtype=complex)


def assert_close(found, expected, share):
    np.testing.assert_allclose(found, expected, rtol=0, atol=share * np.abs(expected).max())


@pytest.mark.parametrize("shape", [(6, 3), (4, 4), (3, 5)])
@pytest.mark.parametrize("loading", [1e6, 1.0, 1e-12])
def test_the_regularized_dual_basis(gaussian, shape, loading):
    vectors = gaussian(2, *shape)
    found = pb.linalg.regularized_dual_basis(vectors, loading)
    assert_close(found, [in_50_digits(each, loading) for each in vectors], 1e-12)


@pytest.mark.parametrize("shape", [(6, 3), (4, 4)])
@pytest.mark.parametrize("closeness", [1, 1e-7])
def test_the_dual_basis_of_nearly_parallel_columns(gaussian, shape, closeness):
    vectors = gaussian(*shape)
    vectors[:, 1] = vectors[:, 0] + closeness * vectors[:, 1]
    assert_close(pb.linalg.dual_basis(vectors), in_50_digits(vectors, 0), 1e-14 / closeness)


@pytest.mark.parametrize("shape", [(6, 3), (4, 4), (3, 5)])
def test_dependent_columns_have_no_dual_basis(gaussian, shape):
    vectors = gaussian(*shape)
    vectors[:, 1] = 0.3j * vectors[:, 0]
    with pytest.raises(np.linalg.LinAlgError):
        pb.linalg.dual_basis(vectors)


def test_a_singular_gram_matrix_has_a_regularized_inverse_and_is_left_as_it_was():
    gram = np.ones((3, 3))
    assert np.isfinite(pb.linalg.regularized_inverse(gram, 1e-30)).all() and (gram == 1).all()


def test_column_energy(gaussian):
    matrix = gaussian(4, 3, 30).mT
    assert_close(pb.linalg.column_energy(matrix), np.linalg.norm(matrix, axis=1) ** 2, 1e-14)
