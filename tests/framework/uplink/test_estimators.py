import numpy as np
import pytest

import precobench as pb
from precobench.suites.settings import UplinkSettings
from precobench.uplink.angles import PathFinder
from precobench.uplink.beliefs import beliefs_from, estimate_beliefs
from precobench.uplink.separation import separate, short_pilots
from precobench.uplink.signals import QPSK, observe

PATHS = pb.Paths(
    array=pb.ULA(32),
    sines=np.array([[-0.713, 0.102, 0.151], [0.102, 0.555, -0.291], [0.83, -0.45, 0.31]]),
    powers=np.array([[0.5, 0.3, 0.2], [0.6, 0.3, 0.1], [0.4, 0.4, 0.2]]),
)


@pytest.mark.parametrize("blocks", [3, 12])  # drawn look by look, and by Bartlett's decomposition
def test_the_sample_covariance_has_its_wishart_moments(rng, blocks):
    copies = 4000
    paths = pb.Paths(array=pb.ULA(4), sines=np.full((copies, 1), 0.4), powers=np.ones((copies, 1)))
    factors = observe(
        paths.factors(0.8), UplinkSettings(blocks=blocks, snr_db=10, carrier_ratio=0.8), rng
    ).factors
    steering = np.exp(-1j * np.pi * 0.8 * 0.4 * np.arange(4)) / 2
    truth = np.outer(steering, steering.conj()) + 0.1 * np.eye(4)
    samples = factors @ factors.conj().mT
    np.testing.assert_allclose(samples.mean(axis=0), truth, atol=0.015)
    np.testing.assert_allclose(samples.var(axis=0), 0.35**2 / blocks, rtol=0.12)


def test_off_grid_angles_and_powers_are_found_at_the_uplink_carrier(rng):
    samples = observe(
        PATHS.factors(UplinkSettings().carrier_ratio), UplinkSettings(blocks=2000, snr_db=20), rng
    )
    finder = PathFinder(PATHS.array, samples.carrier_ratio)
    for user, factor in enumerate(samples.factors):
        sines, powers = finder.find(factor, samples.blocks, samples.noise_power)
        order, true_order = np.argsort(sines), np.argsort(PATHS.sines[user])
        np.testing.assert_allclose(sines[order], PATHS.sines[user, true_order], atol=1e-3)
        np.testing.assert_allclose(powers[order], PATHS.powers[user, true_order], rtol=0.1)


def test_one_block_gives_that_blocks_own_powers():
    amplitudes = np.array([1.0, 0.5j, -0.2])
    look = PATHS.array.steering(PATHS.sines[2]) @ amplitudes
    _, powers = PathFinder(PATHS.array, 1.0).find(look[:, None], 1, 1e-8)
    np.testing.assert_allclose(np.sort(powers), [0.04, 0.25, 1], rtol=1e-3)


def test_separation_recovers_each_users_channel_from_a_short_pilot(rng, gaussian):
    pilots = short_pilots(8, None)
    assert pilots.shape == (8, 4)
    channels, data = gaussian(20, 32, 8) / np.sqrt(32), rng.choice(QPSK, (20, 8, 100))
    data[..., :4] = pilots
    for user, (looks, noise) in enumerate(
        separate(channels @ data + 0.1 * gaussian(20, 32, 100), pilots, 0.01)
    ):
        errors = np.linalg.norm(looks[:, None] - channels[:, :, user], axis=-1).min(axis=1)
        assert len(looks) >= 16 and errors.max() < 0.1 and noise == pytest.approx(1e-4, rel=0.2)


def test_truncation_drops_the_directions_with_least_total_power():
    beliefs = beliefs_from(PATHS, 2)
    np.testing.assert_allclose(beliefs.grid.steering, PATHS.array.steering([-0.713, 0.102]))
    assert np.abs(beliefs.covariances[2]).max() == 0
    assert beliefs.grid.powers[1].tolist() == [0, pytest.approx(0.6)]


@pytest.mark.parametrize("estimator", ["pilots", "semi-blind"])
def test_estimated_covariances_approach_the_downlinks(rng, estimator):
    beliefs = estimate_beliefs(PATHS, UplinkSettings(estimator=estimator, blocks=300), rng)
    truth = pb.Drop.from_paths(PATHS).beliefs.covariances
    assert np.linalg.norm(beliefs.covariances - truth) < 0.12 * np.linalg.norm(truth)
    assert np.linalg.cond(beliefs.grid.steering) < 10 and beliefs.grid.powers.shape[1] > 20


def test_gibbs_keeps_its_rate_on_estimated_beliefs(run):
    uplink = {"estimator": ["none", "pilots", "semi-blind"], "blocks": 100, "snr_db": 20}
    results = run("bs-sbf-gibbs", scenario={"name": "sparse-ula"}, top={"uplink": uplink}, drops=5)
    given, pilots, blind = results.ranking["mean"]
    assert pilots != given and pilots > 0.95 * given and blind > 0.85 * given


def test_without_paths_only_precoders_that_need_beliefs_are_skipped(run):
    scenario, top = (
        {"name": "rayleigh", "antennas": 8, "users": 2},
        {"uplink": {"estimator": "pilots"}},
    )
    (skip,) = run("slnr", "zfbf", scenario=scenario, top=top).problems.itertuples()
    assert (skip.label, skip.status) == ("slnr", "skipped") and "no paths" in skip.message
