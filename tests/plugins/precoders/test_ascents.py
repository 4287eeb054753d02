"""An optimiser's starts and single steps. Its end hides a slip in them, which only slows it."""

import numpy as np
import pytest
from scipy.linalg import eigh

import precobench as pb
from precobench.referee.transmission import radiate
from precobench_plugins.precoders import dpc, robust_wmmse, wmmse
from precobench_plugins.precoders.bd import BD
from precobench_plugins.precoders.ergodic_objective import Objective
from precobench_plugins.precoders.greedy_zf import GreedyZF
from precobench_plugins.precoders.layered import dpc as layered_dpc
from precobench_plugins.precoders.layered import per_antenna
from precobench_plugins.precoders.layered import wmmse as layered_wmmse
from precobench_plugins.precoders.layered.robust import LayeredMoments
from precobench_plugins.precoders.max_ergodic import MaxErgodic
from precobench_plugins.precoders.mrt import MRT
from precobench_plugins.precoders.robust_slnr import RobustSLNR
from precobench_plugins.precoders.rzf import RZF
from precobench_plugins.precoders.second_moments import SecondMoments

POWER, WEIGHTS = 10.0, np.array([1, 0.3, 0.6])


def link_of(each=1, antennas=6, **options):
    sizes = {"antennas": antennas, "users": 3, "user_antennas": each, "layers": min(each, 2)}
    return pb.Link(power_db=10, **sizes | options)


def at_budget(beams):
    return beams * POWER**0.5 / np.linalg.norm(beams)


def covariances(beams):
    return np.einsum("...nkl,...mkl->...knm", beams, beams.conj())


def as_sent(output, link, blocks=1):
    return radiate(output, link, blocks, layered=link.user_antennas > 1).scaled()


def shis_step(h, v, prices=1):
    """The weighted rate, and the next V, from the receivers and their mean squared errors."""
    rate, total, pulls, trace = 0, 0, [], 0
    for k, weight in enumerate(WEIGHTS):
        heard, own = h[:, k].conj().T @ v.reshape(len(v), -1), h[:, k].conj().T @ v[:, k]
        u = np.linalg.solve(np.eye(len(own)) + heard @ heard.conj().T, own)
        w = np.linalg.inv(np.eye(own.shape[1]) - u.conj().T @ own)
        rate, d = rate + weight * np.linalg.slogdet(w).logabsdet, weight * u @ w @ u.conj().T
        total, trace = total + h[:, k] @ d @ h[:, k].conj().T, trace + np.trace(d).real
        pulls.append(weight * h[:, k] @ u @ w)
    following = np.linalg.solve(total + trace / POWER * prices * np.eye(len(v)), np.array(pulls))
    return rate, at_budget(following.swapaxes(0, 1))


def test_a_wmmse_step_on_the_gram_matrix_is_the_textbook_step(gaussian):
    channels, mixes = gaussian(2, 6, 3) * [1, 2, 0.4], gaussian(2, 3, 3)
    found = wmmse._step(channels.conj().mT @ channels, mixes, link_of(weights=WEIGHTS))
    for h, mix, rate, following in zip(channels, mixes, *found, strict=True):
        expected = shis_step(h[..., None], at_budget(h @ mix)[..., None])
        assert rate == pytest.approx(expected[0])
        np.testing.assert_allclose(at_budget(h @ following), expected[1][..., 0])


def test_so_is_a_step_on_matrices(gaussian):
    channels, beams = gaussian(2, 6, 3, 3), gaussian(2, 6, 3, 2)
    found = layered_wmmse.step(channels, beams, link_of(3, weights=WEIGHTS))
    for h, v, rate, following in zip(channels, beams, *found, strict=True):
        assert rate == pytest.approx(shis_step(h, v)[0])
        np.testing.assert_allclose(following, shis_step(h, v)[1])


def test_a_step_at_prices_loads_each_antenna_by_its_price(gaussian, rng):
    h, prices = gaussian(6, 3, 2), rng.uniform(0.3, 2, 6)

    def at_cost(v):
        return v * np.sqrt(POWER / (prices @ (abs(v) ** 2).sum(axis=(1, 2))))

    v, link = gaussian(6, 3, 2), link_of(2, weights=WEIGHTS)
    (found,) = per_antenna._step_at_prices(h[None], v[None], prices[None], link)
    np.testing.assert_allclose(found, at_cost(shis_step(h, at_cost(v), prices)[1]))


@pytest.mark.parametrize("each", [1, 3])
def test_wmmse_starts_from_the_precoders_that_it_names(gaussian, each):
    h, link = gaussian(2, 6, 3, each) * [[1], [2], [0.4]], link_of(each)
    if each == 1:
        h, names = h[..., 0], (MRT(), RZF(), GreedyZF())
        starts = (h @ wmmse._starts(h, h.conj().mT @ h, link))[..., None]
    else:
        names = RZF(layers=2), GreedyZF(layers=2), BD(layers=2)
        starts = layered_wmmse.starts(h, link)
    for precoder, start in zip(names, starts, strict=True):
        expected = covariances(as_sent(precoder.design(h, link), link, 2))
        found = covariances(np.stack([at_budget(block) for block in start]))
        np.testing.assert_allclose(found, expected, atol=1e-9)


@pytest.mark.parametrize("kind", ["plain", "limited", "robust"])
def test_a_users_layers_do_not_disturb_each_other_and_the_strongest_is_first(gaussian, kind):
    h, link = gaussian(1, 6, 3, 2), link_of(2, antenna_limit=1 if kind == "limited" else None)
    if kind == "robust":
        estimate = pb.Estimate(h, 0.1 * gaussian(3, 6, 2))
        output = robust_wmmse.RobustWMMSE(iterations=3).design(estimate, link)
    else:
        output = wmmse.WMMSE(iterations=3).design(h, link)
    (beams,) = as_sent(output, link)
    if kind == "limited":
        beams = output.vectors[0]
    for k in range(3):
        gains = np.einsum("nm,njl->mjl", h[0, :, k].conj(), beams)
        others = np.delete(gains, k, axis=1).reshape(2, -1)
        own, rest = gains[:, k], np.eye(2) + others @ others.conj().T
        sinr = own.conj().T @ np.linalg.solve(rest, own)
        np.testing.assert_allclose(sinr, np.diag(np.linalg.eigvalsh(sinr)[::-1]), atol=1e-9)


@pytest.mark.parametrize("lead", [(), (1,)])
def test_a_robust_step_on_matrices_is_its_equations(gaussian, lead):
    h, errors, v = gaussian(3, 6, 3), 0.4 * gaussian(3, 6, 2), gaussian(3, 6, 2)
    rate, a, pulls, mu = 0, [], [], 0
    for k, c in enumerate(errors @ errors.conj().mT):

        def heard(t, k=k, c=c):
            return h[k].conj().T @ t @ h[k] + np.trace(t @ c) * np.eye(3)

        z = np.linalg.inv(np.eye(3) + heard(np.delete(v @ v.conj().mT, k, axis=0).sum(axis=0)))
        q = h[k] @ z @ h[k].conj().T + np.trace(z) * c
        w = np.eye(2) + v[k].conj().T @ q @ v[k]
        b = z @ heard(v[k] @ np.linalg.inv(w) @ v[k].conj().T) @ z
        a.append(h[k] @ b @ h[k].conj().T + np.trace(b) * c)
        pulls.append(q @ v[k] @ np.linalg.inv(w) + a[k] @ v[k])
        rate, mu = rate + np.linalg.slogdet(w).logabsdet, mu + np.trace(b).real / POWER
    estimate = pb.Estimate(h.swapaxes(0, 1)[None], errors.reshape(*lead, 3, 6, 2))
    rates, following = LayeredMoments(estimate, link_of(3)).step(v.swapaxes(0, 1)[None])
    expected = at_budget(np.linalg.solve(sum(a) + mu * np.eye(6), np.array(pulls)))
    assert rates[0] == pytest.approx(rate)
    np.testing.assert_allclose(following[0], expected.swapaxes(0, 1))


def test_so_is_a_robust_step_on_vectors(gaussian):
    h, errors, v = gaussian(2, 6, 3), 0.4 * gaussian(3, 6, 2), gaussian(2, 6, 3)
    rates, beams = robust_wmmse._step(SecondMoments(pb.Estimate(h, errors), POWER), v, link_of())
    seconds = covariances(h[..., None]) + errors @ errors.conj().mT
    for q, w, rate, following in zip(seconds, v, rates, beams, strict=True):
        heard = np.einsum("nj,knm,mj->kj", w.conj(), q, w).real
        rest, total = 1 + heard.sum(axis=1) - np.diag(heard), 1 + heard.sum(axis=1)
        a = 1 / rest - 1 / total
        loaded = np.tensordot(a, q, 1) + a.sum() / POWER * np.eye(6)
        expected = np.linalg.solve(loaded, np.einsum("knm,mk->nk", q, w) / rest)
        assert rate == pytest.approx(np.log(total / rest).sum())
        np.testing.assert_allclose(following, at_budget(expected))


def test_the_robust_starts_are_slnr_and_the_strongest_users_modes(gaussian):
    h, errors = gaussian(1, 6, 3, 3) * [[1], [2], [0.5]], 0.5 * gaussian(3, 6, 2)
    slnr, favoured = LayeredMoments(pb.Estimate(h, errors), link_of(3)).starts()
    seconds = covariances(h[0]) + 3 * errors @ errors.conj().mT
    for k, own in enumerate(seconds):
        best = eigh(own, seconds.sum(axis=0) - own + 9 / POWER * np.eye(6))[1][:, -2:, None]
        expected = covariances((best / np.linalg.norm(best, axis=0)).mT)[0] * POWER / 6
        np.testing.assert_allclose(covariances(slnr[0])[k], expected, atol=1e-9)
    expected = covariances(eigh(seconds[1])[1][:, None, -2:])[0] * POWER / 2
    np.testing.assert_allclose(covariances(favoured[0])[1], expected, rtol=0.01)


def test_momentum_takes_the_robust_ascent_further_than_plain_steps(gaussian):
    estimate, link = pb.Estimate(gaussian(8, 4, 3), 0.4 * gaussian(3, 4, 2)), link_of(antennas=4)
    moments = SecondMoments(estimate, POWER)
    plain, found = (
        as_sent(robust_wmmse.RobustWMMSE(iterations=n).design(estimate, link), link, 8)[..., 0]
        for n in (0, 10)
    )
    expected = as_sent(RobustSLNR().design(estimate, link), link, 8)[..., 0]
    np.testing.assert_allclose(plain, expected)
    for _ in range(15):
        rates, plain = robust_wmmse._step(moments, plain, link)
    assert robust_wmmse._step(moments, found, link)[0].mean() > rates.mean()


def test_an_error_is_dropped_only_if_no_user_could_hear_it(gaussian):
    errors = np.linalg.qr(gaussian(3, 6, 3)).Q * [1, 0, 1e-4]
    errors[1, :, 1] = 0.015 / 6**0.5
    kept = SecondMoments(pb.Estimate(gaussian(1, 6, 3), errors), POWER).errors
    np.testing.assert_array_equal(kept, errors[..., :2])


@pytest.mark.parametrize("fair", [False, True])
@pytest.mark.parametrize("rank", [2, 5])
def test_the_ergodic_objective_and_its_slope_follow_the_weights(gaussian, fair, rank):
    factors, beams, move = gaussian(3, 5, rank), gaussian(5, 3), 1e-6 * gaussian(5, 3)

    def value(at):
        rates = pb.ergodic_rates(factors, at_budget(at))
        return np.prod(rates**WEIGHTS) ** (1 / WEIGHTS.sum()) if fair else rates @ WEIGHTS

    found, gradient = Objective(factors, POWER, fair=fair, weights=WEIGHTS)(beams)
    slope = (value(beams + move) - value(beams - move)) / 2
    assert found == pytest.approx(value(beams))
    assert np.vdot(gradient, move).real == pytest.approx(slope, rel=1e-5)


def test_a_beams_stiffness_is_the_harm_of_a_faint_beam_to_the_other_users(gaussian):
    factors, beams, probe = gaussian(3, 5, 2), at_budget(gaussian(5, 3)), gaussian(5)
    roots = Objective(factors, POWER, fair=False, weights=WEIGHTS).preconditioners(beams)
    with_silent = np.concatenate([factors, 0 * factors[:1]])
    before, after = (
        pb.ergodic_rates(with_silent, np.c_[beams, size * probe])[:3] for size in (0, 1e-4)
    )
    harms = WEIGHTS * (before - after) / 1e-8
    loading = WEIGHTS.sum() / np.log(2) / POWER * np.vdot(probe, probe).real
    found = np.linalg.norm(np.linalg.inv(roots) @ probe, axis=1) ** 2
    np.testing.assert_allclose(found, harms.sum() - harms + loading, rtol=1e-4)


@pytest.mark.parametrize("objective", ["sum-rate", "proportional-fair"])
def test_max_ergodic_ends_where_no_small_move_gains(gaussian, objective):
    csi, link = pb.Statistics.from_factors(gaussian(3, 6, 2)), link_of(weights=WEIGHTS)
    output = MaxErgodic(objective=objective, tolerance=1e-9).design(csi, link)
    beams = as_sent(output, link, None)[..., 0]

    def value(at):
        rates = pb.ergodic_rates(csi.factors, at_budget(at))
        return (rates if objective == "sum-rate" else np.log(rates)) @ WEIGHTS

    for move in 1e-4 * gaussian(4, 6, 3):
        assert max(value(beams + move), value(beams - move)) < value(beams) + 1e-8


@pytest.mark.parametrize("steps", [1, 2, 5])
def test_the_gap_of_an_unfinished_dpc_still_covers_the_capacity(gaussian, monkeypatch, steps):
    h, link = gaussian(10, 2, 3) * [1, 0.7, 0.3], link_of(antennas=2)

    def rate(beams):
        output = pb.Beams(beams.reshape(h.shape), as_sent=True, dirty_paper=True)
        return radiate(output, link, 10).rates(h).sum(axis=1) * np.log(2)

    capacity = rate(dpc.vector_beams(h, link)[0])
    for module in (dpc, layered_dpc):
        monkeypatch.setattr(module, "_MOST_STEPS", steps)
    for beams, gaps in (dpc.vector_beams(h, link), layered_dpc.capacity_beams(h[..., None], link)):
        assert (rate(beams) <= capacity + 1e-6).all() and (
            capacity <= rate(beams) + gaps + 1e-6
        ).all()


def test_dpc_is_no_bound_if_any_one_block_is_unfinished(gaussian, monkeypatch):
    gaps = np.r_[np.zeros(9), 1e-3]
    monkeypatch.setattr(dpc, "vector_beams", lambda channels, _: (channels, gaps))
    with pytest.raises(pb.Skip, match="has not converged"):
        dpc.DPC().design(gaussian(10, 6, 3), link_of())
