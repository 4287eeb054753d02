"""Γ-subsets of beams: all of them, or the one with the best ratio."""

import itertools
import math
from functools import lru_cache

import numpy as np

import precobench as pb

MAX_SUBSETS = 1_000_000


@lru_cache(maxsize=8)
def all_subsets(items: int, size: int) -> pb.IntArray:
    """(subsets, size), in lexicographic order."""
    if (count := math.comb(items, size)) > MAX_SUBSETS:
        raise pb.Skip(f"a user has {count:,} sets of beams to weigh; the limit is {MAX_SUBSETS:,}")
    flat = itertools.chain.from_iterable(itertools.combinations(range(items), size))
    subsets = np.fromiter(flat, dtype=int, count=count * size).reshape(count, size)
    subsets = np.asfortranarray(subsets)  # callers gather one column at a time
    subsets.flags.writeable = False
    return subsets


def best_ratio(signal: pb.RealArray, leakage: pb.RealArray, floor: float, size: int) -> list[int]:
    """The `size` indices that maximise Σ signal / (floor + Σ leakage). Ties go to the lowest.

    Dinkelbach's iteration finds the best of all subsets without listing them: at the optimal ratio
    t, that subset holds the largest values of signal − t · leakage. With no signal to be had, the
    subset that leaks least is returned.
    """
    ratios = signal / (floor + leakage)
    first = int(pb.linalg.argmax(ratios))
    if not signal[first]:
        return _least(leakage, size)
    if size == 1:
        return [first]
    signals, leakages = signal.tolist(), leakage.tolist()

    def value(subset: list[int]) -> float:
        return sum(signals[n] for n in subset) / (floor + sum(leakages[n] for n in subset))

    quiet = [n for n in _least(leakage, size) if n != first]
    best = [first, *quiet[: size - 1]]  # only a start
    while True:
        ratio = value(best)
        subset = _least(ratio * leakage - signal, size)
        if value(subset) <= ratio * (1 + pb.linalg.TIE):
            return best
        best = subset


def _least(values: pb.RealArray, count: int) -> list[int]:
    """The start of `pb.linalg.argsort`. It is quicker to look for ties in that start alone."""
    order = values.argsort(kind="stable")[: count + 1]
    for lower, upper in itertools.pairwise(values[order].tolist()):
        if upper - lower < 2 * pb.linalg.TIE * abs(lower):
            order = pb.linalg.argsort(values)
            break
    return order[:count].tolist()
