"""Each stage of JSDM and of TSBF, against its definition on whole matrices."""

import numpy as np
import pytest
from scipy.optimize import nnls

import precobench as pb
from precobench_plugins.precoders.jsdm import JSDM, group_users
from precobench_plugins.precoders.tsbf.covariance import downlink_factors
from precobench_plugins.precoders.tsbf.precoder import TSBF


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
