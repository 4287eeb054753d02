"""Hand each kind of precoder what it may know, simulate its pilots, and time it."""

import itertools
from collections.abc import Callable, Iterator
from typing import Any

from precobench.contracts.immutable import frozen
from precobench.contracts.knowledge import Training
from precobench.contracts.link import Link
from precobench.contracts.precoders import (
    ChannelPrecoder,
    Precoder,
    StatisticalPrecoder,
    TrainedPrecoder,
    pilot_symbol_power,
)
from precobench.contracts.sharing import clock
from precobench.physics.shapes import Channels
from precobench.referee.pilots import charge_pilots, scale_pilots
from precobench.referee.simulated_drop import SimulatedDrop
from precobench.referee.transmission import Transmission, radiate


class BaseStation:
    """Gets beams out of a precoder for one trial.

    Attributes:
        fixed: The beams of a statistical precoder; None where they change with each block.
        overhead: The share of a block spent on pilots.
        seconds: Time spent once for the drop, plus the mean time spent on one block.
    """

    def __init__(self, precoder: Precoder, drop: SimulatedDrop, link: Link) -> None:
        self._precoder, self._drop, self._link = precoder, drop, link
        self.fixed: Transmission | None = None
        self.overhead = 0.0
        self.seconds = 0.0
        if isinstance(precoder, StatisticalPrecoder):
            csi = drop.knowledge(precoder.knows)
            if precoder.knows == "beliefs":
                _ = csi.factors  # skips it where there are none, whichever part it would read
            self.fixed = radiate(self._timed(1.0, precoder.design, csi), link)

    def batches(self) -> Iterator[tuple[Channels, Transmission]]:
        """The true channels of each batch of blocks, and the beams that meet them."""
        precoder, drop = self._precoder, self._drop
        if self.fixed is not None:
            yield from zip(drop.channels(), itertools.repeat(self.fixed))
            return
        assert isinstance(precoder, TrainedPrecoder | ChannelPrecoder)
        trained = isinstance(precoder, TrainedPrecoder)
        for channels, given in self._train(precoder) if trained else self._sound(precoder):
            output = self._timed(1 / drop.blocks, precoder.design, given)
            yield channels, radiate(output, self._link, len(channels))

    def _train(self, precoder: Any) -> Iterator[tuple[Channels, Any]]:
        drop, link = self._drop, self._link
        csi = drop.knowledge(precoder.knows)
        output = self._timed(1.0, precoder.design_pilots, csi)
        pilots = scale_pilots(output, link, pilot_symbol_power(precoder, link))
        self.overhead = charge_pilots(pilots.shape[1], link)
        noises = drop.noise("pilots", pilots.shape[1], drop.users)
        for channels, noise in zip(drop.channels(), noises, strict=True):
            received = frozen(pilots.conj().T @ channels + noise)
            yield channels, Training(pilots=pilots.view(), received=received, csi=csi)

    def _sound(self, precoder: Any) -> Iterator[tuple[Channels, Any]]:
        drop, link = self._drop, self._link
        if precoder.csi == "perfect":
            yield from ((channels, channels.view()) for channels in drop.channels())
            return
        self.overhead = charge_pilots(drop.antennas, link)
        # With one pilot per antenna, least squares gives the channel plus scaled noise.
        deviation = pilot_symbol_power(precoder, link) ** -0.5
        noises = drop.noise("pilots", drop.antennas, drop.users)
        for channels, noise in zip(drop.channels(), noises, strict=True):
            yield channels, frozen(channels + deviation * noise)

    def _timed(self, weight: float, method: Callable[[Any, Link], Any], given: Any) -> Any:
        start = clock()
        output = method(given, self._link)
        self.seconds += weight * (clock() - start)
        return output
