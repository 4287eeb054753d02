"""How the heuristic searches score, cool and send their selections."""

from dataclasses import replace

import numpy as np
import pytest

import precobench as pb
from precobench_plugins.precoders.bs_sbf import analysis, gibbs
from precobench_plugins.precoders.bs_sbf.candidates import candidates_of_each_user
from precobench_plugins.precoders.bs_sbf.fs import ForwardStepwise, forward_stepwise
from precobench_plugins.precoders.bs_sbf.grid import angle_grid
from precobench_plugins.precoders.bs_sbf.scoring import sum_rates

LINK = pb.Link(antennas=12, users=3, power_db=15, seed=4)


@pytest.mark.parametrize("beams", [1, 2, 3])
def test_many_selections_at_once_score_as_the_closed_form(rng, beams):
    powers = rng.random((3, 10)) * (rng.random((3, 10)) < 0.6)
    selections = np.stack([rng.permutation(10)[: 3 * beams].reshape(3, -1) for _ in range(4)])
    expected = [analysis.proposition_1(powers, each, 40).sum() for each in selections]
    found = sum_rates(powers * 40 / beams * (0.75 if beams > 2 else 1), selections)
    np.testing.assert_allclose(found, expected, rtol=1e-9)


@pytest.mark.parametrize("beams", [1, 3])
def test_gibbs_takes_turns_as_it_cools_and_keeps_its_best_sample(rng, monkeypatch, beams):
    steps, redraw, scored = [], gibbs.redraw, []

    def noting(candidates, selections, noise, beta, uniform):
        steps.append((candidates._user, noise, beta))
        drawn = redraw(candidates, selections, noise, beta, uniform)
        visited.extend(selections.copy())
        visited.extend(after := selections.copy())
        after[:, candidates._user] = drawn
        return drawn

    def scoring(means, samples):
        scored.append(means)
        return sum_rates(means, samples)

    monkeypatch.setattr(gibbs, "redraw", noting)
    monkeypatch.setattr(gibbs, "sum_rates", scoring)
    powers, visited = rng.random((3, 12)) ** 3, []
    found = gibbs.Gibbs(beams=beams, sweeps=2, temperature=2, cooling=0.7).search(powers, LINK)
    each = LINK.power / 3 / beams * (0.75 if beams > 2 else 1)
    np.testing.assert_allclose(steps, [(i % 3, 1 / each, 2 * 0.7**i) for i in range(6)])
    np.testing.assert_allclose(scored[0], powers * each)
    rates = sum_rates(powers * each, np.array([found, *visited]))
    assert rates[0] == pytest.approx(rates[1:].max())


def test_a_user_whose_beams_are_all_taken_goes_where_the_others_hear_least():
    powers = np.array([[1, 1, 0, 0, 0, 0], [1, 0, 0.3, 0.4, 0, 0.9], [0, 1, 0.3, 0.1, 0.7, 0]])
    candidates, state = candidates_of_each_user(powers, 1)[0], np.array([[[5], [0], [1]]])
    assert gibbs.redraw(candidates, state, 0.1, 0.5, np.array([0.5])).tolist() == [[3]]


@pytest.mark.parametrize("beams", [1, 2, 3])
def test_fs_selects_at_one_users_power_and_sends_equation_17(gaussian, rng, beams):
    steering, gamma = gaussian(12, 10), LINK.power / 3
    for powers in rng.random((4, 3, 10)) ** 4:
        csi = pb.Statistics.from_grid(pb.AngleGrid(steering=steering, powers=powers))
        output = ForwardStepwise(beams=beams, normalize=False).design(csi, replace(LINK))
        order = np.random.default_rng(4).permutation(3)
        selection = forward_stepwise(powers, beams, gamma, order)
        heard = np.einsum("nl,nkg->kgl", steering.conj(), output.vectors)
        np.testing.assert_allclose(heard, np.eye(10)[selection] / beams**0.5, atol=1e-12)


def test_the_diagnostics_are_the_analysis_of_the_selection(rng):
    grid = pb.AngleGrid(steering=np.eye(12), powers=rng.random((3, 12)))
    selection, found = ForwardStepwise(analyze=True).select(grid, LINK)
    heard = grid.powers[:, selection[:, 0]] * LINK.power / 3
    own, rest = np.diag(heard), heard.sum(axis=1) - np.diag(heard)
    exact = pb.expected_log(heard) - pb.expected_log(heard - np.diag(own))
    gamma, limit = LINK.power / 3, analysis.high_snr_limit(grid.powers, selection, LINK.power / 3)
    assert found == pytest.approx(
        {
            "proposition_1": exact.sum(),
            "low_snr_limit": own.sum() / np.log(2),
            "high_snr_limit": limit.sum(),
            "approximation_b": np.log2(own / (1 + rest)).sum(),
            "approximation_c": np.log2(own.prod() / (1 + rest[:2].sum()) / (1 + rest[2]) / gamma),
        }
    )


def test_a_derived_grid_concentrates_every_users_share_alike(gaussian):
    for factors in gaussian(5, 3, 6, 2) * np.array([30, 1, 0.1])[:, None, None]:
        bases = [pb.ULA(6).steering((np.arange(6) + shift / 8) / 3) for shift in range(8)]
        powers = np.array([(abs(each.conj().T @ factors) ** 2).sum(axis=-1) for each in bases])
        best = ((powers / powers.sum(axis=2, keepdims=True)) ** 2).sum(axis=(1, 2)).argmax()
        grid = angle_grid(pb.Statistics.from_factors(factors))
        np.testing.assert_allclose(grid.steering, bases[best], atol=1e-12)
        np.testing.assert_allclose(grid.powers, powers[best])


@pytest.mark.parametrize(("power_db", "rule"), [(14.5, "low-snr"), (15, "high-snr")])
def test_the_rule_changes_where_one_users_power_is_10_db(rng, power_db, rule):
    grid = pb.AngleGrid(steering=np.eye(12), powers=rng.random((3, 12)))
    found = {
        each: ForwardStepwise(rule=each).select(grid, replace(LINK, power_db=power_db))[0].tolist()
        for each in ("auto", "low-snr", "high-snr")
    }
    assert found["auto"] == found[rule] and found["low-snr"] != found["high-snr"]


def test_each_chain_starts_from_fs_in_an_order_of_its_own(rng, monkeypatch):
    calls = []
    monkeypatch.setattr(
        gibbs, "forward_stepwise", lambda *a: calls.append(a) or forward_stepwise(*a)
    )
    gibbs.Gibbs(beams=2, sweeps=1, chains=6).search(rng.random((3, 12)), LINK)
    assert {call[1:3] for call in calls} == {(2, LINK.power / 3)}
    assert len(calls) == 6 and len({tuple(call[3]) for call in calls}) > 1
