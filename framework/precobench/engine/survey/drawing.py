"""A run's own drops, drawn once more in this process."""

import copy
import random
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import cached_property

import numpy as np

from precobench.contracts.drop import Drop
from precobench.physics.shapes import Channels
from precobench.referee.streams import stream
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
                drop = self._scenario.draw(stream(self._seed, index, "drop"), index)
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
            self._scenario.setup()
            return True
        return False


@contextmanager
def unnoticed() -> Iterator[None]:
    """A scenario's warnings are not given again, and the caller's random numbers go on."""
    numpys, pythons = np.random.get_state(), random.getstate()  # noqa: NPY002
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    finally:
        np.random.set_state(numpys)  # noqa: NPY002
        random.setstate(pythons)
