"""The checks on a CSI scheme."""

from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np

from precobench.contracts.clean_start import forget_warm_starts
from precobench.contracts.copies import own_copy
from precobench.contracts.errors import ContractError, InputError, Skip
from precobench.contracts.feedback import CSIScheme, UplinkScheme
from precobench.contracts.link import Link
from precobench.contracts.network import is_multi_station
from precobench.contracts.precoders import ChannelPrecoder
from precobench.linalg import column_energy
from precobench.loading.sources import set_up
from precobench.physics.shapes import Channels, RealArray, squared
from precobench.referee.audits.state import State
from precobench.referee.competitor import Competitor, Conditions, SchemeInUse, link_of
from precobench.referee.drop.simulated import SimulatedDrop
from precobench.referee.stages.acquire.schemes import run_scheme
from precobench.referee.stages.view import as_seen
from precobench.testing.drops import Drops
from precobench.testing.fairness import check_pooling, check_repeats, check_state
from precobench.testing.networks import check_stations_apart

_CODEBOOK = "Draw a random codebook from user.rng, the same way in encode and in decode"
_CONJUGATE = "A wrong conjugate is the likely cause: a user receives Xᴴh + n, and decode returns h"


class _Matched(ChannelPrecoder):
    """Sends along the estimates, so that a scheme can be scored."""

    name = "matched"
    csi = "trained"

    def design(self, channels: Channels, link: Link) -> Channels:
        return channels


class SchemeChecks:
    def __init__(self, scheme: CSIScheme) -> None:
        self._scheme, self._unused = scheme, own_copy(scheme)

    def all(self) -> dict[str, Callable[[], object]]:
        promises = isinstance(self._scheme, UplinkScheme) and is_multi_station(self._scheme)
        return {
            "shapes": lambda: self._drops.try_sizes(self._estimates),
            "users with two antennas": lambda: self._estimates(
                self._drops.with_two_antennas().small()
            ),
            "same seed, same result": self._repeatable,
            "one user": lambda: self._estimates(self._drops.small(users=1)),
            "extreme powers": lambda: [
                self._estimates(self._drops.small(), db) for db in (-50, 100)
            ],
            "estimates follow the channel": self._follows,
            "no state between trials": lambda: check_state(*self._set_up),
            "each block stands alone": lambda: check_pooling(*self._set_up),
            **({"each station stands alone": self._stations_apart} if promises else {}),
        }

    @cached_property
    def _set_up(self) -> tuple[Competitor, State]:
        set_up(self._scheme)
        return Competitor(_Matched(), SchemeInUse(self._scheme)), State(self._scheme, {})

    @cached_property
    def _drops(self) -> Drops:
        return Drops.suiting(self._set_up[0])

    def _estimates(self, drop: SimulatedDrop, power_db: float = 40, scheme: Any = None) -> Channels:
        """One channel for each user."""
        link = link_of(drop, Conditions(power_db=power_db), layers=drop.user_antennas)
        try:
            self._scheme.check_size(link)
        except InputError as reason:
            raise Skip(str(reason)) from None
        forget_warm_starts()
        batches = run_scheme(SchemeInUse(scheme or self._scheme), drop, link, link.power)
        return as_seen(np.concatenate([each.channels for each in batches]), matrices=False)

    def _repeatable(self) -> None:
        def estimates(of: SchemeChecks) -> Callable[[], Channels]:
            return lambda: of._estimates(self._drops.small())

        another, state = SchemeChecks(self._unused), self._set_up[1]
        check_repeats(estimates(self), estimates(another), state, "estimates", _CODEBOOK)

    def _stations_apart(self) -> None:
        scheme = self._set_up[0].scheme
        assert scheme is not None
        check_stations_apart(scheme)

    def _follows(self) -> None:
        """An estimate must be nearer to its own block's channel than to another block's."""
        drop = self._drops.crowded(0, blocks=1000)
        channels = as_seen(np.concatenate(list(drop.channels())), matrices=False)
        if not (estimates := self._estimates(drop)).any():
            return
        own = _alignment(estimates, channels)
        mirrored = [estimates.conj()]
        with suppress(Skip):  # a scheme may notice that it has misheard
            mirrored.append(self._estimates(drop, scheme=_mishearing(self._scheme)))
        if max(_alignment(each, channels).mean() for each in mirrored) > 1.2 * own.mean():
            raise ContractError(f"the estimates miss the channels. {_CONJUGATE}")
        gain = own - _alignment(np.roll(estimates, 1, axis=0), channels)
        if gain.mean() <= 4 * gain.std() / np.sqrt(gain.size):
            raise ContractError(
                "the estimates tell nothing of the channels, so the two ends may disagree on "
                f"their codebook or on the order of the bits. {_CODEBOOK}"
            )


def _alignment(estimates: Channels, channels: Channels) -> RealArray:
    """cos² of the angle between them, which no common phase or scale changes."""
    norms = column_energy(estimates) * column_energy(channels)
    return squared(np.vecdot(estimates.mT, channels.mT)) / np.where(norms > 0, norms, 1.0)


def _mishearing(scheme: CSIScheme) -> CSIScheme:
    """The same scheme, given the conjugate of its reception."""
    name, cls = "encode" if scheme.sends_bits else "decode", type(scheme)

    def conjugating(self: Any, received: Any, *rest: Any) -> Any:
        return getattr(cls, name)(self, received.conj(), *rest)

    twin = own_copy(scheme)
    twin.__class__ = type(cls.__name__, (cls,), {name: conjugating})
    return twin
