import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize

import precobench as pb
from precobench_plugins.precoders.common.water_filling import water_fill


def weighted(results, label):
    return results.trials.query("label == @label")["weighted_sum_rate"].to_numpy()


def log_det(matrix):
    return (
        cp.log_det(
            cp.bmat([[cp.real(matrix), -cp.imag(matrix)], [cp.imag(matrix), cp.real(matrix)]])
        )
        / 2
    )


def test_weighted_water_filling_agrees_with_cvxpy(rng):
    gains, weights, powers = rng.exponential(size=6), rng.random(6), cp.Variable(6, nonneg=True)
    goal = cp.Maximize(weights @ cp.log1p(cp.multiply(gains, powers)))
    cp.Problem(goal, [cp.sum(powers) <= 3]).solve()
    np.testing.assert_allclose(water_fill(gains, 3.0, weights), powers.value, atol=1e-3)


@pytest.mark.parametrize("each, weights", [(1, [1, 3, 2]), (2, [0.5, 0.5, 2]), (1, [0.2, 1, 4])])
@pytest.mark.parametrize("power_db", [0, 20])
def test_dpc_reaches_the_weighted_capacity(run, gaussian, each, weights, power_db):
    h, order, power = gaussian(3, 3, each), np.argsort(weights)[::-1], 10 ** (power_db / 10)
    uplink = [cp.Variable((each, each), hermitian=True) for _ in order]
    heard = np.cumsum([h[:, k] @ uplink[k] @ h[:, k].conj().T for k in order])
    falls = -np.diff(np.take(weights, order), append=0)
    goal = sum(
        fall * log_det(np.eye(3) / power + some) for fall, some in zip(falls, heard, strict=True)
    )
    limits = [cp.real(sum(map(cp.trace, uplink))) <= 1, *(q >> 0 for q in uplink)]
    nats = cp.Problem(cp.Maximize(goal), limits).solve(cp.SCS, eps=1e-7) + 3 * max(
        weights
    ) * np.log(power)
    link = {"power_db": power_db, "weights": weights}
    results = run("dpc", "wmmse", channels=h[None, None], drops=1, link=link)
    assert weighted(results, "dpc")[0] == pytest.approx(nats / np.log(2), abs=1e-3)
    assert 0.5 < results.ranking.set_index("label")["share_of_capacity"]["wmmse"] <= 1 + 1e-6


def best_by_search(h, weights, power, limit, rng):
    """The weighted sum rate of linear beams, by SLSQP from several starts."""

    def beams(x):
        return x.view(complex).reshape(h.shape) * np.sqrt(power)

    def loss(x):
        heard = abs(h.conj().T @ beams(x)) ** 2
        return -np.log2((1 + heard.sum(1)) / (1 + heard.sum(1) - heard.diagonal())) @ weights

    def room(x):
        powers = (abs(beams(x)) ** 2).sum(axis=1) / power
        return np.append(limit / len(h) - powers, 1 - powers.sum())

    starts = 0.2 * rng.standard_normal((8, 2 * h.size))
    return -min(minimize(loss, x, constraints={"type": "ineq", "fun": room}).fun for x in starts)


@pytest.mark.parametrize("limit", ["unlimited", 1, 1.3])
@pytest.mark.parametrize("power_db", [5, 25])
def test_wmmse_does_as_well_as_a_general_solver(run, gaussian, rng, limit, power_db):
    h, weights = gaussian(4, 3), [1, 3, 0.5]
    link = {"power_db": power_db, "weights": weights, "antenna_limit": limit}
    results = run("wmmse", channels=h[None], drops=1, link=link)
    best = best_by_search(
        h, weights, 10 ** (power_db / 10), 4 if limit == "unlimited" else limit, rng
    )
    assert weighted(results, "wmmse")[0] == pytest.approx(best, rel=0.01)


@pytest.mark.parametrize("name, each", [("max-ergodic", 1), ("wmmse", 1), ("wmmse", 2)])
def test_following_the_weights_beats_ignoring_them(run, name, each):
    weights, scenario = [8, 1, 1, 0, 2, 1], {"antennas": 8, "users": 6, "user_antennas": each}
    plain = np.stack(run(name, scenario=scenario).trials["user_rates"]) @ weights
    results = run(name, scenario=scenario, link={"weights": weights})
    assert (weighted(results, name) > 1.05 * plain).all()
    assert np.stack(results.trials["user_rates"])[:, 3].max() < 1e-3
    assert "weighted sum rate" in repr(results)


def test_the_published_capacity_under_a_limit_on_each_antenna(run, rates, root):
    row = pd.read_csv(root / "tests/data/published.csv").set_index("id").loc["pham-papc-2x2"]
    h = np.array([[-0.3954, -0.6811], [0.4385 + 0.3081j, 0.4090 - 0.2288j]]).conj().T
    link = {"power_db": 0, "antenna_limit": 1}
    results = run("wmmse", "dpc", channels=h[None, None, :, None], drops=1, link=link)
    nats = rates(results, "wmmse")[0] * np.log(2)
    assert nats == pytest.approx(row["value"], abs=float(row["tolerance"]))
    assert rates(results, "dpc")[0] * np.log(2) > nats + 0.005


def test_the_harness_holds_the_limit_on_beams_and_pilots(run, gaussian):
    class OneAntenna(pb.TrainedPrecoder):
        name = "one"
        as_sent: bool = False

        def design_pilots(self, csi, link):
            return np.eye(4)[:, :1]

        def design(self, training, link):
            beams = np.tile(np.eye(4)[:, :1], (len(training.received), 1, 1)) * link.power**0.5
            return pb.Beams(beams, as_sent=self.as_sent)

    h, entries = gaussian(3, 4, 1), {"name": "one", "as_sent": [False, True]}
    results = run(entries, plugins=[OneAntenna], channels=h, link={"antenna_limit": 2})
    scaled = results.trials.query("not as_sent")
    np.testing.assert_allclose(scaled["sum_rate"], 0.99 * np.log2(1 + 50 * abs(h[:, 0, 0]) ** 2))
    np.testing.assert_allclose(scaled[["radiated_power", "measured.pilot_power"]], 0.5)
    assert list(results.ranking["note"]) == ["", "over the antenna limit: up to 2× on one antenna"]


def test_wmmse_designs_for_the_limit_where_others_are_scaled_down(run, rates):
    link = {"power_db": [-30, 20, 90], "antenna_limit": 1}
    results = run(
        "wmmse", "rzf", "dpc", scenario={"name": "rayleigh", "antennas": 8, "users": 3}, link=link
    )
    wmmse, rzf, dpc = (rates(results, name) for name in ("wmmse", "rzf", "dpc"))
    assert (rzf < wmmse).all() and (wmmse < dpc).all()
    assert results.trials.query("label != 'dpc'")["antenna_load"].max() < 1 + 1e-9


@pytest.mark.parametrize("each", [1, 2])
@pytest.mark.parametrize(
    ("antennas", "users", "link"),
    [
        (4, 6, {"power_db": 25, "weights": [4, 1, 1, 1, 1, 1]}),
        (8, 4, {"power_db": 20, "antenna_limit": 1}),
        (6, 3, {"power_db": 5, "weights": [0, 1, 3], "antenna_limit": 1.2}),
    ],
)
def test_on_exact_channels_robust_wmmse_keeps_up_with_wmmse(run, antennas, users, link, each):
    scenario = {"name": "rayleigh", "antennas": antennas, "users": users, "user_antennas": each}
    table = {"name": ["wmmse", "robust-wmmse"], "csi": "perfect"}
    trials = run(table, drops=1, scenario=scenario, link=link, top={"blocks": 6}).trials
    plain, robust = np.stack(trials["user_rates"]) @ link.get("weights", np.ones(users))
    assert robust > plain * (1 - 1e-6)


@pytest.mark.parametrize("limit", ["unlimited", 1, 1.3])
def test_greedy_zf_finds_the_best_zero_forcing_beams_for_its_users(run, gaussian, limit):
    h, weights, power = gaussian(6, 3) * [1, 0.6, 1.4], np.array([3, 1, 0.5]), 100
    link = {"power_db": 20, "weights": weights.tolist(), "antenna_limit": limit}
    (found,) = run("greedy-zf", channels=h[None], drops=1, link=link).trials["user_rates"]
    # Each gain's square is replaced by its tangent at the last solution, until that settles.
    h, weights, found = h[:, found > 0], weights[found > 0], found[found > 0]
    beams, gains = cp.Variable(h.shape, complex=True), cp.Variable(len(found))
    most = power if limit == "unlimited" else limit * power / 6
    limits = [h.conj().T @ beams == cp.diag(gains), cp.norm(beams, "fro") <= power**0.5]
    limits.append(cp.norm(beams, axis=1) <= most**0.5)
    at = np.ones(len(found))
    for _ in range(6):
        rate = weights @ cp.log(1 + cp.multiply(2 * at, gains) - at**2)
        best, at = cp.Problem(cp.Maximize(rate), limits).solve(cp.CLARABEL), gains.value
    assert found @ weights == pytest.approx(best / np.log(2), rel=2e-3)
