import numpy as np
import pytest

import precobench as pb
from precobench_plugins.csi.rvq import RVQ
from precobench_plugins.csi.unquantized import Unquantized


@pytest.mark.parametrize("columns", [(), (2,)])
def test_conditional_decoding_is_the_mean_given_the_reception(gaussian, columns):
    factors, received = gaussian(5, 3) * [2, 1, 0.1], gaussian(4, 5, *columns)
    user = pb.User(index=0, pilots=1.5 * np.eye(5, dtype=complex), _factors=factors, _seed=(0,))
    link = pb.Link(antennas=5, users=1, power_db=0)
    found = Unquantized(decoding="conditional").decode(received, user, link)
    covariance = factors @ factors.conj().T
    gain = 1.5 * covariance @ np.linalg.inv(1.5**2 * covariance + np.eye(5))
    np.testing.assert_allclose(found.channels, np.einsum("mn,bn...->bm...", gain, received))
    left = covariance - 1.5 * gain @ covariance
    np.testing.assert_allclose(found.errors @ found.errors.conj().T, left)


def test_a_subclass_with_its_own_pilots_has_no_unquantized_form():
    class Beamed(RVQ):
        def design_pilots(self, csi, link):
            return np.fft.fft(np.eye(link.antennas))

    assert Beamed().without_quantization() is None
