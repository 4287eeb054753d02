"""The annealer's moves, and the integer program, each against scoring selections one by one."""

import itertools

import numpy as np
import pytest

import precobench as pb
from precobench_plugins.precoders.bs_sbf import BeamSelection, SelectionGrid, program
from precobench_plugins.precoders.bs_sbf.anneal import Anneal
from precobench_plugins.precoders.bs_sbf.chains import (
    FixedPowerChains,
    SharedPowerChains,
    coarse_quadrature,
)
from precobench_plugins.precoders.bs_sbf.optimal import Optimal
from precobench_plugins.scenarios.sparse_ula import SparseULA

FORMS = [(1, True), (2, False), (2, True)]


def scoring(grid, beams=1, normalize=True, power_db=40):
    link = pb.Link(antennas=len(grid.steering), users=len(grid.powers), power_db=power_db)
    return SelectionGrid.of(grid, link, beams=beams, normalize=normalize), link


def random_grid(rng, users, directions, density):
    """Complex and far from orthogonal, so that the beams' energies differ widely."""
    steering = rng.standard_normal((directions + 2, 2 * directions)).view(complex) / 4
    powers = rng.uniform(0.02, 1, (users, directions)) * (rng.random((users, directions)) < density)
    return pb.AngleGrid(steering=steering, powers=powers)


def sparse_grid(seed, **parameters):
    return SparseULA(**parameters).draw(np.random.default_rng(seed), 0).beliefs.grid


def best_of_all(grid):
    users, directions = grid.powers.shape
    orders = np.array(list(itertools.permutations(range(directions), users * grid.beams)))
    selections = orders.reshape(-1, users, grid.beams)
    return grid.sum_rates(selections[(np.diff(selections) > 0).all(axis=(1, 2))]).max()


@pytest.mark.parametrize("power", [1e-4, 1.0, 1e3, 1e9])
def test_the_coarse_quadrature_is_as_good_as_it_says(power):
    means = power * np.array([0.6, 0.3, 0.1])
    nodes, weights = coarse_quadrature(power)
    found = (1 - np.prod(1 / (1 + np.outer(nodes, means)), axis=1)) @ weights
    assert abs(found - pb.expected_log(means)) < min(0.005, 0.01 * found)


@pytest.mark.parametrize(("beams", "normalize"), FORMS)
def test_every_move_makes_a_selection_with_the_rate_that_it_promised(rng, beams, normalize):
    grid, _ = scoring(random_grid(rng, 4, 11, 0.6), beams, normalize, power_db=25)
    kind = SharedPowerChains if beams == 2 and normalize else FixedPowerChains
    chains = kind(grid, rng.random((200, 11)).argsort()[:, : 4 * beams])
    for slot in rng.permutation(4 * beams).tolist():
        before = chains.selections.copy()
        promised = chains.step(slot, 1e3 * rng.random((200, chains.moves)))
        exact = grid.sum_rates(chains.selections.reshape(200, 4, beams))
        np.testing.assert_allclose(promised, exact, atol=0.01)
        assert set((chains.selections != before).sum(axis=1)) == {0, 1, 2}


@pytest.mark.parametrize(("users", "directions"), [(1, 3), (3, 6), (3, 7)])
@pytest.mark.parametrize(("beams", "normalize"), FORMS)
@pytest.mark.parametrize("power_db", [-20, 40])
def test_annealing_finds_the_best_of_a_few(rng, users, directions, beams, normalize, power_db):
    grid, link = scoring(random_grid(rng, users, directions, 0.7), beams, normalize, power_db)
    selection, _ = Anneal(beams=beams, normalize=normalize).select(grid, link)
    assert grid.sum_rates(selection) == pytest.approx(best_of_all(grid), rel=1e-3)


@pytest.mark.parametrize(
    ("users", "directions", "beams"), [(5, 5, 1), (5, 7, 1), (3, 8, 1), (3, 6, 2), (3, 7, 2)]
)
def test_the_program_equals_enumeration(rng, capfd, users, directions, beams):
    for density, power_db in itertools.product([0.0, 0.25, 0.6, 1.0], [-40, 15, 60]):
        grid, _ = scoring(random_grid(rng, users, directions, density), beams, beams == 1, power_db)
        best, solution = best_of_all(grid), program.solve(grid, -1.0, 2000)
        assert solution.open_bound == -np.inf
        assert grid.sum_rates(solution.selection) == pytest.approx(best, rel=1e-8)
        if solution.nodes > 2:
            assert program.solve(grid, -1.0, 2).open_bound >= best * (1 - 1e-8)
    assert capfd.readouterr() == ("", "")


def test_the_program_settles_who_owns_a_beam():
    """Each user is best with both of its beams, and half of each pair would beat any selection."""
    powers = np.zeros((3, 6))
    powers[[0, 0, 1, 1, 2, 2], [0, 1, 1, 2, 2, 0]] = 1
    grid, _ = scoring(pb.AngleGrid(steering=np.eye(6), powers=powers), 2, False)
    relaxation = program.Program(grid)
    assert len(relaxation.branches(relaxation.relax([], 10**9)[1])[0][0]) > 1  # states, no beam
    assert grid.sum_rates(program.solve(grid, 0.0, 100).selection) == pytest.approx(
        best_of_all(grid), rel=1e-8
    )


@pytest.mark.parametrize(("users", "beams"), [(28, 1), (16, 2)])
def test_a_crowd_is_proven_and_annealing_is_within_a_percent(users, beams):
    grid, link = scoring(sparse_grid(0, users=users), beams, beams == 1)
    options = {"beams": beams, "normalize": beams == 1}
    best, diagnostics = Optimal(**options).select(grid, link)
    share = grid.sum_rates(Anneal(**options).select(grid, link)[0]) / grid.sum_rates(best)
    assert diagnostics["proven_optimal"] and diagnostics["gap"] == 0 and 0.99 < share < 1 + 1e-8


@pytest.mark.parametrize(
    ("beams", "normalize", "paths"), [(1, True, 6), (1, True, 20), (2, True, 4)]
)
def test_a_search_cut_short_is_never_below_annealing(beams, normalize, paths):
    grid, link = scoring(sparse_grid(1, antennas=24, users=10, paths=paths), beams, normalize)
    best, diagnostics = Optimal(beams=beams, max_nodes=8).select(grid, link)
    assert not diagnostics["proven_optimal"] and diagnostics["nodes"] <= 8
    annealed, _ = Anneal(beams=beams).select(grid, link)
    assert grid.sum_rates(best) >= grid.sum_rates(annealed) * (1 - 1e-9)


@pytest.mark.parametrize("search", [Anneal, Optimal])
def test_rounding_error_does_not_choose_among_equal_paths(rng, search):
    heard = sparse_grid(2, antennas=24, users=12, paths=3).powers > 0
    found = []
    for _ in range(3):
        powers = heard * (1 + 1e-15 * rng.standard_normal(heard.shape)) / 3
        found.append(search().select(*scoring(pb.AngleGrid(steering=np.eye(24), powers=powers)))[0])
    assert (found[0] == found).all()


def test_annealing_gives_way_to_a_plugin_of_its_name(run):
    class Mine(BeamSelection):
        name = "bs-sbf-anneal"

        def select(self, grid, link):
            return np.arange(link.users)[:, None], {"mine": 1}

    assert run(Mine, drops=1).trials["diagnostics.mine"].tolist() == [1]
