"""Lists of Γ-subsets of beams."""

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
