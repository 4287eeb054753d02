"""What the closed-form precoders send, against their formulas written out for one block."""

import numpy as np
import pytest
from scipy.linalg import eigh, null_space
from scipy.optimize import brentq

import precobench as pb
from by_hand import radiate
from precobench.contracts.stated_error import stating
from precobench_plugins.precoders.bs_sbf_baselines.dft_slnr import DFTSLNR
from precobench_plugins.precoders.bs_sbf_baselines.slnr import SLNR
from precobench_plugins.precoders.bs_sbf_baselines.zfbf import ZFBF
from precobench_plugins.precoders.common.geometry import plane_waves
from precobench_plugins.precoders.textbook.bd import BD
from precobench_plugins.precoders.textbook.greedy_zf import GreedyZF, select_users
from precobench_plugins.precoders.textbook.mrt import MRT
from precobench_plugins.precoders.textbook.rzf import RZF
from precobench_plugins.precoders.textbook.wmmse import WMMSE
from precobench_plugins.precoders.textbook.zf import ZF

POWER, ERROR = 10.0, 0.25
FORMULAS = {
    MRT: lambda h: h,
    ZF: lambda h: np.linalg.pinv(h).conj().T,
    RZF: lambda h: np.linalg.solve(h @ h.conj().T + h.shape[1] / POWER * np.eye(len(h)), h),
}


def filled(gains, power=POWER, weights=1):
    def powers(level):
        return np.maximum(weights * level - 1 / gains, 0)

    return powers(brentq(lambda level: powers(level).sum() - power, 0, 1e9))


@pytest.fixture(autouse=True)
def error_of_the_scheme():
    with stating(ERROR):
        yield


def in_unit_noise(block, csi):
    """The channel's mean given the estimate, over the deviation of all else that is heard."""
    if csi == "trained":
        prior, noise = (abs(block) ** 2).mean() - 1 / POWER, 1 / POWER
        return block * prior / (prior + noise) / np.sqrt(1 + POWER / (1 / prior + 1 / noise))
    return block / np.sqrt(1 + POWER * ERROR * (csi == "lmmse"))


def covariances(beams):
    return np.einsum("...nkl,...mkl->...knm", beams, beams.conj())


def sent_by(precoder, channels):
    blocks, antennas, users, each = channels.shape
    link = pb.Link(antennas=antennas, users=users, power_db=10, user_antennas=each)
    output = precoder.design(channels[..., 0] if each == 1 else channels, link)
    return covariances(radiate(output, link, blocks, layered=each > 1).scaled())


@pytest.fixture
def unequal(gaussian):
    def unequal(each):
        by_block, by_user = np.array([1, 2.5])[:, None, None, None], [[1.5], [0.7], [0.25]]
        return (gaussian(2, 7, 3, each) + 0.5 * gaussian(2, 7, 1, 1)) * by_block * by_user

    return unequal


def modes(block, layers):
    left, singular, _ = np.linalg.svd(block.swapaxes(0, 1), full_matrices=False)
    return (left * singular[:, None])[..., :layers].swapaxes(0, 1)


@pytest.mark.parametrize("cls", FORMULAS)
@pytest.mark.parametrize("allocation", ["equal", "joint", "water-filling"])
@pytest.mark.parametrize(
    ("csi", "each"), [("perfect", 1), ("trained", 1), ("lmmse", 1), ("perfect", 3), ("lmmse", 3)]
)
def test_a_linear_precoder_is_its_formula_on_the_modes(unequal, cls, allocation, csi, each):
    channels = unequal(each)
    found = sent_by(cls(csi=csi, allocation=allocation, layers=2), channels)
    for block, sent in zip(channels, found, strict=True):
        h = in_unit_noise(modes(block, 2).reshape(7, -1), csi)
        norms = np.linalg.norm(matrix := FORMULAS[cls](h), axis=0)
        gains = abs(np.diag(h.conj().T @ matrix) / norms) ** 2
        powers = {"equal": norms**0, "joint": norms**2, "water-filling": filled(gains)}[allocation]
        beams = matrix / norms * np.sqrt(POWER * powers / powers.sum())
        np.testing.assert_allclose(sent, covariances(beams.reshape(7, 3, -1)), atol=1e-9)


@pytest.mark.parametrize("allocation", ["equal", "water-filling"])
@pytest.mark.parametrize(("csi", "layers"), [("perfect", 1), ("lmmse", 2), ("trained", 2)])
def test_bd_sends_on_the_singular_vectors_in_each_null_space(unequal, allocation, csi, layers):
    channels = unequal(3)
    found = sent_by(BD(csi=csi, allocation=allocation, layers=layers), channels)
    for block, sent in zip(channels, found, strict=True):
        h = modes(in_unit_noise(block, csi), layers)
        free = [null_space(np.delete(h, k, axis=1).reshape(7, -1).conj().T) for k in range(3)]
        left = modes(np.stack([q @ q.conj().T @ h[:, k] for k, q in enumerate(free)], 1), layers)
        gains = (abs(left) ** 2).sum(axis=0)
        powers = POWER / gains.size if allocation == "equal" else filled(gains)
        np.testing.assert_allclose(sent, covariances(left * np.sqrt(powers / gains)), atol=1e-9)


@pytest.mark.parametrize("cls", [GreedyZF, WMMSE])
@pytest.mark.parametrize("csi", ["trained", "lmmse"])
def test_an_optimiser_designs_for_the_noise_that_the_error_adds(gaussian, cls, csi):
    channels = 0.6 * gaussian(6, 4, 5, 1)
    discounted = np.stack([in_unit_noise(block, csi) for block in channels])
    expected = sent_by(cls(csi="perfect"), discounted)
    np.testing.assert_allclose(sent_by(cls(csi=csi), channels), expected, atol=1e-7)


def test_the_papers_baseline_trains_at_one_users_power():
    assert ZFBF().estimation_noise(pb.Link(antennas=8, users=4, power_db=10)) == pytest.approx(0.4)


def test_users_that_report_one_channel_get_least_squares_beams(gaussian):
    channels = gaussian(2, 5, 3)
    channels[..., 1] = 2j * channels[..., 0]
    beams = ZF(csi="rvq").matrix(channels, pb.Link(antennas=5, users=3, power_db=10))
    for block, found in zip(channels, beams, strict=True):
        np.testing.assert_allclose(found, np.linalg.lstsq(block.conj().T, np.eye(3))[0])


def test_greedy_selection_follows_the_weights(gaussian):
    channels, weights = gaussian(12, 3, 5), np.array([1, 0.2, 0.6, 0.35, 0.9])

    def rate(block, chosen):
        gains = 1 / np.linalg.norm(np.linalg.pinv(block[:, chosen]), axis=1) ** 2
        return np.log1p(filled(gains, 20, weights[chosen]) * gains) @ weights[chosen]

    for block, found in zip(channels, select_users(channels, 20, weights), strict=True):
        chosen, reached = [], 0
        while len(chosen) < 3:
            best, user = max((rate(block, [*chosen, k]), k) for k in range(5) if k not in chosen)
            if best <= reached + 1e-9:
                break
            chosen, reached = [*chosen, user], best
        assert sorted(chosen) == np.flatnonzero(found).tolist()


@pytest.mark.parametrize("unsquared", [False, True])
def test_slnr_weighs_leakage_against_one_users_power(rng, unsquared):
    steering, powers = pb.ULA(6).steering(rng.uniform(-1, 1, 5)), rng.random((3, 5)) ** 2
    csi = pb.Statistics.from_grid(pb.AngleGrid(steering=steering, powers=powers))
    beams = SLNR(unsquared=unsquared).design(csi, pb.Link(antennas=6, users=3, power_db=10))
    seconds = steering * powers[:, None] ** (0.5 if unsquared else 1) @ steering.conj().T
    for own, beam in zip(seconds, beams.T, strict=True):
        rest = seconds.sum(axis=0) - own + 3 / POWER * np.eye(6)
        ratio = np.vdot(beam, own @ beam) / np.vdot(beam, rest @ beam)
        assert ratio == pytest.approx(eigh(own, rest)[0][-1])


@pytest.mark.parametrize("power_db", [-10, 0, 10])
@pytest.mark.parametrize("oversampling", [1, 4])
def test_dft_slnr_does_so_among_the_oversampled_beams(gaussian, power_db, oversampling):
    count, link = (
        12 * oversampling,
        pb.Link(antennas=12, users=5, power_db=power_db),
    )
    beams = np.exp(-2j * np.pi * np.outer(range(12), range(count)) / count) / 12**0.5
    for factors in gaussian(4, 5, 12, 2):
        gains = (abs(beams.conj().T @ factors) ** 2).sum(axis=-1)
        chosen = (gains / (5 / link.power + gains.sum(axis=0) - gains)).argmax(axis=1)
        found = DFTSLNR(oversampling=oversampling).design(pb.Statistics.from_factors(factors), link)
        np.testing.assert_allclose(found, beams[:, chosen], atol=1e-12)


def test_a_plane_wave_on_a_panel_follows_the_carrier_along_both_sides():
    column, row = np.divmod(np.arange(6), 2)
    expected = np.exp(-1j * np.pi * 0.8 * (0.3 * column - 0.6 * row)) / 6**0.5
    found = plane_waves(pb.Panel(2, 3), np.array([0.3]), np.array([-0.6]), 0.8)
    np.testing.assert_allclose(found[:, 0], expected)
