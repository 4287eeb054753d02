import numpy as np
import pytest
from scipy.special import erfc

from precobench.physics.block_codes import CODES
from precobench.physics.modulation import MODULATIONS
from precobench.referee.stages.receive.matched_filter import MatchedFilter


@pytest.mark.parametrize(("beams", "rate"), [(1, 1), (2, 1), (3, 0.75), (4, 0.75)])
def test_codes_are_orthogonal_and_spend_unit_power(gaussian, beams, rate):
    code = CODES[beams]
    symbols = gaussian(code.symbols)
    word = code.encode(symbols)
    assert code.rate == rate
    expected = code.slots * np.mean(np.abs(symbols) ** 2) * np.eye(beams)
    np.testing.assert_allclose(word.conj().T @ word, expected, atol=1e-12)
    gains = gaussian(beams)
    np.testing.assert_allclose(code.decode((word @ gains)[None], gains)[0], symbols)


def measured_sinr(gains, gaussian):
    users, code = gains.shape[1], CODES[gains.shape[-1]]
    symbols = gaussian(1, users, round(80_000 * code.rate))
    receiver = MatchedFilter(gains[:, :, None], coded=True)
    errors = receiver.estimates(symbols, gaussian(1, users, 1, 80_000)) - symbols
    return 1 / np.mean(np.abs(errors.reshape(1, users, -1, code.symbols)) ** 2, axis=2)


def test_alamouti_delivers_the_papers_sinr(gaussian):
    gamma, heard = 10.0, gaussian(1, 3, 3, 2)  # σ s on each selected beam
    power = (np.abs(heard[0]) ** 2).sum(axis=-1)
    signal = np.diag(power)
    expected = (gamma / 2 * signal) / (1 + gamma / 2 * (power.sum(axis=1) - signal))
    found = measured_sinr(np.sqrt(gamma / 2) * heard, gaussian)[0]
    np.testing.assert_allclose(found, np.c_[expected, expected], rtol=0.03)


@pytest.mark.parametrize("beams", [1, 2, 3, 4])
def test_the_scored_sinr_is_what_the_decoder_delivers(gaussian, beams):
    gains = 2 * gaussian(1, 3, 3, beams)
    np.testing.assert_allclose(CODES[beams].sinr(gains), measured_sinr(gains, gaussian), rtol=0.04)


def error_rate(gains, name, rng, gaussian):
    scheme, shape = MODULATIONS[name], (len(gains), 1, 1, 8)
    indices = rng.integers(scheme.levels, size=(*shape, scheme.axes))
    errors, bits = MatchedFilter(gains[:, :, None], coded=True).count_bit_errors(
        scheme, indices, gaussian(*shape)
    )
    return errors.mean() / bits, errors.std() / bits / np.sqrt(len(gains))


@pytest.mark.parametrize(("name", "bits"), [("bpsk", 1), ("qpsk", 2)])
@pytest.mark.parametrize("branches", [1, 2])
def test_ber_matches_the_rayleigh_closed_forms(rng, gaussian, name, bits, branches):
    snr = 10 / branches
    p = (1 - np.sqrt(snr / bits / (1 + snr / bits))) / 2
    expected = p if branches == 1 else p**2 * (3 - 2 * p)
    found, stderr = error_rate(np.sqrt(snr) * gaussian(60_000, 1, 1, branches), name, rng, gaussian)
    assert abs(found - expected) < 4 * stderr < 0.15 * expected


def test_16_qam_matches_its_closed_form_without_fading(rng, gaussian):
    q = erfc(np.array([1, 3, 5]) * np.sqrt(10 / 5) / np.sqrt(2)) / 2
    found, stderr = error_rate(np.full((20_000, 1, 1, 1), 10**0.5 + 0j), "16-qam", rng, gaussian)
    assert abs(found - (3 * q[0] + 2 * q[1] - q[2]) / 4) < 4 * stderr
