"""Choose the beams and users that a few pilots can train: a mixed-integer linear program."""

import warnings
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import maximum_bipartite_matching

import precobench as pb


class Choice(NamedTuple):
    beams: pb.IntArray
    users: pb.IntArray
    objective: float
    optimal: bool


def sparsify(
    powers: pb.RealArray, *, pilots: int, edge: float, floor: float, max_nodes: int
) -> Choice:
    """Match as many users as possible to beams of their own, then keep as many beams as possible.

    A served user may hear at most `pilots` of the chosen beams, and must keep `floor` of its power.

    Args:
        powers: (beams, users), W.
        edge: A user hears a beam that holds more than this share of its power.
    """
    import cvxpy as cp  # takes seconds, which other precoders should not pay

    beams, users = powers.shape
    # Unrounded, their last bits would decide which of several equal optima the solver finds.
    shares = pb.linalg.rounded(powers / np.where(powers.any(axis=0), powers.sum(axis=0), 1.0))
    audible = np.flatnonzero((shares > edge).any(axis=1))
    if not len(audible):
        return Choice(audible, audible, 0.0, optimal=True)
    shares = shares[audible]
    hears = (shares > edge).astype(float)
    of_beam, of_user = (
        sparse.coo_array((np.ones(len(ends)), (ends, np.arange(len(ends)))), (size, len(ends)))
        for ends, size in zip(np.nonzero(hears), hears.shape, strict=True)
    )
    x, y = cp.Variable(len(audible), boolean=True), cp.Variable(users, boolean=True)
    z = cp.Variable(of_beam.shape[1], bounds=[0, 1])  # one for each edge
    problem = cp.Problem(
        cp.Maximize(cp.sum(z) + cp.sum(x) / (beams + 1)),
        [
            of_beam @ z <= x,
            of_user @ z <= y,
            # An unserved user's bound is its degree: the same solutions as N, found sooner.
            hears.T @ x <= pilots * y + cp.multiply(hears.sum(axis=0), 1 - y),
            (hears * shares).T @ x >= floor * y,
            x <= hears @ y,
        ],
    )
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Solution may be inaccurate")  # recorded instead
        # A limit on nodes, unlike one on time, gives the same answer on every machine.
        problem.solve(solver=cp.HIGHS, mip_max_nodes=min(max_nodes, 2**31 - 1), mip_rel_gap=0.0)
    if x.value is None:
        raise pb.Skip(f"the MILP found no solution within {max_nodes} nodes")
    return Choice(
        beams=audible[x.value > 0.5],
        users=_matched(hears[x.value > 0.5] * (y.value > 0.5)),
        objective=float(problem.value),
        optimal=problem.status == cp.OPTIMAL,
    )


def _matched(hears: pb.RealArray) -> pb.IntArray:
    """Users with a beam each. The program may switch on more, whom zero forcing cannot separate."""
    return np.flatnonzero(maximum_bipartite_matching(sparse.csr_array(hears), "row") >= 0)
