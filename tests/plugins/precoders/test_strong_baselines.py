import cvxpy as cp
import numpy as np
import pytest
from scipy.linalg import eigh
from scipy.optimize import minimize

import precobench as pb
from precobench_plugins.precoders.common.water_filling import water_fill
from precobench_plugins.precoders.robust.jsdm import JSDM, group_users
from precobench_plugins.precoders.robust.robust_slnr import RobustSLNR
from precobench_plugins.precoders.robust.robust_wmmse import RobustWMMSE
from precobench_plugins.precoders.textbook.greedy_zf import select_users

LINK = pb.Link(antennas=5, users=3, power_db=15)


def test_water_filling_is_the_convex_optimum():
    gains, powers = np.array([2.0, 0.5, 0.01, 0.0]), cp.Variable(4, nonneg=True)
    rate = cp.sum(cp.log(1 + cp.multiply(gains, powers)))
    cp.Problem(cp.Maximize(rate), [cp.sum(powers) <= 3]).solve()
    np.testing.assert_allclose(water_fill(gains, 3), powers.value, atol=1e-3)


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
@pytest.mark.parametrize(("antennas", "users"), [(4, 3), (3, 6), (1, 3)])
@pytest.mark.parametrize("power_db", [-5, 20])
def test_dpc_is_scored_at_the_sum_capacity_that_cvxpy_finds(
    run, gaussian, antennas, users, power_db
):
    channels = gaussian(2, antennas, users) * np.geomspace(1, 0.3, users)
    trials = run("dpc", channels=channels, drops=2, link={"power_db": power_db}).trials
    for block, found in zip(channels, trials["sum_rate"], strict=True):
        shares = cp.Variable(users, nonneg=True)
        real = [np.outer(h, h.conj()) * 10 ** (power_db / 10) for h in block.T]
        real = [np.block([[q.real, -q.imag], [q.imag, q.real]]) for q in real]
        total = np.eye(2 * antennas) + sum(shares[k] * real[k] for k in range(users))
        best = cp.Problem(cp.Maximize(cp.log_det(total)), [cp.sum(shares) <= 1]).solve(cp.CLARABEL)
        assert found == pytest.approx(best / 2 / np.log(2), abs=1e-4)
    np.testing.assert_allclose(trials["radiated_power"], 1)


def test_only_perfect_csi_may_use_dirty_paper_coding(run):
    class Hopeful(pb.ChannelPrecoder):
        name = "hopeful"

        def design(self, channels, link):
            return pb.Beams(channels, dirty_paper=True)

    results = run({"name": "hopeful", "csi": ["perfect", "trained", "lmmse"]}, plugins=[Hopeful])
    assert list(results.ranking["note"]) == ["reference: perfect CSI", "failed", "failed"]
    with pytest.raises(pb.InputError, match='only csi = "perfect"'):
        run({"name": "dpc", "csi": "lmmse"})


@pytest.mark.parametrize(("antennas", "users"), [(4, 7), (6, 4)])
@pytest.mark.parametrize("power", [0.5, 100])
def test_greedy_selection_is_the_plain_search(gaussian, antennas, users, power):
    def rate(block, chosen):
        gains = 1 / np.diag(np.linalg.inv(block[:, chosen].conj().T @ block[:, chosen])).real
        return np.log1p(water_fill(gains, power) * gains).sum()

    channels = gaussian(30, antennas, users)
    for block, found in zip(channels, select_users(channels, power), strict=True):
        chosen, reached = [], 0
        while len(chosen) < min(antennas, users):
            best, user = max(
                (rate(block, [*chosen, k]), k) for k in range(users) if k not in chosen
            )
            if best <= reached:
                break
            chosen, reached = [*chosen, user], best
        assert sorted(chosen) == np.flatnonzero(found).tolist()


@pytest.mark.parametrize(("users", "power_db"), [(4, 10), (4, 30), (20, 20)])
def test_wmmse_lies_between_greedy_zf_and_the_capacity(run, rates, gaussian, users, power_db):
    options = {"channels": gaussian(60, 4, users), "drops": 60, "link": {"power_db": power_db}}
    results = run("greedy-zf", "wmmse", "dpc", **options)
    greedy, wmmse, capacity = (rates(results, name) for name in ("greedy-zf", "wmmse", "dpc"))
    assert (greedy <= wmmse + 1e-9).all() and (wmmse <= capacity + 1e-5).all()


@pytest.fixture(params=[(), (2,)], ids=["fixed errors", "errors by block"])
def moments(gaussian, request):
    estimate = pb.Estimate(gaussian(2, 5, 3), 0.4 * gaussian(*request.param, 3, 5, 2))
    known = np.einsum("bnk,bmk->bknm", estimate.channels, estimate.channels.conj())
    return estimate, known + estimate.errors @ estimate.errors.conj().mT


def test_robust_slnr_is_the_principal_generalised_eigenvector(moments):
    estimate, seconds = moments
    for block, beams in zip(seconds, RobustSLNR().design(estimate, LINK), strict=True):
        for own, beam in zip(block, beams.T, strict=True):
            best = eigh(own, block.sum(axis=0) - own + 3 / LINK.power * np.eye(5))[1][:, -1]
            assert abs(np.vdot(best, beam)) == pytest.approx(
                np.linalg.norm(best) * np.linalg.norm(beam)
            )


def test_robust_wmmse_ends_at_a_local_maximum_above_its_start(moments):
    def rate(block, beams):
        beams = beams * np.sqrt(LINK.power) / np.linalg.norm(beams)
        heard = np.einsum("nj,knm,mj->kj", beams.conj(), block, beams).real
        return np.log((1 + heard.sum(axis=1)) / (1 + heard.sum(axis=1) - np.diag(heard))).sum()

    estimate, seconds = moments
    starts, ends = (RobustWMMSE(iterations=n).design(estimate, LINK).vectors for n in (0, 3000))
    for block, start, end in zip(seconds, starts, ends, strict=True):
        point = np.array(end).ravel().view(float)
        polished = minimize(lambda x, q=block: -rate(q, x.view(complex).reshape(5, 3)), point)
        assert rate(block, start) < rate(block, end) == pytest.approx(-polished.fun, abs=1e-5)


def test_with_no_pilots_robust_slnr_is_slnr_and_with_no_error_it_is_rzf(run, rates):
    table = {"name": "robust-slnr", "label": "{csi}", "csi": ["statistics", "perfect"]}
    results = run(table, "slnr", "rzf", top={"scoring": "monte-carlo"})
    np.testing.assert_allclose(rates(results, "statistics"), rates(results, "slnr"))
    np.testing.assert_allclose(rates(results, "perfect"), rates(results, "rzf"))


def test_jsdm_finds_separate_groups_and_keeps_them_apart(gaussian):
    spaces = gaussian(2, 12, 3)
    factors = spaces[[0, 1, 1, 0]] @ (np.eye(3) + 0.1 * gaussian(4, 3, 3))
    csi, channels = pb.Statistics.from_factors(factors), (factors @ gaussian(4, 3, 6)).T
    assert group_users(csi.covariances, 2).tolist() == [0, 1, 1, 0]
    link = pb.Link(antennas=12, users=4, power_db=80)
    beams = JSDM(csi="perfect", dominant=1).design(pb.Estimate(channels, csi=csi), link)
    np.testing.assert_allclose(channels.conj().mT @ beams, [np.eye(4)] * 6, atol=1e-5)
