"""Each stage of JSDM and of TSBF, against its definition on whole matrices."""

import itertools

import numpy as np
import pytest
from scipy.optimize import nnls

import precobench as pb
from precobench_plugins.precoders.bs_sbf_baselines.tsbf.covariance import downlink_factors
from precobench_plugins.precoders.bs_sbf_baselines.tsbf.precoder import TSBF
from precobench_plugins.precoders.robust.jsdm import JSDM, group_users


def test_groups_are_those_of_k_means_from_the_farthest_seeds(gaussian, rng):
    for factors in gaussian(12, 12, 3, 2) * rng.uniform(0.1, 3, (12, 12, 1, 1)):
        covariances = factors @ factors.conj().mT

        def distances(centres, own=covariances):
            a, b = (x / np.linalg.norm(x, axis=(1, 2), keepdims=True) for x in (own, centres))
            return np.linalg.norm(a[:, None] - b, axis=(2, 3))

        seeds, units = [0], covariances / np.linalg.norm(covariances, axis=(1, 2), keepdims=True)
        for _ in range(2):
            seeds.append(distances(units[seeds]).min(axis=1).argmax())
        group = distances(units[seeds]).argmin(axis=1)
        for _ in range(10):
            group = distances(np.stack([units[group == g].sum(0) for g in range(3)])).argmin(axis=1)
        assert group_users(covariances, 3).tolist() == group.tolist()


@pytest.mark.parametrize(("csi", "noise"), [("perfect", 0), ("trained", 0.1)])
@pytest.mark.parametrize("dominant", [0.5, 0.9, 0.999])
def test_jsdm_is_rzf_on_what_is_left_of_a_groups_own_space(gaussian, csi, noise, dominant):
    groups = np.array([0, 1, 1, 0, 1])
    factors = gaussian(2, 9, 4)[groups] * [1, 0.8, 0.5, 0.3] @ (np.eye(4) + 0.1 * gaussian(5, 4, 4))
    beliefs, channels = pb.Statistics.from_factors(factors), gaussian(2, 9, 5)
    link, estimate = pb.Link(antennas=9, users=5, power_db=10), pb.Estimate(channels, csi=beliefs)
    beams = JSDM(csi=csi, dominant=dominant).design(estimate, link)
    for inside in (groups == 0, groups == 1):
        theirs, singular, _ = np.linalg.svd(np.hstack(factors[~inside]))
        avoided = 1 + np.searchsorted(np.cumsum(singular**2), dominant * np.sum(singular**2))
        left = theirs[:, avoided:] @ theirs[:, avoided:].conj().T @ np.hstack(factors[inside])
        h = left @ np.linalg.pinv(left, rcond=1e-8) @ channels[..., inside]
        expected = np.linalg.solve(h @ h.conj().mT + 5 * (0.1 + noise) * np.eye(9), h)
        np.testing.assert_allclose(beams[..., inside], expected, atol=1e-9)


def test_the_covariance_is_the_nearest_mixture_of_waves_less_the_noise(gaussian):
    heard, downlink = (pb.ULA(8).steering(np.linspace(-1, 1, 32), each) for each in (0.9, 1))
    sampled = heard[:, [5, 21]] @ gaussian(2, 6) + 0.4 * gaussian(8, 6)
    atoms = np.ascontiguousarray(np.einsum("na,ma->anm", heard, heard.conj())).reshape(32, -1)
    target = (sampled @ sampled.conj().T - 0.3 * np.eye(8)).ravel()
    powers, distance = nnls(atoms.view(float).T, target.view(float))
    uplink = pb.UplinkSamples(factors=sampled[None], blocks=6, noise_power=0.3, carrier_ratio=0.9)
    (found,) = downlink_factors(uplink)
    assert distance > 0.1
    expected = downlink * powers @ downlink.conj().T
    np.testing.assert_allclose(found @ found.conj().T, expected, atol=1e-8)


@pytest.mark.parametrize("symbols", [3, 9])
def test_tsbf_zero_forces_the_lmmse_estimates_on_its_beams(gaussian, symbols):
    sines = [[-0.7, -0.4], [0.1, 0.3], [0.62, 0.8]]
    heard = pb.Paths(array=pb.ULA(8), sines=sines, powers=[[2, 1], [1, 0.5], [0.2, 0.3]]).factors(
        0.9
    )
    uplink = pb.UplinkSamples(factors=heard, blocks=99, noise_power=0.0, carrier_ratio=0.9)
    csi, link = pb.Statistics(_uplink=uplink), pb.Link(antennas=8, users=3, power_db=10)
    precoder = TSBF(pilots=symbols)
    pilots, received = precoder.design_pilots(csi, link), gaussian(2, symbols, 3)
    chosen = np.fft.fft(np.eye(8), norm="ortho")[:, precoder._choice.beams]
    np.testing.assert_allclose(np.linalg.svdvals(chosen.conj().T @ pilots), 1)
    training = pb.Training(pilots=(sent := 2 * pilots), received=received, csi=csi)
    beams, estimates = precoder.design(training, link).vectors, []
    for user, root in enumerate(downlink_factors(uplink)):
        cross = root @ root.conj().T @ sent
        gain = cross @ np.linalg.inv(sent.conj().T @ cross + np.eye(symbols))
        estimates.append(received[..., user] @ (chosen @ chosen.conj().T @ gain).T)
    np.testing.assert_allclose(beams, np.linalg.pinv(np.stack(estimates, 2)).conj().mT, atol=1e-9)


def test_on_a_panel_only_waves_that_can_propagate_are_fitted(gaussian):
    panel, sides = pb.Panel(2, 3), itertools.product(np.linspace(-1, 1, 12), np.linspace(-1, 1, 8))
    sines = np.array([pair for pair in sides if np.hypot(*pair) <= 1])
    heard = np.exp(-0.9j * np.pi * sines @ np.divmod(np.arange(6), 2)) / 6**0.5
    atoms = np.einsum("an,am->anm", heard, heard.conj()).reshape(len(heard), -1)
    sampled = np.array([1, -1, -1, 1, 1, -1])[:, None] + 0.3 * gaussian(6, 4)
    powers, _ = nnls(atoms.view(float).T, (sampled @ sampled.conj().T).ravel().view(float))
    uplink = pb.UplinkSamples(factors=sampled[None], blocks=4, noise_power=0, carrier_ratio=0.9)
    assert np.linalg.norm(downlink_factors(uplink, panel)[0]) ** 2 == pytest.approx(powers.sum())


def test_on_a_panel_tsbf_trains_its_users_own_beams_with_complex_pilots():
    beams = np.kron(np.fft.fft(np.eye(4)), np.fft.fft(np.eye(4)))[:, [1, 4, 7]] / 4
    uplink = pb.UplinkSamples(factors=beams.T[..., None], blocks=9, noise_power=0, carrier_ratio=1)
    link = pb.Link(antennas=16, users=3, power_db=10, array=pb.Panel(4, 4))
    pilots = TSBF(pilots=3, edge=0.3).design_pilots(pb.Statistics(_uplink=uplink), link)
    mixes = beams.conj().T @ pilots
    np.testing.assert_allclose(mixes @ mixes.conj().T, np.eye(3), atol=1e-12)
    assert abs(mixes.imag).max() > 0.1


def test_the_fit_turns_with_the_polarisations(gaussian):
    def fitted(sampled):
        uplink = pb.UplinkSamples(
            factors=sampled[None], blocks=3, noise_power=0.1, carrier_ratio=0.9
        )
        (root,) = downlink_factors(uplink, pb.Panel(1, 4, 2))
        return root @ root.conj().T

    sampled, turn = gaussian(8, 3), np.kron(np.linalg.qr(gaussian(2, 2)).Q, np.eye(4))
    np.testing.assert_allclose(
        fitted(turn @ sampled), turn @ fitted(sampled) @ turn.conj().T, atol=1e-8
    )
