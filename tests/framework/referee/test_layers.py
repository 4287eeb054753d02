"""Users with several antennas, against symbols that are really sent and closed forms."""

import math

import numpy as np
import pytest

import precobench as pb
from by_hand import block_rates
from precobench.referee.stages.receive.log_det import LogDet


def information(sent, heard):
    """−log₂ det of what least squares leaves of unit Gaussian symbols, which are the columns."""
    residual = sent - np.linalg.lstsq(heard.T, sent.T)[0].T @ heard
    return -np.linalg.slogdet(residual @ residual.conj().T / sent.shape[1]).logabsdet / np.log(2)


def fixed(beams, **options):
    class Fixed(pb.ChannelPrecoder):
        name, multi_antenna = "fixed", True

        def design(self, channels, link):
            return pb.Beams(np.broadcast_to(beams, (len(channels), *beams.shape)), **options)

    return Fixed


def test_the_rate_is_that_of_simulated_symbols(run, gaussian):
    channels, beams, symbols = gaussian(6, 3, 3), 0.7 * gaussian(6, 3, 2), gaussian(3, 2, 200_000)
    results = run(fixed(beams, as_sent=True), channels=channels[None, None], drops=1)
    on_air = np.einsum("nkl,klt->nt", beams, symbols)
    heard = [channels[:, k].conj().T @ on_air + gaussian(3, 200_000) for k in range(3)]
    expected = list(map(information, symbols, heard))
    np.testing.assert_allclose(results.trials["user_rates"][0], expected, atol=0.02)


def test_so_is_that_of_alamouti_pairs(gaussian):
    gains, (first, second) = gaussian(1, 2, 3, 2, 2), gaussian(2, 2, 200_000)
    slots = [np.stack([first, second], 1), np.stack([-second.conj(), first.conj()], 1)]
    early, late = (np.einsum("mjg,jgt->mt", gains[0, 0], x) + gaussian(3, 200_000) for x in slots)
    expected = information(np.stack([first[0], second[0]]), np.vstack([early, late.conj()])) / 2
    assert LogDet(gains, coded=True).rates()[0, 0] == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize(("beams", "users"), [(1, 3), (2, 3), (3, 1), (4, 1)])
def test_one_antenna_is_a_special_case(gaussian, beams, users):
    gains = 1e6 * gaussian(4, users, users, beams)
    layered = LogDet(gains[:, :, None], coded=True).rates()
    np.testing.assert_allclose(layered, block_rates(gains))


@pytest.mark.parametrize("beams", [1, 2, 4])
def test_bit_errors_have_the_diversity_of_both_ends(run, beams):
    class Plain(pb.StatisticalPrecoder):
        name = "plain"

        def design(self, csi, link):
            return pb.Beams(np.eye(4)[:, None, :beams], coded=True)

    scenario = {"name": "rayleigh", "antennas": 4, "users": 1, "user_antennas": 2}
    top = {"metrics": ["ber"], "blocks": 2000}
    results = run(Plain, scenario=scenario, link={"power_db": 3}, top=top, drops=5)
    branches, snr = 2 * beams, 10**0.3 / 4 / beams / (0.75 if beams > 2 else 1)
    p = (1 - math.sqrt(snr / (1 + snr))) / 2
    expected = p**branches * sum(
        math.comb(branches - 1 + n, n) * (1 - p) ** n for n in range(branches)
    )
    assert results.trials["ber"].mean() == pytest.approx(expected, rel=0.05)
    assert not results.trials["exact"].any()


def test_bit_errors_are_those_of_an_mmse_receiver(run, gaussian, rng):
    channels, beams = gaussian(4, 2, 3), gaussian(4, 2, 2)
    levels = rng.integers(4, size=(2, 4, 50_000))
    symbols = ((2 * levels[0] - 3) + 1j * (2 * levels[1] - 3)) / np.sqrt(10)
    errors = []
    for k in range(2):
        gains = channels[:, k].conj().T @ beams.reshape(4, 4)
        filters = np.linalg.solve(gains @ gains.conj().T + np.eye(3), gains).conj().T
        found = (
            filters @ (gains @ symbols + gaussian(3, 50_000)) / np.diag(filters @ gains)[:, None]
        )
        sliced = np.round((np.sqrt(10) * np.stack([found.real, found.imag]) + 3) / 2).clip(0, 3)
        gray = np.array([0, 1, 3, 2])
        errors.append(
            np.bitwise_count(gray[sliced.astype(int)] ^ gray[levels])[:, 2 * k : 2 * k + 2]
        )
    results = run(
        fixed(beams, as_sent=True),
        channels=np.broadcast_to(channels, (1, 8000, *channels.shape)),
        link={"modulation": "16-qam"},
        top={"metrics": ["ber"]},
        drops=1,
    )
    assert results.trials["ber"][0] == pytest.approx(np.mean(errors) / 2, rel=0.02)


def test_shares_may_be_for_layers_and_an_idle_layer_sends_no_bits(run):
    channels = np.diag([1j, 2, 1]).reshape(1, 1, 3, 1, 3)
    precoder = fixed(np.diag([5, 0.1, 1])[:, None], shares=[[[3, 1, 0]]])
    trials = run(precoder, channels=channels, drops=1, top={"metrics": ["ber"]}).trials
    assert trials["sum_rate"][0] == pytest.approx(np.log2((1 + 75) * (1 + 4 * 25)))
    assert (trials["bits"][0], trials["bit_errors"][0]) == (16, 0)
