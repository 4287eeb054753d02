"""Paired differences between entries, with their p-values corrected for all the pairs."""

import itertools
import math
from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from precobench.physics.sampling import INDEPENDENT, Dependence
from precobench.physics.shapes import RealArray
from precobench.reports.statistics.intervals import ALPHA, Estimate, holm, paired, paired_p_values

MOST_FOR_HOLM = 500
"""Entries. Holm's correction needs every pair; above this, Bonferroni's needs only their count."""
_POWER = 0.8


class Comparison(NamedTuple):
    """One entry's score less another's. The p-value is corrected; the interval is not."""

    difference: Estimate
    p_value: float

    @property
    def significant(self) -> bool:
        return self.p_value < ALPHA


class Comparisons(Mapping[tuple[str, str], Comparison]):
    """Every ordered pair of labels. Each is worked out when it is asked for."""

    def __init__(self, rates: dict[str, RealArray], dependence: Dependence = INDEPENDENT) -> None:
        """Each entry's scores by drop, with none missing."""
        self._rates, self._dependence = rates, dependence
        self._places = {label: place for place, label in enumerate(rates)}
        self.correction = "Holm's" if len(rates) <= MOST_FOR_HOLM else "Bonferroni's"

    def __len__(self) -> int:
        return len(self._rates) * (len(self._rates) - 1)

    def __iter__(self) -> Iterator[tuple[str, str]]:
        for first, second in itertools.combinations(self._rates, 2):
            yield from ((first, second), (second, first))

    def __getitem__(self, pair: tuple[str, str]) -> Comparison:
        first, second = pair
        if first == second:
            raise KeyError(pair)
        difference, p_value = paired(self._rates[first], self._rates[second], self._dependence)
        if len(self._rates) > MOST_FOR_HOLM:
            return Comparison(difference, min(1.0, p_value * len(self) / 2))
        return Comparison(difference, float(self._holm[self._places[first], self._places[second]]))

    def differ(self, first: str, second: str) -> bool:
        """Whether the difference is significant, without working out its interval."""
        if len(self._rates) > MOST_FOR_HOLM:
            return self[first, second].significant
        return bool(self._holm[self._places[first], self._places[second]] < ALPHA)

    @cached_property
    def ties(self) -> list[range]:
        labels = list(self._rates)
        return tied_runs(len(labels), lambda m, n: self.differ(labels[m], labels[n]))

    def drops_to_settle(self, first: str, second: str) -> float:
        """After how many drops a lead of the size seen is significant four times in five."""
        lead = self[first, second].difference
        if not lead.mean or not lead.stderr > 0:
            return math.inf
        means = self._dependence.batches(lead.drops)
        counts = np.unique(np.geomspace(means + 1, 1e9, 1000).round())
        level = 1 - ALPHA / len(self)  # two-sided, and corrected for every pair
        needed = stdtrit(counts - 1, level) + stdtrit(counts - 1, _POWER)
        enough = counts[abs(lead.mean) / lead.stderr * np.sqrt(counts / means) >= needed]
        return float(enough[0] * lead.drops / means) if len(enough) else math.inf

    @cached_property
    def _holm(self) -> RealArray:
        rates = np.array(list(self._rates.values()))
        p_values = [
            paired_p_values(own, rates[place + 1 :], self._dependence)
            for place, own in enumerate(rates)
        ]
        adjusted = np.zeros((len(rates), len(rates)))
        adjusted[np.triu_indices(len(rates), 1)] = holm(np.concatenate(p_values))
        return adjusted + adjusted.T


def tied_runs(count: int, differ: Callable[[int, int], bool]) -> list[range]:
    """The longest runs of places in which no two entries differ. They may overlap."""
    starts = [0]
    for place in range(1, count):
        start = starts[-1]
        if count > MOST_FOR_HOLM:  # too many to try every pair, so the ends decide
            while start < place and differ(start, place):
                start += 1
        else:
            apart = [n for n in range(start, place) if differ(n, place)]
            start = apart[-1] + 1 if apart else start
        starts.append(start)
    ends = {start: place + 1 for place, start in enumerate(starts)}
    return [range(start, end) for start, end in ends.items() if end - start > 1]
