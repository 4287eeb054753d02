"""Paired differences between entries, with their p-values corrected for all the pairs."""

import itertools
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np

from precobench.physics.sampling import INDEPENDENT, Dependence
from precobench.physics.shapes import RealArray
from precobench.reports.statistics.intervals import ALPHA, Estimate, holm, paired, paired_p_values

MOST_FOR_HOLM = 500
"""Entries. Holm's correction needs every pair; above this, Bonferroni's needs only their count."""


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
