"""The generated networks, against plain loops and the books' own figures."""

import itertools
import math

import numpy as np
import pandas as pd
import pytest

import precobench as pb
from precobench.testing import check
from precobench_plugins.scenarios.networks.cell_free import CellFree
from precobench_plugins.scenarios.networks.cellular import Cellular
from precobench_plugins.scenarios.networks.scattering import first_columns, toeplitz_factors

pytestmark = pytest.mark.filterwarnings("error")


def drops(kind, count=1, **parameters):
    (scenario := kind(**parameters)).setup()
    return [scenario.draw(np.random.default_rng(n), n) for n in range(count)]


def gains_db(drop):
    """(stations, users), of one antenna."""
    return 10 * np.log10((abs(drop.beliefs.station_factors) ** 2).sum(axis=3).mean(axis=2)).T


def nearest_copy(origin, place, side):
    shifts = itertools.product((-side, 0, side), repeat=2)
    return min((place + np.array(shift) - origin for shift in shifts), key=np.linalg.norm)


def offsets(drop, side):
    """(stations, users, 2)"""
    stations, users = drop.network.station_places, drop.network.user_places
    return np.array([[nearest_copy(s, u, side) for u in users] for s in stations])


def covariance(antennas, azimuth, elevation, spread, elevation_spread):
    """By the trapezoid rule."""
    x = np.linspace(-8, 8, 161)
    weights = np.exp(-(x**2) / 2) / np.exp(-(x**2) / 2).sum()
    sines = np.outer(np.sin(azimuth + spread * x), np.cos(elevation + elevation_spread * x))
    rays = np.exp(-1j * np.pi * np.outer(range(antennas), sines))
    return rays * np.outer(weights, weights).ravel() @ rays.conj().T


@pytest.mark.parametrize(("antennas", "spread_deg"), [(1, 15), (4, 15), (5, 60), (32, 10), (24, 0)])
@pytest.mark.parametrize("elevation", [None, 1.1])
def test_the_series_is_the_integral(antennas, spread_deg, elevation):
    spread, elevations = np.radians(spread_deg), elevation and np.array([[elevation]])
    [[root]] = toeplitz_factors(first_columns(antennas, np.array([[-2.3]]), elevations, spread))
    expected = covariance(antennas, -2.3, elevation or 0, spread, spread * bool(elevation))
    np.testing.assert_allclose(root @ root.conj().T, expected, rtol=0, atol=1e-10)


@pytest.mark.parametrize(
    ("kind", "height", "at_1_m", "slope", "spreads_deg"),
    [(CellFree, 10, -30.5, 36.7, (15, 15)), (Cellular, 0, -35.3, 37.6, (10, 0))],
)
def test_each_link_goes_to_the_nearest_copy_of_its_user(kind, height, at_1_m, slope, spreads_deg):
    [drop] = drops(kind, stations=4, antennas=12, users=8, side_m=200, shadowing_db=0)
    network, ground = drop.network, offsets(drop, 200)
    assert not np.allclose(ground, network.user_places - network.station_places[:, None])
    assert network.array == pb.ULA(3)
    for station, user in np.ndindex(4, 8):
        x, y = ground[station, user]
        distance = math.hypot(x, y, height)
        gain = 10 ** ((at_1_m - slope * math.log10(distance) + 93.99) / 10)
        angles = math.atan2(y, x), math.asin(height / distance), *np.radians(spreads_deg)
        root = drop.beliefs.station_factors[user, station]
        np.testing.assert_allclose(root @ root.conj().T / gain, covariance(3, *angles), atol=1e-10)


def test_the_strongest_stations_gain_is_the_books(root):
    row = pd.read_csv(root / "tests/data/published.csv").set_index("id").loc["cell-free-gain"]
    found = [gains_db(drop).max(axis=0) for drop in drops(CellFree, 200, antennas=100)]
    assert np.mean(found) == pytest.approx(row["value"], abs=row["tolerance"])


def test_the_gains_do_not_depend_on_the_arrays():
    [usual], [single] = drops(CellFree), drops(CellFree, antennas=100)
    assert usual.beliefs.station_factors.shape == (40, 100, 4, 4)
    np.testing.assert_allclose(gains_db(usual), gains_db(single), atol=1e-9)


def test_shadowing_is_correlated_between_near_users_around_the_edge_too():
    sizes = {"stations": 20_000, "antennas": 20_000, "users": 8, "side_m": 40}
    [shadowed], [bare] = drops(CellFree, **sizes), drops(CellFree, shadowing_db=0, **sizes)
    shadowing, users = gains_db(shadowed) - gains_db(bare), bare.network.user_places
    apart = np.array([[np.linalg.norm(nearest_copy(a, b, 40)) for b in users] for a in users])
    assert (np.linalg.norm(users - users[:, None], axis=-1) - apart).max() > 15
    found = shadowing.T @ shadowing / len(shadowing)
    np.testing.assert_allclose(found / 4**2, 2 ** (-apart / 9), atol=0.04)
    assert abs(np.mean(shadowing[1:] * shadowing[:-1])) / 4**2 < 0.02


@pytest.mark.parametrize("serving", ["clusters", "strongest", "all"])
@pytest.mark.parametrize("pilots", [1, 4, 30])
def test_pilots_and_service_are_those_of_plain_loops(serving, pilots):
    [drop] = drops(CellFree, stations=9, users=20, pilots=pilots, serving=serving)
    gains, groups = 10 ** (gains_db(drop) / 10), []
    best = [max(range(9), key=lambda station: gains[station, user]) for user in range(20)]
    for user in range(20):
        heard = [0.0] * pilots
        for earlier, pilot in enumerate(groups):
            heard[pilot] += gains[best[user], earlier]
        groups.append(user if user < pilots else heard.index(min(heard)))
    assert list(drop.network.pilot_groups) == groups
    for station, user in np.ndindex(9, 20):
        rivals = [gains[station, other] for other in range(20) if groups[other] == groups[user]]
        leads = {"clusters": gains[station, user] == max(rivals), "strongest": False, "all": True}
        assert drop.network.serves[station, user] == (best[user] == station or leads[serving])


def test_cellular_users_fill_their_own_cell_whose_station_is_their_strongest():
    [drop] = drops(Cellular, antennas=16, users=1024)
    network, cells = drop.network, np.repeat(range(16), 64)
    grid = itertools.product((125, 375, 625, 875), repeat=2)
    assert set(map(tuple, network.station_places)) == set(grid)
    np.testing.assert_array_equal(network.serves, np.eye(16)[cells].T)
    np.testing.assert_array_equal(gains_db(drop).argmax(axis=0), cells)
    within = network.user_places - network.station_places[cells]
    assert 35 <= np.hypot(*within.T).min() < 37 and 124 < abs(within).max() <= 125
    inner_share = (125**2 - np.pi * 35**2) / (250**2 - np.pi * 35**2)
    assert np.mean(abs(within).max(axis=1) < 62.5) == pytest.approx(inner_share, abs=0.04)


def test_cellular_shadowing_has_its_deviation():
    sizes = {"stations": 1, "antennas": 1, "users": 1000}
    [shadowed], [bare] = drops(Cellular, **sizes), drops(Cellular, shadowing_db=0, **sizes)
    assert np.std(gains_db(shadowed) - gains_db(bare)) == pytest.approx(10, rel=0.07)


@pytest.mark.parametrize(("reuse", "cells_apart"), [(1, 1), (2, 2**0.5), (4, 2)])
def test_cells_with_the_same_pilots_lie_apart(reuse, cells_apart):
    [drop] = drops(Cellular, antennas=16, users=48, pilot_reuse=reuse)
    groups, places = drop.network.pilot_groups.reshape(16, 3), drop.network.station_places
    assert list(np.bincount(groups.ravel())) == [16 // reuse] * 3 * reuse
    assert (np.diff(groups) == 1).all()
    pairs = [
        (a, b) for a, b in itertools.combinations(range(16), 2) if groups[a, 0] == groups[b, 0]
    ]
    nearest = min(np.linalg.norm(nearest_copy(places[a], places[b], 1000)) for a, b in pairs)
    assert nearest == pytest.approx(250 * cells_apart)


@pytest.mark.parametrize(
    ("scenario", "sizes"),
    [
        (CellFree(), (100, 400, 40)),
        (CellFree(stations=16), (16, 64, 40)),
        (Cellular(), (16, 512, 160)),
        (Cellular(stations=4), (4, 128, 40)),
        (Cellular(antennas=1600), (16, 1600, 160)),
    ],
)
def test_the_sizes_follow_the_stations(scenario, sizes):
    extent = scenario.setup()
    assert (extent.stations, extent.antennas, extent.users) == sizes
    assert "powers are in dBm" in extent.convention


@pytest.mark.parametrize(
    ("name", "settings", "reason"),
    [
        ("cell-free", {"antennas": 64}, "multiple of stations = 100, such as 100"),
        ("cell-free", {"user_antennas": 2}, "users have one antenna"),
        ("cell-free", {"stations": 2, "antennas": 4096}, "the limit is 33,554,432"),
        ("cell-free", {"gain": "per-antenna"}, "path-loss"),
        ("cell-free", {"stations": 0}, "stations cannot be 0"),
        ("cellular", {"stations": 7}, "Try 4 or 9"),
        ("cellular", {"users": 40}, "multiple of stations = 16, such as 48"),
        ("cellular", {"stations": 9, "pilot_reuse": 2}, "does not tile 3 × 3"),
        ("cellular", {"pilot_reuse": 3}, "pilot_reuse cannot be 3"),
        ("cellular", {"side_m": 200}, "side_m of at least 280"),
    ],
)
def test_what_does_not_fit_is_refused(run, name, settings, reason):
    with pytest.raises(pb.InputError, match=reason):
        run("mrt", scenario={"name": name}, overrides=settings)


@pytest.mark.parametrize("name", ["cell-free", "cellular"])
def test_they_conform(name):
    assert {each.status for each in check(name, stations=4)} == {"passed"}
