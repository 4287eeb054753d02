"""Find swapped station and antenna axes where the two have one length, so that no shape tells.

Numbering a station's antennas anew should only move the rows of the beams with them. If it does
more, but no longer once we swap the two axes for the precoder, then it has them the wrong way.
"""

import itertools
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from precobench.contracts.beams import Beams
from precobench.contracts.clean_start import forget_warm_starts
from precobench.contracts.copies import own_copy
from precobench.contracts.errors import ContractError
from precobench.contracts.immutable import frozen
from precobench.contracts.knowledge import Statistics
from precobench.physics.shapes import IntArray, RealArray, squared
from precobench.referee.competitor import Competitor, Conditions
from precobench.referee.drop.simulated import SimulatedDrop
from precobench.referee.stages.acquire import acquire
from precobench.referee.stages.design import design
from precobench.referee.stages.known import Known
from precobench.referee.stages.transmit.transmission import radiate, within_service
from precobench.referee.stages.view import View
from precobench.referee.trial import RunningTrial
from precobench.testing.fairness import Remark

AXES = (
    "the antennas come station after station, so they reshape to (stations, n), and "
    "station_factors and station_errors are (users, stations, n, rank)"
)
_ALIKE = 1e-4  # of the strongest gain, which leaves room for an iteration's rounding
_FAR_BETTER = 2  # times the sum rate


class _Swaps(NamedTuple):
    """Where we swap the axes for the precoder."""

    channels: bool = False
    statistics: bool = False
    beams: bool = False

    def __str__(self) -> str:
        names = ("the channels", "station_factors or station_errors", "the beams that it returns")
        return " and in ".join(itertools.compress(names, self))


class _Bench:
    """One design on a network with as many stations as each has antennas."""

    def __init__(self, competitor: Competitor, drop: SimulatedDrop, conditions: Conditions) -> None:
        self._trial = trial = RunningTrial(competitor, drop, conditions)
        self._known = next(acquire(trial.competitor, drop, trial.link, trial.bill))
        self._channels = next(drop.channels())
        self._grid = grid = np.arange(drop.antennas).reshape(trial.link.stations, -1)
        self.within_stations = np.array([np.roll(row, n) for n, row in enumerate(grid)])
        self.stations_too = np.roll(self.within_stations, 1, axis=0)

    def _beams(self, swaps: _Swaps, order: IntArray | None = None) -> Beams:
        """What it returns if it is shown the antennas in that order, which is (stations, n)."""
        trial, order = self._trial, self._grid if order is None else order
        shown, of_statistics, returned = ((order.T if each else order).ravel() for each in swaps)
        link = replace(trial.link, serves=trial.link.serves[order[:, 0] // len(order)])
        view = View(own_copy(trial.competitor.precoder), link)
        forget_warm_starts()
        known = _reordered(self._known, shown, of_statistics)
        beams = view.take(design(view.precoder, view.show(known), known, trial.bill), known.blocks)
        return replace(beams, vectors=np.asarray(beams.vectors)[:, :, returned.argsort()])

    def has_tiled_service(self) -> bool:
        """Whether its beams are zero just where `serves` says, if the axes were swapped."""
        is_used = np.asarray(self._beams(_Swaps()).vectors).any(axis=(0, 1, 4))
        return np.array_equal(is_used, np.tile(self._trial.link.serves, (len(self._grid), 1)))

    def gains(self, swaps: _Swaps, order: IntArray | None = None) -> RealArray:
        """|hₖᴴwⱼ|²"""
        link = self._trial.link
        sent = radiate(within_service(self._beams(swaps, order), link), link)
        return squared(sent.gains(self._channels)).sum(axis=(2, 4))

    def is_unmoved(self, swaps: _Swaps, order: IntArray) -> bool:
        usual = self.gains(swaps)
        return bool(abs(self.gains(swaps, order) - usual).max() <= _ALIKE * usual.max())

    def sum_rate(self, swaps: _Swaps) -> float:
        gains = self.gains(swaps)
        heard, own = 1 + gains.sum(axis=-1), np.einsum("bkk->bk", gains)
        return float(np.log(heard / (heard - own)).sum())


def _reordered(known: Known, of_channels: IntArray, of_statistics: IntArray) -> Known:
    if known.calibration:
        calibration = _reordered(known.calibration, of_channels, of_statistics)
        known = known._replace(calibration=calibration)
    if known.channels is not None:
        errors = frozen(known.errors[..., of_statistics, :])
        known = known._replace(channels=known.channels[:, :, of_channels], errors=errors)
    if known.statistics is not None:
        users, stations, _, rank = (factors := known.statistics.station_factors).shape
        stacked = frozen(factors.reshape(users, -1, rank)[:, of_statistics])
        known = known._replace(statistics=Statistics(_factors=stacked, _stations=stations))
    return known


def check_axes(
    competitor: Competitor, drop: SimulatedDrop, conditions: Conditions
) -> Remark | None:
    bench = _Bench(competitor, drop, conditions)
    if bench.is_unmoved(_Swaps(), bench.within_stations):
        return None
    if bench.has_tiled_service():
        raise ContractError(
            "its beams are zero at the wrong antennas, so it swaps the station and antenna axes, "
            "either in the beams that it returns or in applying link.serves, whose mask for the "
            f"antennas is link.serves.repeat(n, axis=0). Here {AXES}"
        )
    _, *ways = (_Swaps(*each) for each in itertools.product((False, True), repeat=3))
    rates = {swaps: bench.sum_rate(swaps) for swaps in sorted(ways, key=sum)}
    cures = [each for each in rates if rates[each] and bench.is_unmoved(each, bench.stations_too)]
    # One that uses the array's geometry is moved in any case, so only its rate can tell.
    best = max(cures or rates, key=rates.__getitem__)
    if cures or rates[best] > _FAR_BETTER * bench.sum_rate(_Swaps()):
        raise ContractError(f"it swaps the station and antenna axes in {best}. Here {AXES}")
    return Remark(
        "Its beams depend on how a station's antennas are numbered. That is right if it uses the "
        f"array's geometry or random numbers. Otherwise check its axes: {AXES}"
    )
