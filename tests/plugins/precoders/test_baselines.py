import numpy as np
import pytest
from scipy.linalg import dft, eigh
from scipy.optimize import minimize

import precobench as pb
from precobench_plugins.precoders.bs_sbf_baselines.dft_slnr import DFTSLNR
from precobench_plugins.precoders.bs_sbf_baselines.slnr import slnr_beams
from precobench_plugins.precoders.textbook.rzf import RZF
from precobench_plugins.precoders.textbook.wmmse import WMMSE
from precobench_plugins.precoders.textbook.zf import zero_forcing


def sum_rate(channels, beams, power):
    gains = np.abs(channels.conj().T @ beams) ** 2 * power / np.linalg.norm(beams) ** 2
    return np.log2((1 + gains.sum(axis=1)) / (1 + gains.sum(axis=1) - np.diag(gains))).sum()


@pytest.mark.parametrize("rank", [2, 8])
@pytest.mark.parametrize("user_power", [1e-3, 100, 1e5])
def test_slnr_is_the_principal_generalised_eigenvector(gaussian, rank, user_power):
    factors = gaussian(3, 8, rank)
    covariances = factors @ factors.conj().mT
    for own, beam in zip(covariances, slnr_beams(factors, user_power).T, strict=True):
        expected = eigh(own, np.eye(8) / user_power + covariances.sum(axis=0) - own)[1][:, -1]
        assert abs(np.vdot(beam, expected)) == pytest.approx(
            np.linalg.norm(beam) * np.linalg.norm(expected)
        )


def test_dft_slnr_follows_its_formula(gaussian):
    csi, basis = pb.Statistics.from_factors(gaussian(3, 8, 2)), dft(8, scale="sqrtn")
    gains = np.diagonal(basis.conj().T @ csi.covariances @ basis, axis1=1, axis2=2).real
    chosen = np.argmax(gains / (0.3 + gains.sum(axis=0) - gains), axis=1)
    found = DFTSLNR().design(csi, pb.Link(antennas=8, users=3, power_db=10))
    np.testing.assert_allclose(found, basis[:, chosen], atol=1e-12)


@pytest.mark.parametrize("closeness", [1, 1e-7])
def test_zero_forcing_is_the_pseudo_inverse(gaussian, closeness):
    channels = gaussian(4, 6, 3)
    channels[..., 1] = channels[..., 0] + closeness * channels[..., 1]
    expected = np.linalg.pinv(channels.conj().mT)
    np.testing.assert_allclose(zero_forcing(channels), expected, atol=1e-6 * np.abs(expected).max())


def test_zero_forcing_copes_with_weak_and_silent_users(gaussian):
    channels = gaussian(2, 4, 3) * [1, 1e-9, 0]
    gains = channels.conj().mT @ (beams := zero_forcing(channels))
    assert not beams[..., 2].any()
    np.testing.assert_allclose(gains[:, 1, :2], [[0, 1]] * 2, atol=1e-9)


@pytest.mark.parametrize(
    ("blocks", "antennas", "users"), [(50, 6, 3), (2, 3, 5), (3, 40, 24), (2, 256, 32)]
)
def test_rzf_follows_its_formula(gaussian, blocks, antennas, users):
    channels = gaussian(blocks, antennas, users)
    expected = np.linalg.solve(
        channels @ channels.conj().mT + users / 10 * np.eye(antennas), channels
    )
    found = RZF().matrix(channels, pb.Link(antennas=antennas, users=users, power_db=10))
    np.testing.assert_allclose(found, expected, atol=1e-10)


def test_trained_rzf_gains_from_allowing_for_the_error(run, rates):
    class Naive(RZF):
        name = "naive"

        def estimation_noise(self, link):
            return 0.0

    table, scenario = (
        {"name": ["rzf", "naive"], "csi": "trained"},
        {"name": "rayleigh", "antennas": 16},
    )
    results = run(
        table, plugins=[Naive], scenario=scenario, link={"power_db": 10}, top={"blocks": 200}
    )
    assert (rates(results, "rzf") > rates(results, "naive")).all()


def test_wmmse_ends_at_a_local_maximum_above_rzf(gaussian):
    channels, link = gaussian(4, 4, 3), pb.Link(antennas=4, users=3, power_db=10)
    beams = WMMSE(iterations=2000, tolerance=1e-12).design(channels, link).vectors
    for block, found, rzf in zip(channels, beams, RZF().matrix(channels, link), strict=True):
        start = (found / np.linalg.norm(found)).ravel().view(float)
        polished = minimize(
            lambda x, h=block: -sum_rate(h, x.view(complex).reshape(4, 3), 10), start
        )
        assert (
            sum_rate(block, rzf, 10)
            <= sum_rate(block, found, 10)
            == pytest.approx(-polished.fun, abs=1e-5)
        )


def test_wmmse_fills_water_on_orthogonal_channels(run):
    results = run(
        {"name": "wmmse", "tolerance": 0},
        channels=np.diag([1, 0.5])[None],
        drops=1,
        link={"power_db": 10},
    )
    np.testing.assert_allclose(results.trials["user_rates"][0], np.log2([7.5, 7.5 / 4]), rtol=1e-4)
