import warnings

import numpy as np
import pytest

import precobench as pb
from precobench_plugins.scenarios.line_of_sight import LineOfSight

pytestmark = pytest.mark.filterwarnings("error")


def overlap(antennas, first_deg, second_deg):
    """|aᴴa′|², the Fejér kernel."""
    half = np.pi * (np.sin(np.radians(first_deg)) - np.sin(np.radians(second_deg))) / 2
    return (np.sin(antennas * half) / (antennas * np.sin(half))) ** 2


@pytest.fixture
def two_users(run):
    def two_users(*precoders, **scenario):
        table = {"name": "line-of-sight", "antennas": 8, "users": 2, "bearings_deg": [11, 19]}
        return run(*precoders, scenario=table | scenario, link={"power_db": 10}, drops=2)

    return two_users


@pytest.mark.parametrize(("gain", "snr"), [("array", 5), ("per-antenna", 40)])
def test_two_users_have_the_closed_form_rates(two_users, rates, gain, snr):
    results, leak = two_users("zf", "mrt", "slnr", gain=gain), overlap(8, 11, 19)
    np.testing.assert_allclose(rates(results, "zf"), 2 * np.log2(1 + snr * (1 - leak)))
    np.testing.assert_allclose(rates(results, "mrt"), 2 * np.log2(1 + snr / (1 + snr * leak)))
    assert list(results.ranking.dropna(subset="rank")["label"]) == ["slnr"]


def test_a_users_antennas_add_their_gain(two_users, rates):
    results = two_users("mrt", users=1, bearings_deg=25, user_antennas=3)
    np.testing.assert_allclose(rates(results, "mrt"), np.log2(1 + 3 * 10))


def test_angles_fill_the_sector_and_beliefs_err_by_the_stated_spread():
    def angles(rays):
        return np.degrees(np.arcsin(-np.angle(rays[:, 1, 0] / rays[:, 0, 0]) / np.pi))

    exact, rough = (
        LineOfSight(antennas=4, users=1000, sector_deg=30, angle_error_deg=error).draw(
            np.random.default_rng(0), 0
        )
        for error in (0, 2)
    )
    np.testing.assert_array_equal(exact.line_of_sight, rough.line_of_sight)
    true = angles(rough.line_of_sight[..., None])
    np.testing.assert_allclose(angles(exact.beliefs.factors), true)
    np.testing.assert_allclose(np.quantile(true, [0, 0.25, 1]), [-30, -15, 30], atol=1.5)
    assert (angles(rough.beliefs.factors) - true).std() == pytest.approx(2, rel=0.07)


def test_a_wrong_angle_costs_the_beams_pattern(run, rates):
    table = {"name": "line-of-sight", "antennas": 8, "users": 1, "bearings_deg": 20}
    results = run("slnr", scenario=table | {"angle_error_deg": 4}, link={"power_db": 10}, drops=200)
    nodes, weights = np.polynomial.hermite_e.hermegauss(60)
    expected = np.average(np.log2(1 + 10 * overlap(8, 20, 20 + 4 * nodes)), weights=weights)
    found = rates(results, "slnr")
    assert abs(found.mean() - expected) < 3 * found.std() / 200**0.5 < np.log2(11) - expected


def test_noisy_says_that_it_cannot_turn_a_ray_and_a_white_error_does(two_users, rates):
    noisy = {"name": "noisy", "error": 0.5}
    with pytest.warns(UserWarning, match="cannot turn") as caught:
        along = two_users("zf", {"name": "zf", "label": "n", "csi": noisy}, antennas=[8, 9])
    assert len(caught) == 1
    np.testing.assert_allclose(rates(along, "n"), rates(along, "zf"))
    assert "cannot turn" in repr(along)
    white = two_users({"name": "zf", "label": "n", "csi": noisy | {"error_covariance": "white"}})
    assert (
        "error is white" in repr(white) and (rates(white, "n") < rates(along, "n")[:2] - 0.3).all()
    )


def test_a_white_error_has_the_channels_power(estimates):
    table = {"name": "noisy", "error": 0.3, "error_covariance": "white"}
    true, found = estimates(table, "line-of-sight", antennas=4, users=1, blocks=4000)
    errors = (found.channels - np.sqrt(0.7) * true)[..., 0]
    np.testing.assert_allclose(errors.T @ errors.conj() / 4000, 0.3 * np.eye(4) / 4, atol=0.005)
    np.testing.assert_allclose(found.errors[0] @ found.errors[0].conj().T, 0.3 * np.eye(4) / 4)


def test_noisy_names_its_other_rules(run, gaussian):
    entry = {"name": "zf", "csi": "noisy"}
    with warnings.catch_warnings(action="error"):
        assert "covariance believed of each" in repr(run(entry))
        sampled = run(entry, channels=gaussian(3, 8, 2), progress=False)
    assert "With no statistics, noisy's error is white" in repr(sampled)


def test_a_users_own_scenario_keeps_the_name(run):
    class Mine(pb.Scenario):
        name = "line-of-sight"

        def draw(self, rng, index):
            return pb.Drop.from_samples(np.ones((1, self.antennas, self.users)))

    results = run("mrt", scenario={"name": "line-of-sight", "antennas": 5}, plugins=[Mine])
    assert results._suites[0].convention == "The mean gain ‖h‖² is 5, measured on 3 drops."
