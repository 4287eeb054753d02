"""Branch and bound against an integer program, where enumeration is out of reach."""

import itertools

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

import precobench as pb
from precobench_plugins.precoders.bs_sbf.analysis import proposition_1
from precobench_plugins.precoders.bs_sbf.optimal import Optimal
from precobench_plugins.scenarios.sparse_ula import SparseULA


def best_by_milp(powers, user_power):
    """Each user picks one state: the beam it owns, if it hears that, and which others are on."""
    users, directions = powers.shape
    rates, columns = [], []
    for user, heard in enumerate(map(np.flatnonzero, powers)):
        for own, size in itertools.product([None, *heard], range(len(heard) + 1)):
            for others in itertools.combinations(set(heard) - {own}, size):
                means = user_power * powers[user]
                mine = [] if own is None else [own]
                rates.append(pb.expected_log([0, *means[[*mine, *others]]]))
                rates[-1] -= pb.expected_log([0, *means[list(others)]])
                column = np.zeros((users, directions))
                column[np.ix_(powers[:, own].nonzero()[0], mine) if mine else []] += 1
                column[user, [*mine, *others]] -= 1  # what a user hears must be what is owned
                columns.append([*(np.arange(users) == user), *column[powers > 0]])
    sums = np.r_[np.ones(users), np.zeros(np.count_nonzero(powers))]
    found = milp(
        -np.array(rates),
        constraints=LinearConstraint(np.transpose(columns), sums, sums),
        integrality=1,
        bounds=Bounds(0, 1),
        options={"mip_rel_gap": 0},
    )
    return -found.fun


@pytest.mark.parametrize("seed", range(4))
def test_sixteen_users(seed):
    grid = SparseULA(users=16).draw(np.random.default_rng(seed), 0).beliefs.grid
    assert np.sum(~grid.powers.any(axis=0)) >= 8  # room to park, which the program assumes
    link = pb.Link(antennas=64, users=16, power_db=40)
    selection, diagnostics = Optimal(normalize=False).select(grid, link)
    rate = proposition_1(grid.powers, selection, link.power / 16).sum()
    assert diagnostics["proven_optimal"]
    assert rate == pytest.approx(best_by_milp(grid.powers, link.power / 16), rel=1e-8)
