import numpy as np
import pytest
from scipy.integrate import quad

from precobench_plugins.scenarios.clustered import Clustered
from precobench_plugins.scenarios.local_scattering import LocalScattering
from precobench_plugins.scenarios.multipath import Multipath
from precobench_plugins.scenarios.path_list import PathList
from precobench_plugins.scenarios.rayleigh import Rayleigh
from precobench_plugins.scenarios.sparse_ula import SparseULA


def draw(scenario, seed=0):
    scenario.setup()
    return scenario.draw(np.random.default_rng(seed), 0)


def grid_sines(drop):
    steering = drop.beliefs.grid.steering
    return -np.angle(steering[1] / steering[0]) / np.pi


@pytest.mark.parametrize("scenario", [SparseULA, Clustered, Multipath, LocalScattering, Rayleigh])
def test_users_have_unit_gain_and_true_beliefs(scenario):
    drop = draw(scenario())
    truth = drop.factors @ drop.factors.conj().mT
    np.testing.assert_allclose(np.trace(truth, axis1=1, axis2=2), 1)
    np.testing.assert_allclose(drop.beliefs.covariances, truth, atol=1e-12)


def test_the_sparse_grid_is_the_papers():
    drop = draw(SparseULA())
    jitter = grid_sines(drop) - (2 * np.arange(1, 65) - 1 - 64) / 64
    assert 0.9 / 128 < np.abs(jitter).max() <= 1 / 128
    assert (np.count_nonzero(drop.beliefs.grid.powers, axis=1) == 5).all()


def test_mismatch_moves_only_the_beliefs():
    exact = draw(SparseULA(grid=1000))
    angles, half, full = (
        draw(SparseULA(grid=1000, **each))
        for each in ({"angle_mismatch": 4}, {"pas_mismatch": 0.5}, {"pas_mismatch": 1})
    )
    assert all(np.array_equal(drop.factors, exact.factors) for drop in (angles, half))
    errors = np.degrees(np.arcsin(grid_sines(angles)) - np.arcsin(grid_sines(exact)))[20:-20]
    assert errors.var() == pytest.approx(4, rel=0.15)
    true, mixed, fresh = (drop.beliefs.grid.powers for drop in (exact, half, full))
    np.testing.assert_allclose(mixed, (true + fresh) / 2)
    assert np.array_equal(fresh > 0, true > 0) and not np.allclose(fresh, true)


def test_clustered_users_share_three_narrow_clusters():
    for seed in range(30):
        support = draw(Clustered(users=40), seed).beliefs.grid.powers > 0
        assert support.sum(axis=1).min() >= 2 and support.sum(axis=1).max() <= 13
        assert support.any(axis=0).sum() <= 3 * 7  # a cluster of width 0.4 holds at most 7 of 30


@pytest.mark.parametrize("spread_deg", [0.5, 10, 40])
def test_local_scattering_matches_its_integral(spread_deg):
    drop = draw(LocalScattering(users=1, spread_deg=spread_deg))
    centre, spread = (
        np.arcsin(drop.paths.sines[0, drop.paths.powers.argmax()]),
        np.radians(spread_deg),
    )
    for lag in (1, 7, 63):

        def integrand(t, lag=lag):
            return np.exp(-1j * np.pi * lag * np.sin(centre + spread * t) - t**2 / 2) / np.sqrt(
                2 * np.pi
            )

        expected = quad(integrand, -8, 8, complex_func=True, limit=2000)[0]
        assert 64 * drop.beliefs.covariances[0, lag, 0] == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize(
    "name",
    ["sparse-ula", "clustered", "multipath", "local-scattering", "rayleigh", "tr38901", "cdl"],
)
def test_unit_gain_at_each_antenna_is_n_times_the_power(run, name):
    size = {"rows": 2, "columns": 4} if name in ("tr38901", "cdl") else {"antennas": 16}
    scenario = {"name": name, "users": 2, **size}
    schemes = [{"name": "omp", "bits": 24}, "lmmse", "rvq", "trained"]
    entries = ("slnr", {"name": "rzf", "csi": schemes})
    ours = run(*entries, scenario=scenario, link={"power_db": 5 + 10 * np.log10(16)}, drops=1)
    theirs = run(
        *entries, scenario=scenario | {"gain": "per-antenna"}, link={"power_db": 5}, drops=1
    )
    np.testing.assert_allclose(theirs.trials["sum_rate"], ours.trials["sum_rate"], rtol=1e-5)
    assert "= 1 (" in ours._suites[0].convention and "= N (" in theirs._suites[0].convention


@pytest.mark.parametrize("gain, words", [("array", "whole array"), ("per-antenna", "Each antenna")])
def test_every_report_says_which_gain_is_used(cli, write, gain, words):
    suite = write("a.toml", f"[scenario]\nname='rayleigh'\ngain='{gain}'\n[[precoder]]\nname='mrt'")
    said = cli("run", suite, "--drops", 1, "--workers", 0, "--out", "out").out
    pages = [(suite.parent / "out" / name).read_text() for name in ("report.html", "ranking.tex")]
    assert all(f"{words} has unit gain" in text for text in (said, *pages))


@pytest.mark.parametrize(
    "members",
    [
        {"gain": 4.0},
        {"gain": lambda self: 4},
        {"__annotations__": {"rows": int}, "rows": 4},
        {"columns": "a"},
    ],
)
def test_a_subclass_may_be_older_than_the_new_parameters(run, rates, root, members):
    older = type("Older", (PathList,), {"name": "older", **members})
    table = {"file": root / "plugins/precobench_plugins/suites/data/munich_paths.csv"}
    ours, theirs = (
        rates(run("slnr", scenario=table | {"name": name}, plugins=[older], drops=1), "slnr")
        for name in ("path-list", "older")
    )
    assert ours == theirs
