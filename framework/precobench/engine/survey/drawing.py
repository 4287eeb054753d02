"""A run's own drops, drawn once more in this process."""

import copy
import warnings
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, suppress
from functools import cached_property
from typing import Any

from precobench.contracts.drop import Drop
from precobench.loading.sources import set_up
from precobench.physics.shapes import Channels
from precobench.referee.drop.streams import draw_truth
from precobench.suites.plan import Point


class Drops:
    """Those that cannot be drawn are passed over, since their trials fail and say why."""

    def __init__(self, point: Point, seed: int) -> None:
        self._scenario, self._seed = copy.copy(point.scenario), seed
        self._shape = point.extent.antennas, point.extent.users

    def at(self, indices: Iterable[int]) -> Iterator[tuple[int, Drop]]:
        for index in indices if self._is_set_up else ():
            drop = None
            with suppress(Exception, SystemExit):
                drop = draw_truth(self._scenario, self._seed, index)
            if isinstance(drop, Drop) and drop.shape == self._shape:
                yield index, drop

    def sampled(self, indices: Iterable[int]) -> Iterator[tuple[int, Channels]]:
        """The scored blocks, up to the first drop that is Gaussian and so fades afresh."""
        for index, drop in self.at(indices):
            if drop.samples is None:
                return
            yield index, drop.samples

    @cached_property
    def _is_set_up(self) -> bool:
        with suppress(Exception, SystemExit):
            set_up(self._scenario)
            return True
        return False


def unnoticed() -> AbstractContextManager[Any]:
    """A scenario's warnings are not given again."""
    return warnings.catch_warnings(action="ignore")
