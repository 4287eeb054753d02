"""How well a mean is known, where drops depend on each other or decided when to stop."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from precobench.physics.shapes import IntArray, RealArray

_UNSEEN_DROPS = 5  # a kind of drop that is expected 5 times fails to come in under 1 % of runs
_MEMORIES_IN_A_BATCH = 5
FEWEST_BATCHES = 4


class Spread(NamedTuple):
    """A mean over `drops` distinct drops. Without a standard error, there is no interval."""

    mean: RealArray
    stderr: RealArray
    degrees: int
    drops: int


@dataclass(frozen=True)
class Dependence:
    """How a run's drops depend on each other. By default they do not.

    Attributes:
        originals: For each drop, the first that it repeats, or itself. Empty if none repeats.
        memory: Distinct drops this far apart are independent. None if no such distance is known.
        repeat: How drops repeat: as "copies", or with "shared" channels.
        cause: Why there is a memory: "drift", "overlap", "shuffled" or "unseen".
    """

    originals: Sequence[int] = ()
    memory: int | None = 1
    repeat: str = ""
    cause: str = ""

    def distinct(self, drops: int) -> int:
        """How many of the first `drops` are no repeats."""
        return len(np.unique(self._originals[:drops])) if len(self.originals) else drops

    def batches(self, distinct: int) -> int:
        """How many independent means those give, or 0 if too few for an interval."""
        if self.memory == 1:
            return distinct * (distinct > 1)
        count = distinct // self.shortest_batch if self.memory else 0
        return count * (count >= FEWEST_BATCHES)

    @property
    def shortest_batch(self) -> int:
        return _MEMORIES_IN_A_BATCH * (self.memory or 0)

    def worth(self, drops: int) -> float:
        """At least how many independent drops the first `drops` are worth."""
        return max(1.0, self.distinct(drops) / (self.memory or np.inf))

    def spread(self, values: RealArray) -> Spread:
        """Of values (..., drops), over the drops where none is NaN. There must be such a drop.

        A drop and its repeats count once, with their mean. Where there is a memory, the standard
        error is that of the means of long batches, whose ends alone are correlated.
        """
        present = np.flatnonzero(~np.isnan(values).reshape(-1, values.shape[-1]).any(axis=0))
        values = values[..., present]
        if len(self.originals):
            values = _means(values, self._originals[present])
        mean, drops = values.mean(axis=-1), values.shape[-1]
        if not (count := self.batches(drops)):
            return Spread(mean, np.full_like(mean, np.nan), 0, drops)
        if count < drops:
            values = _means(values, np.arange(drops) * count // drops)
        return Spread(mean, values.std(axis=-1, ddof=1) / np.sqrt(count), count - 1, drops)

    @cached_property
    def _originals(self) -> IntArray:
        return np.array(self.originals, dtype=int)


INDEPENDENT = Dependence()


def _means(values: RealArray, groups: IntArray) -> RealArray:
    _, sizes = np.unique(groups, return_counts=True)
    ordered = values[..., np.argsort(groups, kind="stable")]
    return np.add.reduceat(ordered, sizes.cumsum() - sizes, axis=-1) / sizes


def stopping_half_width(rates: RealArray, dependence: Dependence = INDEPENDENT) -> float:
    """Half of a 95 % interval on the mean rate that is safe to stop on, or NaN if there is none.

    Student's interval is narrowest just when a rare kind of drop has not come yet, so stopping on
    it is overconfident. This adds, in quadrature, how far a few unseen drops would move the mean.
    Each could lose the whole rate, or lie as far out as those seen so far.
    """
    from scipy.special import stdtrit

    mean, stderr, degrees, drops = dependence.spread(rates)
    if not degrees or not dependence.memory:
        return np.nan
    reach = max(abs(float(mean)), float(np.nanmax(rates) - np.nanmin(rates)))
    unseen = _UNSEEN_DROPS * reach * dependence.memory / drops
    return float(np.hypot(stdtrit(degrees, 0.975) * stderr, unseen))


def unseen_error_rate(fades: RealArray, dependence: Dependence = INDEPENDENT) -> float:
    """A one-sided 95 % bound on the bit error rate, where no bit was wrong in any drop's fades.

    Bits in one fade err together, so the bound counts fades, not bits.
    """
    independent = np.nansum(fades) * dependence.worth(len(fades)) / len(fades)
    return float(-np.expm1(np.log(0.05) / independent))
