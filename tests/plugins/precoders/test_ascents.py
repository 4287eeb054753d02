"""An optimiser's starts and single steps. Its end hides a slip in them, which only slows it."""

import numpy as np
import pytest
from scipy.linalg import eigh

import precobench as pb
from by_hand import radiate
from precobench_plugins.precoders.bs_sbf_baselines.slnr import SLNR
from precobench_plugins.precoders.capacity import dpc, duality
from precobench_plugins.precoders.common.water_filling import water_fill
from precobench_plugins.precoders.ergodic import max_ergodic
from precobench_plugins.precoders.ergodic.max_ergodic import MaxErgodic
from precobench_plugins.precoders.ergodic.objective import Objective
from precobench_plugins.precoders.robust import robust_wmmse
from precobench_plugins.precoders.robust.moments import SecondMoments
from precobench_plugins.precoders.robust.robust_slnr import RobustSLNR
from precobench_plugins.precoders.robust.robust_wmmse import LayeredMoments
from precobench_plugins.precoders.textbook import wmmse
from precobench_plugins.precoders.textbook.bd import BD
from precobench_plugins.precoders.textbook.greedy_zf import GreedyZF, select_users
from precobench_plugins.precoders.textbook.mrt import MRT
from precobench_plugins.precoders.textbook.rzf import RZF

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


@pytest.mark.parametrize(("each", "layers"), [(1, 1), (3, 1), (3, 2)])
def test_a_wmmse_step_is_the_textbook_step(gaussian, each, layers):
    channels, beams = gaussian(2, 6, 3, each) * [[1], [2], [0.4]], gaussian(2, 6, 3, layers)
    found = wmmse.step(channels, beams, link_of(each, weights=WEIGHTS))
    for h, v, rate, following in zip(channels, beams, *found, strict=True):
        assert rate == pytest.approx(shis_step(h, v)[0])
        np.testing.assert_allclose(following, shis_step(h, v)[1])


def test_a_step_at_prices_loads_each_antenna_by_its_price(gaussian, rng):
    h, prices = gaussian(6, 3, 2), rng.uniform(0.3, 2, 6)

    def at_cost(v):
        return v * np.sqrt(POWER / (prices @ (abs(v) ** 2).sum(axis=(1, 2))))

    v, link = gaussian(6, 3, 2), link_of(2, weights=WEIGHTS)
    (found,) = wmmse.step_at_prices(h[None], v[None], prices[None], link)
    np.testing.assert_allclose(found, at_cost(shis_step(h, at_cost(v), prices)[1]))


@pytest.mark.parametrize("each", [1, 3])
def test_wmmse_starts_from_the_precoders_that_it_names(gaussian, each):
    h, link = gaussian(2, 6, 3, each) * [[1], [2], [0.4]], link_of(each)
    starts, names = wmmse.starts(h, link), (RZF(layers=2), GreedyZF(layers=2), BD(layers=2))
    if each == 1:
        h, names = h[..., 0], (MRT(), RZF(), GreedyZF())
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


@pytest.mark.parametrize("weights", [np.ones(3), WEIGHTS])
@pytest.mark.parametrize("lead", [(), (1,)])
def test_a_robust_step_on_matrices_is_its_equations(gaussian, rng, lead, weights):
    h, errors, v = gaussian(3, 6, 3), 0.4 * gaussian(3, 6, 2), gaussian(3, 6, 2)
    rate, a, pulls, mu, prices = 0, [], [], 0, rng.uniform(0.3, 2, 6)
    v *= np.sqrt(POWER / (prices @ (abs(v) ** 2).sum(axis=(0, 2))))
    for k, c in enumerate(errors @ errors.conj().mT):

        def heard(t, k=k, c=c):
            return h[k].conj().T @ t @ h[k] + np.trace(t @ c) * np.eye(3)

        z = np.linalg.inv(np.eye(3) + heard(np.delete(v @ v.conj().mT, k, axis=0).sum(axis=0)))
        q = h[k] @ z @ h[k].conj().T + np.trace(z) * c
        w = np.eye(2) + v[k].conj().T @ q @ v[k]
        b = weights[k] * z @ heard(v[k] @ np.linalg.inv(w) @ v[k].conj().T) @ z
        a.append(h[k] @ b @ h[k].conj().T + np.trace(b) * c)
        pulls.append(weights[k] * q @ v[k] @ np.linalg.inv(w) + a[k] @ v[k])
        rate += weights[k] * np.linalg.slogdet(w).logabsdet
        mu += np.trace(b).real / POWER
    estimate = pb.Estimate(h.swapaxes(0, 1)[None], errors.reshape(*lead, 3, 6, 2))
    moments, v = LayeredMoments(estimate, link_of(3, weights=weights)), v.swapaxes(0, 1)[None]
    rates, following = moments.step(v)
    expected = at_budget(np.linalg.solve(sum(a) + mu * np.eye(6), np.array(pulls)))
    assert rates[0] == pytest.approx(rate)
    np.testing.assert_allclose(following[0], expected.swapaxes(0, 1))
    expected = np.linalg.solve(sum(a) + mu * np.diag(prices), np.array(pulls)).swapaxes(0, 1)
    (priced,) = moments.of_blocks([0]).step_at_prices(v, prices[None])
    np.testing.assert_allclose(at_budget(priced), at_budget(expected))


def test_so_is_a_robust_step_on_vectors(gaussian):
    h, errors, v = gaussian(2, 6, 3), 0.4 * gaussian(3, 6, 2), gaussian(2, 6, 3)
    rates, beams = LayeredMoments(pb.Estimate(h, errors), link_of()).step(v[..., None])
    seconds = covariances(h[..., None]) + errors @ errors.conj().mT
    for q, w, rate, following in zip(seconds, v, rates, beams, strict=True):
        heard = np.einsum("nj,knm,mj->kj", w.conj(), q, w).real
        rest, total = 1 + heard.sum(axis=1) - np.diag(heard), 1 + heard.sum(axis=1)
        a = 1 / rest - 1 / total
        loaded = np.tensordot(a, q, 1) + a.sum() / POWER * np.eye(6)
        expected = np.linalg.solve(loaded, np.einsum("knm,mk->nk", q, w) / rest)
        assert rate == pytest.approx(np.log(total / rest).sum())
        np.testing.assert_allclose(following[..., 0], at_budget(expected))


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
    moments = LayeredMoments(estimate, link)
    plain, found = (
        as_sent(robust_wmmse.RobustWMMSE(iterations=n).design(estimate, link), link, 8)
        for n in (0, 10)
    )
    expected = as_sent(RobustSLNR().design(estimate, link), link, 8)
    np.testing.assert_allclose(plain, expected)
    for _ in range(15):
        rates, plain = moments.step(plain)
    assert moments.step(found)[0].mean() > rates.mean()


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
    monkeypatch.setattr(duality, "MOST_STEPS", steps)
    for beams, gaps in (dpc.vector_beams(h, link), duality.capacity_beams(h[..., None], link)):
        assert (rate(beams) <= capacity + 1e-6).all() and (
            capacity <= rate(beams) + gaps + 1e-6
        ).all()


def test_dpc_is_no_bound_if_any_one_block_is_unfinished(gaussian, monkeypatch):
    gaps = np.r_[np.zeros(9), 1e-3]
    monkeypatch.setattr(dpc, "vector_beams", lambda channels, _: (channels, gaps))
    with pytest.raises(pb.Skip, match="has not converged"):
        dpc.DPC().design(gaussian(10, 6, 3), link_of())


@pytest.mark.parametrize(("each", "antennas"), [(1, 2), (1, 6), (2, 4)])
def test_weights_shape_the_starts_and_a_crowd_starts_from_mrt(gaussian, each, antennas):
    h, link = gaussian(8, antennas, 3, each), link_of(each, antennas, weights=WEIGHTS)
    left, singular, _ = np.linalg.svd(h.swapaxes(1, 2), full_matrices=False)
    modes = (left * singular[..., None, :]).swapaxes(1, 2).reshape(8, antennas, -1)
    weights = np.outer(WEIGHTS, np.ones(each)).ravel()
    if each == 1:
        mrt, rzf, greedy = wmmse.starts(h, link)[..., 0]
    else:
        rzf, greedy, mrt = wmmse.starts(h, link).reshape(3, *modes.shape)
    duals = np.linalg.pinv(modes * (chosen := select_users(modes, POWER, weights))[:, None])
    gains = chosen / (abs(duals) ** 2).sum(axis=2).clip(1e-99)
    expected = [weights ** (each == 1), weights, water_fill(gains, POWER, weights)]
    for start, powers in zip((mrt, rzf, greedy), expected, strict=True):
        found = (abs(start) ** 2).sum(axis=1)
        shares = [x / x.sum(axis=-1, keepdims=True) for x in (found, powers)]
        np.testing.assert_allclose(shares[0] - shares[1], 0, atol=1e-9)


def test_wmmse_keeps_the_best_end_and_waits_for_a_start_that_can_catch_up():
    def step(channels, state, link):  # a state is a rate, and what each step adds to it
        return state[:, 0], state + state[:, 1:] * [1, 0]

    starts = np.array([[[10, 0.01], [1, 0.5]], [[1, 1], [9, 0]], [[5, 0], [3, -1]]])
    found = wmmse.WMMSE(iterations=12)._ascend(step, np.zeros(2), starts, link_of())
    np.testing.assert_allclose(found, [[13, 1], [9, 0]])


@pytest.mark.parametrize("limit", [1, 1.4])
def test_the_antennas_prices_move_by_their_rule_and_the_best_step_is_kept(gaussian, limit):
    channels, link = (
        gaussian(40, 4, 3, 1),
        link_of(antennas=4, weights=WEIGHTS, antenna_limit=limit),
    )
    starts, most = np.linalg.pinv(channels[..., 0]).conj().mT[..., None], link.antenna_power
    found = wmmse.ascend_per_antenna(channels, starts, link, 5, 0)
    for h, v, best in zip(channels, map(at_budget, starts), found, strict=True):
        prices, floor, met = np.ones(4), 1, []
        for _ in range(5):
            powers = (abs(v) ** 2).sum(axis=(1, 2))
            load = max(powers.sum() / POWER, powers.max() / most)
            met.append((shis_step(h, v / load**0.5)[0], v))
            floor *= np.sqrt(powers.sum() / POWER)
            prices = np.maximum(floor, prices * np.sqrt(powers / most))
            costs = prices * POWER / (floor * POWER + (prices - floor).sum() * most)
            roots = np.sqrt(costs)[:, None, None]
            inside = np.linalg.lstsq((h / roots)[..., 0], (v * roots)[..., 0])[0]
            v = shis_step(h / roots, at_budget((h / roots)[..., 0] @ inside)[..., None])[1] / roots
        np.testing.assert_allclose(best, max(met, key=lambda pair: pair[0])[1])


def test_momentum_is_nesterovs_and_starts_again_after_a_loss(gaussian):
    rates, stepped, given = [1, 2, 3, 2, 2.5, 4, 5, 6], gaussian(8, 1, 6, 3, 1), []

    def step(beams):
        given.append(beams)
        return np.array([rates[len(given) - 1]]), stepped[len(given) - 1]

    rate, best = robust_wmmse.RobustWMMSE(iterations=7)._climb(
        step, gaussian(1, 6, 3, 1), link_of()
    )
    for n, momentum in enumerate([0, 1 / 4, 2 / 5, 0, 0, 0, 1 / 4]):
        expected = stepped[n] + momentum * (stepped[n] - stepped[n - 1])
        np.testing.assert_allclose(given[n + 1], at_budget(expected))
    assert rate == 6 and np.array_equal(best, given[7])


def test_on_matrices_each_block_keeps_the_better_robust_start(gaussian):
    h = gaussian(6, 6, 3, 2) * np.geomspace(0.05, 3, 6)[:, None, None, None]
    estimate, link = pb.Estimate(h, 0.3 * gaussian(3, 6, 6)), link_of(2)
    moments = LayeredMoments(estimate, link)
    rates = np.array([moments.step(start)[0] for start in moments.starts()])
    found = as_sent(robust_wmmse.RobustWMMSE(iterations=0).design(estimate, link), link, 6)
    np.testing.assert_allclose(moments.step(found)[0], rates.max(axis=0))
    favoured = (abs(moments.starts()[1]) ** 2).sum(axis=(1, 3)).argmax(axis=1)
    strengths = (abs(h) ** 2).sum(axis=(1, 3)) + 2 * (abs(estimate.errors) ** 2).sum(axis=(1, 2))
    assert favoured.tolist() == strengths.argmax(axis=1).tolist()


@pytest.mark.parametrize("weights", [np.ones(3), np.array([1, 0.1, 0.3])])
def test_max_ergodic_starts_from_slnr_with_powers_as_the_weights(gaussian, monkeypatch, weights):
    monkeypatch.setattr(MaxErgodic, "_ascend", lambda self, objective, start, power: (start, 0))
    csi, link = pb.Statistics.from_factors(gaussian(3, 6, 2)), link_of(weights=weights)
    found = as_sent(MaxErgodic().design(csi, link), link, None)
    expected = as_sent(pb.Beams(SLNR().design(csi, link), shares=weights), link, None)
    np.testing.assert_allclose(covariances(found), covariances(expected), atol=1e-9)


def test_the_ergodic_objective_is_accurate_beside_a_far_stronger_user(gaussian):
    factors, beams = gaussian(3, 5, 2) * np.array([1e3, 1, 0.1])[:, None, None], gaussian(5, 3)
    found, _ = Objective(factors, POWER, fair=False)(beams)
    assert found == pytest.approx(pb.ergodic_rates(factors, at_budget(beams)).sum(), rel=1e-10)


@pytest.mark.parametrize("weights", [np.ones(3), np.array([1, 0.6, 0.3])])
def test_a_dpc_step_water_fills_against_the_others_and_takes_the_best_stride(
    gaussian, monkeypatch, weights
):
    def capacity(q):
        totals = np.eye(4) + (h @ q @ h.conj().mT).cumsum(axis=0)
        return np.linalg.slogdet(totals).logabsdet @ falls, totals

    h, falls = gaussian(3, 4, 2) * np.array([0.5, 1, 2])[:, None, None], -np.diff([*weights, 0])
    q = np.array([np.eye(2) * POWER / 6] * 3)
    for steps in (1, 2, 3):
        inverses = np.linalg.inv(capacity(q)[1])
        slopes = (
            h.conj().mT
            @ [np.tensordot(falls[k:], inverses[k:], 1) / weights[k] for k in range(3)]
            @ h
        )
        gains, axes = np.linalg.eigh(np.linalg.solve(np.eye(2) - slopes @ q, slopes))
        powers = water_fill(gains.ravel(), POWER, weights.repeat(2)).reshape(3, 1, 2)
        move = axes * powers @ axes.conj().mT - q
        q = max(
            (q + stride * move for stride in (1, 1 / 2, 1 / 3, 1 / 4)), key=lambda x: capacity(x)[0]
        )
        monkeypatch.setattr(duality, "MOST_STEPS", steps)
        found, _ = duality.uplink_covariances(h.swapaxes(0, 1)[None], POWER, weights)
        np.testing.assert_allclose(found[0], q, atol=1e-9)


def test_max_ergodic_is_nudged_off_a_start_where_users_are_mirror_images(gaussian, monkeypatch):
    starts = []

    def climb(objective, start, steps):
        starts.append(start)
        return start, 0, 1

    monkeypatch.setattr(max_ergodic, "_climb", climb)
    own, swap = gaussian(16, 8), np.eye(16)[::-1]
    factors = np.linalg.qr(gaussian(16, 16)).Q @ np.array([own, swap @ own])
    for each in (factors, factors * np.array([1, 1 + 1e-6])[:, None, None]):
        MaxErgodic().design(pb.Statistics.from_factors(each), link_of(antennas=16, users=2))
    np.testing.assert_allclose(np.linalg.norm(starts, axis=(1, 2)) ** 2, POWER)
    nudged, plain = (np.linalg.norm(start, axis=0) for start in starts)
    assert plain[0] == pytest.approx(plain[1]) and nudged[0] != pytest.approx(nudged[1])
    beams = 7 * gaussian(200, 2)
    moved = np.linalg.norm(max_ergodic._nudged(beams) - beams, axis=0)
    np.testing.assert_allclose(moved, 0.1 * np.linalg.norm(beams, axis=0), rtol=0.15)


def test_a_round_that_loses_ends_the_ergodic_ascent_where_it_was(gaussian, monkeypatch):
    objective, start = Objective(gaussian(3, 5, 2), POWER, fair=False), at_budget(gaussian(5, 3))
    lower = 0.9 * objective(start)[0]
    monkeypatch.setattr(max_ergodic, "_climb", lambda *_: (gaussian(5, 3), lower, 2))
    found, steps = MaxErgodic()._ascend(objective, start, POWER)
    assert steps == 2 and np.allclose(found, start)


def test_one_block_with_too_many_layers_rules_out_block_diagonalisation(gaussian):
    h, link = gaussian(3, 4, 3, 2), link_of(2, antennas=4)
    h[1:, :, 1:] = 0
    with pytest.raises(pb.Skip, match="6 layers apart on 4 antennas"):
        BD().design(h, link)
    together, alone = (wmmse.starts(each, link)[:, 0] for each in (h, h[:1]))
    np.testing.assert_allclose(together, alone, atol=1e-12)


def test_users_are_equal_if_their_own_beams_reach_them_with_one_power(gaussian):
    factors, beams = gaussian(3, 5, 2), gaussian(5, 3)
    heard = np.linalg.norm(np.einsum("knr,nk->kr", factors.conj(), beams), axis=1)
    assert max_ergodic._has_equal_users(factors, beams / heard * [2, 1, 2])
    assert not max_ergodic._has_equal_users(factors, beams / heard * [2, 1, 3])


def test_a_dpc_stride_reports_what_it_gains(gaussian):
    white, root, strides = gaussian(1, 1, 3, 2), gaussian(2, 2), np.array([0, 1, 0.5])
    move = root @ root.conj().T
    _, rise = duality._best_step([white], [0.7], move[None, None], strides)
    gain = np.linalg.slogdet(np.eye(3) + white[0, 0] @ move @ white[0, 0].conj().T).logabsdet
    assert rise == pytest.approx([0.7 * gain])


def test_wmmse_gives_up_a_start_that_cannot_catch_the_best():
    climbing = []

    def step(channels, state, link):
        climbing.append(len(state))
        return state[:, 0], state + state[:, 1:] * [1, 0]

    starts = np.array([[[10, 0.01]], [[8, 0.01]], [[1, 0.01]]])
    wmmse.WMMSE(iterations=4)._ascend(step, np.zeros(1), starts, link_of())
    assert climbing == [3, 3, 1, 1, 1]
