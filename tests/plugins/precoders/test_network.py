"""The network precoders against dense loops and closed forms."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import block_diag
from scipy.optimize import minimize

import precobench as pb
from by_hand import radiate
from network_rows import as_scenario
from precobench.contracts import feedback, knowledge
from precobench_plugins.precoders.network import moments, systems
from precobench_plugins.precoders.network.mmse import MMSE
from precobench_plugins.precoders.network.network_mr import NetworkMR
from precobench_plugins.precoders.network.network_wmmse import NetworkWMMSE
from precobench_plugins.precoders.network.p_mmse import PartialMMSE
from precobench_plugins.precoders.network.p_rzf import PartialRZF
from precobench_plugins.precoders.robust.robust_slnr import RobustSLNR
from precobench_plugins.precoders.robust.robust_wmmse import RobustWMMSE

NAMES = ["network-mr", "mmse", "p-mmse", "p-rzf", "network-wmmse"]
HARDENING = {"receiver": "hardening", "power_limit": "average"}
SERVES = np.array(  # the last station serves nobody, and nobody serves the last user
    [
        [1, 1, 0, 0, 0, 0],
        [1, 1, 1, 0, 0, 0],
        [0, 0, 1, 1, 0, 0],
        [0, 0, 1, 0, 1, 0],
        [0, 0, 0, 0, 0, 0],
    ],
    dtype=bool,
)
LINK = pb.Link(antennas=15, users=6, stations=5, serves=SERVES, power_db=12)


@pytest.fixture
def in_several_parts(monkeypatch):
    monkeypatch.setattr(moments, "_PART_VALUES", 2000)


@pytest.fixture
def drop(gaussian, rng):
    factors = gaussian(6, 5, 3, 2) * rng.uniform(0.1, 1.5, (6, 5, 1, 1))
    return pb.Drop.from_stations(factors, serves=SERVES, pilot_groups=[0, 1, 2, 0, 1, 2])


@pytest.fixture
def estimate_of(gaussian, rng, drop, in_several_parts):
    def estimate_of(blocks, *, changing=False):
        channels = gaussian(blocks, 15, 6) * rng.uniform(0.3, 2, (15, 6))
        errors = 0.3 * gaussian(*[blocks] * changing, 6, 5, 3, 2)
        return pb.Estimate(channels, csi=drop.beliefs, station_errors=errors)

    return estimate_of


@pytest.fixture
def on(run):
    def on(drop, *entries, blocks=100, **link):
        scenario, cls = as_scenario(drop)
        options = {"scenario": scenario, "link": {"duplex": "tdd"} | link, "plugins": [cls]}
        return run(*entries, drops=1, top={"blocks": blocks}, **options).trials

    return on


def dense_covariances(estimate):
    """(blocks, users, antennas, antennas)"""
    errors = estimate.station_errors
    errors = np.broadcast_to(errors, (len(estimate.channels), *errors.shape[-4:]))
    return np.array([[block_diag(*(e @ e.conj().mT)) for e in block] for block in errors])


def sent(precoder, estimate, link):
    if precoder.needs_calibration(link):
        precoder.calibrate(estimate, link)
    return radiate(precoder.design(estimate, link), link, len(estimate.channels)).scaled()[..., 0]


def by_station(beams):
    return (abs(beams) ** 2).reshape(len(beams), 5, 3, 6).sum(axis=2)


def predicted_rates(beams, estimate, link):
    """(blocks, users), or (1, users) under hardening."""
    gains = estimate.channels.conj().mT @ beams
    errors = np.einsum("bnj,bknm,bmj->bk", beams.conj(), dense_covariances(estimate), beams).real
    own, total = np.einsum("bkk->bk", gains), 1 + (abs(gains) ** 2).sum(axis=2) + errors
    if link.receiver == "hardening":
        own, total = own.mean(axis=0)[None], total.mean(axis=0)[None]
    return np.log2(total / (total - abs(own) ** 2))


@pytest.mark.parametrize("changing", [False, True])
@pytest.mark.parametrize("cls", [NetworkMR, MMSE, PartialMMSE, PartialRZF])
def test_directions_and_shares_are_their_equations(estimate_of, cls, changing):
    estimate = estimate_of(40, changing=changing)
    covariances, expected = dense_covariances(estimate), np.zeros((40, 15, 6), complex)
    for block, k in np.ndindex(40, 5):
        h, own = estimate.channels[block], SERVES[:, k].repeat(3)
        total = np.eye(15, dtype=complex) * 6 / LINK.power
        for i in range(6):
            if cls is MMSE or (SERVES[:, i] & SERVES[:, k]).any():
                total += np.outer(h[:, i], h[:, i].conj())
                total += covariances[block, i] * (cls is not PartialRZF)
        total = np.eye(15) if cls is NetworkMR else total
        expected[block, own, k] = np.linalg.solve(total[own][:, own], h[own, k])
    beams = cls().design(estimate, LINK)
    np.testing.assert_allclose(beams.vectors, expected, atol=1e-11)
    factors = estimate.csi.station_factors
    gains = np.array([np.linalg.norm(factors[k, SERVES[:, k]]) ** 2 for k in range(5)])
    np.testing.assert_allclose(beams.shares / beams.shares[0], [*(gains / gains[0]) ** -0.5, 0])


@pytest.mark.parametrize("whiteners", [(1, 3, 3), (3, 3, 3), (1, 1, 1)], ids=str)
@pytest.mark.parametrize(("stations", "heard"), [(2, 9), (3, 4), (12, 25)])
def test_each_way_to_solve_a_cluster(gaussian, stations, heard, whiteners):
    r = gaussian(whiteners[0], stations, *whiteners[1:])
    system = systems.System(np.arange(stations) + 1, np.array([2, 5]), np.arange(heard) + 2, r)
    channels = gaussian(3, 14, 3, 28) * np.geomspace(0.01, 30, 28)
    h = channels[:, 1 : stations + 1, :, 2 : heard + 2]
    x = (r * h if r.shape[-1] == 1 else r @ h).reshape(3, -1, heard)
    expected = np.linalg.solve(x @ x.conj().mT + np.eye(3 * stations), x[..., [0, 3]])
    ((_, found),) = systems.solve([system], channels)
    np.testing.assert_allclose(found, expected, atol=1e-9)
    ((_, parallel),) = systems.solve([system], 1e12 * channels[..., :1] * np.arange(1, 29))
    assert np.isfinite(parallel).all()


@pytest.mark.parametrize("limit", ["block", "average"])
def test_kappa_gives_the_books_powers(estimate_of, limit):
    estimate, link = estimate_of(30), replace(LINK, power_limit=limit)
    plain = PartialMMSE(exponent=0.7).design(estimate, link)
    energies = by_station(plain.vectors)
    found = by_station(sent(PartialMMSE(exponent=0.7, kappa=0.3), estimate, link))
    if limit == "average":
        energies, found = energies.mean(axis=0)[None], found.mean(axis=0)[None]
    for energy, powers in zip(energies, found.sum(axis=1), strict=True):
        omega, s = energy[:, :5].max(axis=0) / energy[:, :5].sum(axis=0), plain.shares
        claims = [sum(s[i] * omega[i] ** 0.7 for i in np.flatnonzero(row)) for row in SERVES]
        for k in range(5):
            most = max(claims[station] for station in np.flatnonzero(SERVES[:, k]))
            assert powers[k] == pytest.approx(link.power / 5 * s[k] * omega[k] ** -0.3 / most)


def test_mr_under_hardening_has_its_closed_form(on, drop):
    """With perfect CSI and one scale c for each part of a beam, E hᴴw = Σ c tr R."""
    r = drop.beliefs.station_factors @ drop.beliefs.station_factors.conj().mT
    gains = np.einsum("klnn->lk", r).real
    shares = np.sqrt(gains) * SERVES
    scales = 10 / 5 * shares / np.maximum(shares.sum(axis=1, keepdims=True), 1e-99) / gains
    signal = np.sum(np.sqrt(scales) * gains, axis=0) ** 2
    rest = np.einsum("lj,klmn,jlnm->k", scales, r, r).real
    entry = {"name": "network-mr", "csi": "perfect"}
    trials = on(drop, entry, blocks=8000, power_db=10, cooperation="local", **HARDENING)
    np.testing.assert_allclose(trials["user_rates"][0], np.log2(1 + signal / (1 + rest)), rtol=0.04)


def test_the_default_uplink_power_is_the_same_for_stations_on_their_own(on, drop):
    entries = [{"name": "mmse", "label": "a"}, {"name": "mmse", "uplink_db": 20 - 10 * np.log10(6)}]
    rates = on(drop, *entries, blocks=5, cooperation="local")["sum_rate"]
    assert rates[0] == pytest.approx(rates[1])


def test_on_one_station_with_perfect_csi_they_are_the_textbooks(run):
    ours = {"name": ["network-mr", "mmse", "p-mmse", "p-rzf"], "csi": "perfect", "exponent": 0}
    rates = run("mrt", "rzf", ours, drops=1).trials["sum_rate"]
    np.testing.assert_allclose(rates[2:], rates[[0, 1, 1, 1]])


def test_wmmse_for_one_user_is_each_station_at_full_power(gaussian):
    channels = gaussian(4, 6, 1) * np.array([[3], [3], [1], [1], [0.2], [0.2]])
    link = pb.Link(antennas=6, users=1, stations=3, power_db=10)
    beams = sent(NetworkWMMSE(iterations=100), pb.Estimate(channels), link)
    best = np.sqrt(10 / 3) * np.linalg.norm(channels.reshape(4, 3, 2), axis=2).sum(axis=1)
    np.testing.assert_allclose((channels.conj() * beams).sum(axis=(1, 2)), best, rtol=1e-4)


@pytest.mark.parametrize(
    ("blocks", "changing", "settings"),
    [(1, False, {}), (2, False, HARDENING), (2, True, HARDENING)],
)
def test_a_general_solver_cannot_improve_on_wmmse(estimate_of, blocks, changing, settings):
    link = replace(LINK, weights=(1, 3, 0.5, 2, 1, 1), **settings)
    estimate = estimate_of(blocks, changing=changing)
    start = sent(NetworkWMMSE(iterations=60), estimate, link)
    free = np.broadcast_to(SERVES.repeat(3, axis=0), start.shape)
    covariances = dense_covariances(estimate)

    def beams_of(x):
        beams = np.zeros_like(start)
        beams[free] = x[::2] + 1j * x[1::2]
        return beams

    def loss(x):
        w = beams_of(x)
        gains = estimate.channels.conj().mT @ w
        errors = np.einsum("bknm,bmn->k", covariances, w @ w.conj().mT).real
        total = 1 + ((abs(gains) ** 2).sum(axis=(0, 2)) + errors) / blocks
        return np.log2(1 - abs(np.einsum("bkk->k", gains) / blocks) ** 2 / total) @ link.weights

    def room(x):
        return 1 - by_station(beams_of(x)).sum(axis=2).mean(axis=0) / link.station_power

    ours = start[free].view(float)
    limits = {"type": "ineq", "fun": room}
    best = minimize(loss, ours, method="SLSQP", constraints=limits, options={"maxiter": 10})
    assert room(ours).min() > -1e-9 and loss(ours) == pytest.approx(best.fun, rel=1e-3)


@pytest.mark.parametrize("changing", [False, True])
@pytest.mark.parametrize("settings", [{}, HARDENING], ids=["coherent", "hardening"])
def test_wmmse_starts_from_mmse_and_never_falls(estimate_of, settings, changing):
    estimate, link = estimate_of(30, changing=changing), replace(LINK, **settings)
    precoders = [MMSE(exponent=0), *(NetworkWMMSE(iterations=count) for count in (0, 1, 3, 15))]
    rates = [predicted_rates(sent(p, estimate, link), estimate, link).sum(1) for p in precoders]
    np.testing.assert_allclose(rates[0], rates[1])
    assert (np.diff(rates, axis=0) > -1e-9).all() and (rates[-1] > 1.02 * rates[0]).all()


@pytest.mark.parametrize(
    ("link", "reason"),
    [({"cooperation": "local"}, '"central"'), ({"receiver": "hardening"}, '"average"')],
)
def test_wmmse_says_where_it_does_not_apply(on, drop, link, reason):
    trial = on(drop, "network-wmmse", **link).iloc[0]
    assert trial["status"] == "skipped" and reason in trial["message"]


@pytest.mark.parametrize(
    ("csi", "link"),
    [
        ("tdd", {"cooperation": "local"}),
        ("tdd", HARDENING),
        ("tdd", {"antenna_limit": 1}),
        ("perfect", {}),
        ("perfect", HARDENING),
    ],
    ids=str,
)
@pytest.mark.filterwarnings("ignore:.*biases the hardening bound")
def test_idle_stations_silent_users_and_extreme_powers(on, drop, csi, link):
    factors = drop.beliefs.station_factors * np.array([1, 1, 0, 1e-8, 1e4, 1])[:, None, None, None]
    odd = pb.Drop.from_stations(factors, serves=SERVES, pilot_groups=[0, 1, 2, 0, 1, 2])
    names = NAMES[: 4 if "cooperation" in link else 5]
    entries = [{"name": names}, {"name": "p-mmse", "kappa": 0.5, "label": "book"}]
    entries = [entry | {"csi": csi, "calibration_blocks": 4} for entry in entries]
    trials = on(odd, *entries, blocks=4, power_db=[-200, 20, 200], **link)
    assert set(trials["status"]) == {"ok"}, trials["message"].tolist()
    rates = np.stack(trials["user_rates"])
    assert np.isfinite(rates).all() and not rates[:, [2, 5]].any()
    assert (trials.query("power_db > 0")["sum_rate"] > 1).all()
    assert (trials.filter(like="_load") < 1 + 1e-6).all(axis=None)


def test_a_network_that_serves_nobody_has_no_rate(on, drop):
    silent = pb.Drop.from_stations(drop.beliefs.station_factors, serves=np.zeros((5, 6)))
    trials = on(silent, {"name": NAMES}, {"name": "mmse", "kappa": 1, "label": "book"}, blocks=2)
    assert trials["sum_rate"].tolist() == [0] * 6


def test_what_would_not_fit_in_memory_is_skipped_with_its_size(on, drop, monkeypatch):
    monkeypatch.setattr("precobench_plugins.precoders.common.memory.MAX_VALUES", 100)
    assert "6 × 5 × 3 × 3 values" in on(drop, "mmse")["message"][0]


def test_no_matrix_spans_the_stations(run, monkeypatch):
    """One 400 × 400 covariance would take 2.6 MB."""
    scenario, link = {"name": "cell-free", "users": 4}, {"power_db": 43, "duplex": "tdd"}
    for module in (feedback, knowledge):
        monkeypatch.setattr(module, "dense", lambda *_: pytest.fail("a dense root was built"))
    peaks = []

    def watched(cls):
        def design(self, estimate, link):
            tracemalloc.start()
            beams = cls.design(self, estimate, link)
            peaks.append(tracemalloc.get_traced_memory()[1])
            tracemalloc.stop()
            return beams

        return type("Watched", (cls,), {"name": f"watched-{cls.name}", "design": design})

    classes = map(watched, [NetworkMR, MMSE, PartialMMSE, PartialRZF])
    wmmse = type("Short", (NetworkWMMSE,), {"iterations": 1})
    results = run(
        *classes, watched(wmmse), scenario=scenario, link=link, top={"blocks": 2}, drops=1
    )
    assert set(results.trials["status"]) == {"ok"} and 0 < max(peaks) < 400 * 400 * 16 / 2


@pytest.mark.parametrize("cls", [RobustSLNR, RobustWMMSE])
@pytest.mark.parametrize("settings", [{"receiver": "hardening"}, {"other_stations": 1}], ids=str)
def test_robust_beams_are_in_phase_where_that_matters(gaussian, cls, settings):
    estimate = pb.Estimate(gaussian(5, 6, 3), 0.6 * gaussian(3, 6, 2))
    link = pb.Link(antennas=6, users=3, power_db=10)
    plain, turned = (
        radiate(cls().design(estimate, each), link, 5) for each in (link, replace(link, **settings))
    )
    gains = np.sum(estimate.channels.conj() * turned.scaled()[..., 0], axis=1)
    np.testing.assert_allclose(gains, abs(gains), atol=1e-12)
    channels = gaussian(5, 6, 3)
    np.testing.assert_allclose(turned.rates(channels), plain.rates(channels), atol=1e-12)
