"""Ascents that a poor start would leave far from the top."""

import numpy as np
import pytest
from scipy.special import exp1

import precobench as pb
from precobench.reports.notes import notes
from precobench_plugins.precoders.ergodic.several_antennas import simulated_rates
from precobench_plugins.precoders.robust import robust_wmmse
from precobench_plugins.precoders.robust.robust_wmmse import RobustWMMSE
from precobench_plugins.precoders.textbook.wmmse import WMMSE

WHITE = {"name": "rayleigh", "antennas": 16, "users": 4}


def blind_shares(factors, power_db, **parameters):
    users, antennas, _ = factors.shape
    estimate = pb.Estimate(np.zeros((1, antennas, users), dtype=complex), factors)
    link = pb.Link(antennas=antennas, users=users, power_db=power_db)
    return RobustWMMSE(**parameters).design(estimate, link).shares[0] / link.power


@pytest.mark.parametrize(("power_db", "iterations"), [(0, 20), (30, 20), (30, 200), (60, 20)])
def test_on_white_channels_the_first_user_gets_all_the_power(power_db, iterations):
    white = np.tile(np.eye(16, dtype=complex) / 4, (4, 1, 1))
    found = blind_shares(white, power_db, iterations=iterations)
    np.testing.assert_allclose(found, [1, 0, 0, 0], atol=1e-6)


@pytest.mark.parametrize("gain", [1, 0.5])
def test_of_two_pairs_of_twins_one_of_each_is_served(gaussian, gain):
    paths = np.linalg.qr(gaussian(6, 2)).Q.T * [[1], [gain]]
    found = blind_shares(paths[[0, 0, 1, 1], :, None], 30)
    np.testing.assert_allclose(found, [0.5, 0, 0.5, 0], atol=0.03)


def test_a_tie_that_is_no_saddle_changes_nothing(gaussian, monkeypatch):
    paths = np.linalg.qr(gaussian(6, 3)).Q.T[..., None]
    found = blind_shares(paths, 30)
    monkeypatch.setattr(robust_wmmse, "off_the_saddle", lambda *_: [])
    np.testing.assert_array_equal(found, blind_shares(paths, 30))
    np.testing.assert_allclose(found, 1 / 3)


def test_wmmse_serves_one_of_the_users_with_the_same_channel(gaussian):
    channels, link = gaussian(1, 6, 1).repeat(4, axis=2), pb.Link(antennas=6, users=4, power_db=30)
    shares = WMMSE().design(channels, link).shares[0]
    np.testing.assert_allclose(shares / shares.sum(), [1, 0, 0, 0], atol=1e-6)


@pytest.mark.parametrize("csi", [{"name": "rvq", "bits": 4}, {"name": "noisy", "error": 0.5}])
def test_from_the_statistical_beams_feedback_is_no_worse_than_none(run, rates, csi):
    entry = {"name": "robust-wmmse", "csi": csi | {"decoding": "conditional"}}
    results = run(
        entry | {"label": "none", "csi": "statistics"},
        entry | {"label": "default"},
        entry | {"label": "further", "further_starts": "statistics"},
        scenario={"users": 4, "paths": 2},
        link={"power_db": 60, "coherence": 10**6},
        top={"seed": 7},
    )
    none, default, further = (rates(results, each) for each in ("none", "default", "further"))
    assert default[2] < none[2] - 5 and (further > none).all()


def test_the_simulated_rate_of_one_user_is_that_of_its_combined_antennas(gaussian):
    factors, beam = gaussian(1, 5, 3), gaussian(5, 1)
    link = pb.Link(antennas=5, users=1, power_db=10, user_antennas=2)
    snr = 10 * np.linalg.norm(factors[0].conj().T @ beam) ** 2 / np.linalg.norm(beam) ** 2
    exact = (1 + (1 - 1 / snr) * np.exp(1 / snr) * exp1(1 / snr)) / np.log(2)
    assert simulated_rates(factors, beam, link)[0] == pytest.approx(exact, abs=0.2)


def test_max_ergodic_keeps_users_whose_antennas_cancel_the_others(run, rates):
    results = run(
        {"name": "max-ergodic", "further_starts": "selection"},
        "bs-sbf-anneal",
        scenario=WHITE | {"user_antennas": 4},
        link={"power_db": 30},
        drops=1,
    )
    assert rates(results, "max-ergodic") == pytest.approx(rates(results, "bs-sbf-anneal"), rel=0.05)
    assert "optimises the rate of users with one antenna" in notes(results._suites[0])[-1]
