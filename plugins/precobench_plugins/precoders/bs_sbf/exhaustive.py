"""Exhaustive search: every selection is scored.

    maximise R_sum(G₁, …, G_K)   over disjoint sets of Γ beams

That is equation (31) of the BS-SBF paper (Liu, Yuan and Zhang, arXiv 2003.03041). The powers σ² are
(users, L), and the result is a selection, (users, Γ). problem.py has the form of R_sum used here.
"""

import math
from collections.abc import Iterator

import numpy as np

import precobench as pb
from precobench_plugins.precoders.bs_sbf.base import Selected
from precobench_plugins.precoders.bs_sbf.problem import ExactSelection, Problem

_MAX_CANDIDATES = 50_000
_ROWS_AT_ONCE = 256
_STEP_COST = 5000  # a step of the outer loops takes as long as scoring this many selections


def count_selections(problem: Problem, users: int) -> tuple[int, int]:
    """For the first `users`: how many over all of [L], and at most how many once merged."""
    left = range(problem.directions, 0, -problem.beams)[:users]
    everything = math.prod(math.comb(free, problem.beams) for free in left)
    return everything, min(everything, len(problem.members) ** users)


def search(problem: Problem) -> list[int]:
    """The best candidate for each user. Of selections that are tied, the first is taken."""
    exponents = problem.heard(slice(None), slice(None))
    signals, passes = problem.signal(exponents), np.exp(-exponents)
    if problem.users == 1:
        return [int(pb.linalg.argmax(signals[0].sum(axis=1)))]

    def factors(user: int, candidates: int | pb.IntArray) -> pb.RealArray:
        """What the user's choice contributes to every user's integrand."""
        result = passes[:, candidates].copy()
        result[user] = signals[user, candidates]
        return result

    def extend(chosen: list[int], product: pb.RealArray) -> Iterator[tuple[float, list[int]]]:
        user, options = len(chosen), problem.available(chosen)
        if user < problem.users - 2:
            for option in options.tolist():
                yield from extend([*chosen, option], product * factors(user, option))
            return
        # All pairs for the last two users are one matrix product, over users and nodes at once.
        first = (product[:, None] * factors(user, options)).swapaxes(0, 1).reshape(len(options), -1)
        last = factors(user + 1, options).swapaxes(0, 1).reshape(len(options), -1)
        for start in range(0, len(options), _ROWS_AT_ONCE):
            rows = options[start : start + _ROWS_AT_ONCE]
            totals = first[start : start + _ROWS_AT_ONCE] @ last.T
            totals[_clashes(problem, chosen, rows, options)] = -np.inf
            row, column = divmod(int(pb.linalg.argmax(totals.ravel())), len(options))
            yield totals[row, column], [*chosen, rows[row], options[column]]

    best_rate, best = -np.inf, []
    for rate, chosen in extend([], np.ones_like(passes[:, 0])):
        if rate > best_rate * (1 + pb.linalg.TIE):
            best_rate, best = rate, chosen
    return best


def _clashes(
    problem: Problem, chosen: list[int], rows: pb.IntArray, columns: pb.IntArray
) -> np.ndarray:
    spare = len(problem.silent) - problem.silent_used[chosen].sum()
    clashes = problem.silent_used[rows, None] + problem.silent_used[columns] > spare
    for mine in problem.members[rows].T:
        for theirs in problem.members[columns].T:
            clashes |= np.where(mine < problem.directions, mine, -1)[:, None] == theirs
    return clashes


class Exhaustive(ExactSelection):
    """BS-SBF with the best selection, found by scoring them all. For a few users only."""

    name = "bs-sbf-exhaustive"
    designs_for = ()
    max_selections: int = pb.parameter(10**9, "A larger search is skipped at once.", ge=1)

    def solve(self, problem: Problem, grid: pb.AngleGrid, link: pb.Link) -> Selected:
        everything, merged = count_selections(problem, problem.users)
        steps = count_selections(problem, max(0, problem.users - 2))[1]
        count, limit = f"{_rough(everything)} selections", _rough(self.max_selections)
        if merged > self.max_selections:
            raise pb.Skip(
                f"{count}, or up to {_rough(merged)} once merged, are too many for "
                f"max_selections = {limit}: use bs-sbf-optimal"
            )
        if (cost := steps * _STEP_COST) > self.max_selections:
            raise pb.Skip(
                f"{count} take {_rough(steps)} steps of the search, which cost as much as "
                f"{_rough(cost)} selections, and max_selections = {limit}: raise that, or use "
                "bs-sbf-optimal"
            )
        if len(problem.members) > _MAX_CANDIDATES:
            raise pb.Skip(
                f"a user has {len(problem.members):,} sets of beams to weigh; the limit is "
                f"{_MAX_CANDIDATES:,}, whatever max_selections is"
            )
        return problem.realize(search(problem)), {"selections": merged}


def _rough(count: int) -> str:
    digits = math.log10(count)  # the count may be too large for a float
    return f"{count:,}" if digits < 12 else f"{10 ** (digits % 1):.1f}e{int(digits)}"
