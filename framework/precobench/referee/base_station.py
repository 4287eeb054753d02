"""Hand each kind of precoder what it may know, simulate its pilots, and time it."""

import itertools
import math
from collections.abc import Callable, Iterator
from contextlib import nullcontext
from typing import Any, NamedTuple

import numpy as np

from precobench.contracts.clean_start import forget_warm_starts
from precobench.contracts.errors import ContractError
from precobench.contracts.feedback import Estimate
from precobench.contracts.immutable import frozen
from precobench.contracts.knowledge import Training
from precobench.contracts.link import Link
from precobench.contracts.matrices import takes_matrices
from precobench.contracts.precoders import (
    FeedbackPrecoder,
    Precoder,
    RobustPrecoder,
    StatisticalPrecoder,
    TrainedPrecoder,
    pilot_symbol_power,
)
from precobench.contracts.sharing import clock
from precobench.physics.shapes import Channels, squared
from precobench.referee.acquisition import Cost, FeedbackLoop, SchemeInUse, Scope, acquire
from precobench.referee.combining import as_seen, padded, sounded
from precobench.referee.copies import own_copy
from precobench.referee.pilots import charge_pilots, scale_pilots
from precobench.referee.simulated_drop import SimulatedDrop
from precobench.referee.transmission import Transmission, radiate


class Competitor(NamedTuple):
    """A precoder that is set up, and the CSI scheme that it runs on, if any.

    `at_user` surrounds each `encode` of a `FeedbackPrecoder`.
    """

    precoder: Precoder
    scheme: SchemeInUse | None = None
    at_user: Scope = nullcontext

    @property
    def is_given_beliefs(self) -> bool:
        is_robust = isinstance(self.precoder, RobustPrecoder)
        return is_robust or bool(self.scheme) or getattr(self.precoder, "knows", "") == "beliefs"


class BaseStation:
    """Gets beams out of its own copy of a precoder, for one trial.

    Attributes:
        fixed: The beams of a statistical precoder; None where they change with each block.
        cost: What its knowledge of the channels took.
        seconds: The precoder's time: once for the drop, plus the mean for one block.
    """

    def __init__(self, competitor: Competitor, drop: SimulatedDrop, link: Link) -> None:
        forget_warm_starts()
        self._precoder: Any = own_copy(competitor.precoder)
        self._competitor, self._drop, self._link = competitor, drop, link
        self._matrices = takes_matrices(self._precoder, link.user_antennas)
        self.fixed: Transmission | None = None
        self.cost, self.seconds = Cost(), 0.0
        if isinstance(precoder := self._precoder, StatisticalPrecoder):
            csi = drop.knowledge(precoder.knows)
            if precoder.knows == "beliefs":
                _ = csi.factors  # skips it where there are none, whichever part it would read
            self.fixed = self._radiate(self._timed(1.0, precoder.design, csi), None)

    def batches(self) -> Iterator[tuple[Channels, Transmission]]:
        """The true channels of each batch of blocks, and the beams that meet them."""
        precoder, drop = self._precoder, self._drop
        if self.fixed is not None:
            yield from zip(drop.channels(), itertools.repeat(self.fixed))
            return
        if isinstance(precoder, TrainedPrecoder):
            inputs: Iterator[Any] = self._training()
        elif isinstance(precoder, FeedbackPrecoder):
            inputs = self._bits()
        else:
            inputs = self._estimates()
        for given, channels in zip(inputs, drop.channels(), strict=True):
            output = self._timed(1 / drop.blocks, precoder.design, given)
            yield channels, self._radiate(output, len(channels))

    def _radiate(self, output: Any, blocks: int | None) -> Transmission:
        sent = radiate(output, self._link, blocks, layered=self._matrices)
        if sent.encoding_places is not None and self._precoder.kind != "perfect":
            raise ContractError('dirty-paper coding needs the true channels: csi = "perfect"')
        return sent

    @property
    def _pilot_power(self) -> float:
        return pilot_symbol_power(self._precoder, self._link)

    def _charge(self, symbols: int, power: float) -> None:
        """For pilots whose reception is fed back whole."""
        self.cost = Cost(charge_pilots(symbols, self._link), power / self._link.power, math.inf)

    def _training(self) -> Iterator[Training]:
        csi = self._drop.knowledge(self._precoder.knows)
        output = self._timed(1.0, self._precoder.design_pilots, csi)
        pilots = scale_pilots(output, self._link, self._pilot_power)
        self._charge(pilots.shape[1], float(squared(pilots).sum()) / pilots.shape[1])
        noises = self._drop.noise("pilots", pilots.shape[1], *self._drop.user_axes)
        for channels, noise in zip(self._drop.channels(), noises, strict=True):
            received = as_seen(sounded(pilots, channels) + noise, matrices=self._matrices)
            yield Training(pilots=pilots.view(), received=received, csi=csi)

    def _bits(self) -> Iterator[np.ndarray]:
        at_user = self._competitor.at_user
        loop = FeedbackLoop(self._precoder, self._drop, self._link, self._pilot_power, at_user)
        for messages in loop.messages():
            if len({each.shape for each in messages}) > 1:
                raise ContractError("encode must return as many bits for one user as for another")
            self.cost = loop.cost
            yield frozen(np.stack(messages, axis=1), bool)

    def _estimates(self) -> Iterator[Any]:
        """Channels or, for a robust precoder, a whole `Estimate`."""
        is_robust = isinstance(self._precoder, RobustPrecoder)
        csi = self._drop.knowledge("beliefs") if is_robust else None
        for each in self._of_scheme() if self._competitor.scheme else self._of_harness(is_robust):
            channels = as_seen(each.channels, matrices=self._matrices)
            if self._matrices and channels.shape[3] < self._link.user_antennas:
                channels = frozen(padded(channels, self._link.user_antennas))
            yield Estimate(channels, each.errors.view(), csi=csi) if is_robust else channels

    def _of_scheme(self) -> Iterator[Estimate]:
        assert self._competitor.scheme is not None
        link = self._link
        for estimate, cost in acquire(self._competitor.scheme, self._drop, link, self._pilot_power):
            self.cost = cost
            variances = squared(estimate.errors).sum(axis=-1)
            vars(self._precoder)["_error_of_scheme"] = float(variances.mean())
            yield estimate

    def _of_harness(self, with_errors: bool) -> Iterator[Estimate]:
        drop = self._drop
        if self._precoder.csi == "perfect":
            self.cost = Cost(bits=math.inf)
            none = frozen(np.zeros((drop.users, drop.antennas, 1))) if with_errors else None
            yield from (Estimate(channels, none) for channels in drop.channels())
            return
        self._charge(drop.antennas, self._pilot_power)
        # With one pilot per antenna, least squares gives the channel plus scaled noise.
        deviation, errors = self._pilot_power**-0.5, None
        if with_errors:
            root = frozen(deviation * np.eye(drop.antennas))
            errors = np.broadcast_to(root, (drop.users, *root.shape))
        noises = drop.noise("pilots", drop.antennas, *drop.user_axes)
        for channels, noise in zip(drop.channels(), noises, strict=True):
            yield Estimate(frozen(channels + deviation * noise), errors)

    def _timed(self, weight: float, method: Callable[[Any, Link], Any], given: Any) -> Any:
        start = clock()
        output = method(given, self._link)
        self.seconds += weight * (clock() - start)
        return output
