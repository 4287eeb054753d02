import numpy as np
import pytest

import precobench as pb
from precobench_plugins.precoders.ergodic.objective import Objective


@pytest.mark.parametrize("fair", [False, True])
@pytest.mark.parametrize("case", ["low rank", "full rank", "repeated eigenvalues"])
def test_the_gradient_matches_finite_differences(gaussian, fair, case):
    factors, beams = gaussian(3, 5, 2 if case == "low rank" else 5), gaussian(5, 3)
    if case == "repeated eigenvalues":
        factors, beams = np.tile(np.eye(5) + 0j, (3, 1, 1)), np.linalg.qr(beams).Q

    def value(at):
        rates = pb.ergodic_rates(factors, at * np.sqrt(50) / np.linalg.norm(at))
        return np.prod(rates) ** (1 / 3) if fair else rates.sum()

    found, gradient = Objective(factors, 50, fair=fair)(beams)
    assert found == pytest.approx(value(beams))
    for index in np.ndindex(beams.shape):
        for unit in (1, 1j):
            step = np.zeros_like(beams)
            step[index] = 1e-6 * unit
            slope = (value(beams + step) - value(beams - step)) / 2e-6
            assert (gradient[index] / unit).real == pytest.approx(slope, abs=1e-7)


@pytest.mark.parametrize("name", ["sparse-ula", "local-scattering", "rayleigh", "multipath"])
def test_it_is_never_below_slnr(run, rates, name):
    scenario = {"name": name, "antennas": 12, "users": 6}
    results = run("slnr", "max-ergodic", scenario=scenario, link={"power_db": [-20, 20, 60]})
    assert (rates(results, "max-ergodic") >= rates(results, "slnr") * (1 - 1e-9)).all()


def test_it_gains_in_a_crowd_and_the_fair_objective_starves_nobody(run):
    table = {
        "name": "max-ergodic",
        "label": "{objective}",
        "objective": ["sum-rate", "proportional-fair"],
    }
    trials = run(
        "slnr", table, scenario={"name": "sparse-ula", "users": 24}, link={"power_db": 40}
    ).trials
    means = trials.groupby("label")[["sum_rate", "min_rate"]].mean()
    assert means["sum_rate"]["sum-rate"] > 1.12 * means["sum_rate"]["slnr"]
    assert (
        means["min_rate"]["proportional-fair"]
        > means["min_rate"]["slnr"]
        > means["min_rate"]["sum-rate"]
    )


def test_further_starts_only_gain_and_reach_the_best_beam_selection(run, rates):
    starts = ["none", "ladder", "selection", "all"]
    table = {"name": "max-ergodic", "further_starts": starts, "label": "{further_starts}"}
    scenario = {"name": "local-scattering", "antennas": 12, "users": 6}
    results = run(table, "bs-sbf-anneal", drops=2, scenario=scenario, link={"power_db": 40})
    none, ladder, selection, both = (rates(results, label) for label in starts)
    np.testing.assert_allclose(both, np.maximum(ladder, selection))
    assert (np.minimum(ladder, selection) >= none - 1e-9).all() and ladder.sum() > 1.01 * none.sum()
    assert (selection >= rates(results, "bs-sbf-anneal") - 1e-9).all()


@pytest.mark.parametrize("objective", ["sum-rate", "proportional-fair"])
@pytest.mark.parametrize("users", [3, 5])
def test_further_starts_cope_with_crowds_idle_users_and_low_power(run, objective, users):
    table = {"name": "max-ergodic", "objective": objective, "further_starts": ["none", "all"]}
    link = {"power_db": [0, 30], "weights": [2, 0, *[1] * (users - 2)]}
    scenario = {"name": "local-scattering", "antennas": 4, "users": users}
    trials = run(table, drops=1, scenario=scenario, link=link).trials
    assert set(trials["status"]) == {"ok"} and not np.stack(trials["user_rates"])[:, 1].any()
