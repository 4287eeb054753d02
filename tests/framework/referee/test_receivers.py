"""Rates and bit errors, against the linear map that sending one symbol at a time reveals."""

import numpy as np
import pytest

from by_hand import block_rates
from precobench.physics.block_codes import CODES
from precobench.physics.modulation import MODULATIONS
from precobench.referee.stages.receive.log_det import LogDet
from precobench.referee.stages.receive.matched_filter import MatchedFilter

GRAY = np.array([0, 1, 3, 2])


def unit_symbols(code):
    return np.concatenate([np.eye(code.symbols), 1j * np.eye(code.symbols)])


def real_map(gains, code):
    """From each sender's real and imaginary parts to those heard: (rows, senders, parts)."""
    heard = np.einsum("mjg,ptg->mtjp", gains, code.encode(unit_symbols(code)))
    heard = heard.reshape(-1, *heard.shape[2:])
    return np.concatenate([heard.real, heard.imag])


def disturbance(heard, user):
    others = np.delete(heard, user, axis=1).reshape(len(heard), -1)
    return np.eye(len(heard)) + others @ others.conj().T


def unbiased_mmse(heard, user):
    own = heard[:, user]
    filters = np.linalg.solve(disturbance(heard, user) + own @ own.conj().T, own).conj().T
    return filters / np.diag(filters @ own)[:, None]


def wrong_bits(estimates, levels):
    """For 16-QAM, by the nearest level."""
    parts = np.stack([estimates.real, estimates.imag], axis=-1)[..., None]
    nearest = abs(parts - np.array([-3, -1, 1, 3]) / 10**0.5).argmin(axis=-1)
    return np.bitwise_count(GRAY[nearest] ^ GRAY[levels]).sum(axis=(-2, -1))


def symbols_of(levels):
    return (2 * levels - 3) @ [1, 1j] / 10**0.5


@pytest.mark.parametrize("beams", [1, 2, 3, 4])
def test_a_codes_rate_is_the_mean_over_the_symbols_that_leave_its_decoder(gaussian, beams):
    gains, code = gaussian(2, 3, 3, beams) * np.array([3, 1, 0.4])[:, None], CODES[beams]
    for block, user in np.ndindex(2, 3):
        heard, own = gains[block, user], gains[block, user, user]
        others = np.einsum(
            "jg,ptg->jpt", np.delete(heard, user, 0), code.encode(unit_symbols(code))
        )
        noise = np.concatenate([np.eye(code.slots), 1j * np.eye(code.slots)])
        errors = code.decode(np.concatenate([*others, noise]), own)
        sinr = 2 / (abs(errors) ** 2).sum(axis=0)  # each part has half the power
        np.testing.assert_allclose(code.sinr(gains)[block, user], sinr)
        assert block_rates(gains)[block, user] == pytest.approx(
            np.log2(1 + sinr).sum() / code.slots
        )


@pytest.mark.parametrize("beams", [2, 3, 4])
def test_several_antennas_get_the_information_in_a_code_word(gaussian, beams):
    gains, code = 2 * gaussian(2, 3, 2, 3, beams), CODES[beams]
    reception = LogDet(gains, coded=True)
    for block, user in np.ndindex(2, 3):
        heard = real_map(gains[block, user], code)
        rest, own = disturbance(heard, user), heard[:, user]
        bits = np.log2(np.linalg.det(rest + own @ own.T) / np.linalg.det(rest)) / 2
        assert reception.rates()[block, user] == pytest.approx(bits / code.slots)
        assert reception.layer_rates()[block, user] == pytest.approx([bits / code.slots])


def test_layers_have_their_log_det_together_and_their_sinr_alone(gaussian):
    gains = gaussian(2, 3, 4, 3, 2) * [3, 0.5]
    reception = LogDet(gains, coded=False)
    for block, user in np.ndindex(2, 3):
        own = gains[block, user, :, user]
        sinr = own.conj().T @ np.linalg.solve(disturbance(gains[block, user], user), own)
        together, alone = np.linalg.det(np.eye(2) + sinr).real, 1 + np.diag(sinr).real
        assert reception.rates()[block, user] == pytest.approx(np.log2(together))
        np.testing.assert_allclose(reception.layer_rates()[block, user], np.log2(alone))


def test_each_layer_has_the_very_errors_of_an_mmse_receiver(gaussian, rng):
    gains, noise = gaussian(4, 2, 3, 2, 2) * [2, 0.7], gaussian(4, 2, 3, 24)
    levels = rng.integers(4, size=(4, 2, 3, 24, 2))
    reception = LogDet(gains, coded=False)
    errors, bits = reception.count_bit_errors(MODULATIONS["16-qam"], levels, noise)
    for block, user in np.ndindex(4, 2):
        heard, sent = gains[block, user], levels[block, :, :2]
        received = np.einsum("mjl,jlt->mt", heard, symbols_of(sent)) + noise[block, user]
        expected = wrong_bits(unbiased_mmse(heard, user) @ received, sent[user])
        assert errors[block, user].tolist() == expected.tolist()
    assert bits == 96 and errors.all(axis=-1).any()


@pytest.mark.parametrize("beams", [2, 3, 4])
def test_so_has_a_code_word_on_several_antennas(gaussian, rng, beams):
    gains, noise, code = gaussian(3, 2, 2, 2, beams), gaussian(3, 2, 2, 24), CODES[beams]
    levels = rng.integers(4, size=(3, 2, 2, 24, 2))
    reception = LogDet(gains, coded=True)
    errors, bits = reception.count_bit_errors(MODULATIONS["16-qam"], levels, noise)
    for block, user in np.ndindex(3, 2):
        heard, sent = gains[block, user], levels[block, :, 0, : round(24 * code.rate)]
        words = code.encode(symbols_of(sent).reshape(2, -1, code.symbols))
        received = np.einsum("mjg,jwtg->mwt", heard, words)
        received += noise[block, user].reshape(received.shape)
        received = received.mT.reshape(-1, words.shape[1])
        parts = unbiased_mmse(real_map(heard, code), user) @ np.r_[received.real, received.imag]
        found = (parts[: code.symbols] + 1j * parts[code.symbols :]).T.ravel()
        assert errors[block, user].tolist() == [wrong_bits(found, sent[user])]
    assert bits == 96 * code.rate and errors.any()


@pytest.mark.parametrize("beams", [1, 2, 3, 4])
def test_one_antenna_hears_every_users_code_words(gaussian, rng, beams):
    gains, noise, code = 2 * gaussian(3, 2, 2, beams), gaussian(3, 2, 24), CODES[beams]
    levels = rng.integers(4, size=(3, 2, 24, 2))
    errors, bits = MatchedFilter(gains[:, :, None], coded=True).count_bit_errors(
        MODULATIONS["16-qam"], levels[:, :, None], noise[:, :, None]
    )
    for block, user in np.ndindex(3, 2):
        heard, sent = gains[block, user], levels[block, :, : round(24 * code.rate)]
        words = code.encode(symbols_of(sent).reshape(2, -1, code.symbols))
        received = np.einsum("jg,jwtg->wt", heard, words)
        found = code.decode(received + noise[block, user].reshape(received.shape), heard[user])
        assert errors[block, user] == wrong_bits(found.ravel(), sent[user])
    assert bits == 96 * code.rate and errors.any()
