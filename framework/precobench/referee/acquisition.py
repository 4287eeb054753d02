"""Run a CSI scheme on a drop: send its pilots, carry its bits, and gather its estimates."""

import math
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from precobench.contracts.errors import ContractError, Skip
from precobench.contracts.feedback import CSIScheme, Estimate, UplinkScheme, User
from precobench.contracts.immutable import frozen
from precobench.contracts.link import Link
from precobench.contracts.matrices import takes_matrices
from precobench.contracts.sharing import clock
from precobench.physics.shapes import Channels, ComplexArray, squared
from precobench.referee.combining import as_seen, padded, sounded
from precobench.referee.copies import own_copy
from precobench.referee.pilots import charge_pilots, scale_pilots
from precobench.referee.simulated_drop import SimulatedDrop
from precobench.referee.streams import stream_key
from precobench.referee.transmission import as_numbers

Scope = Callable[[], AbstractContextManager[Any]]


@dataclass(frozen=True)
class SchemeInUse:
    """A scheme that is set up.

    Attributes:
        key: Entries with the same one share a drop's estimates. With none, nothing is shared.
        scope: Surrounds all of its work.
        at_user: Surrounds each `encode`.
    """

    scheme: CSIScheme
    key: str = ""
    scope: Scope = nullcontext
    at_user: Scope = nullcontext


class Cost(NamedTuple):
    """What knowing the channels took."""

    overhead: float = 0.0  # the share of a block spent on pilots
    pilot_power: float = 0.0  # of a pilot symbol, over P
    bits: float = 0.0  # the most that a user fed back in a block
    seconds: float = 0.0  # for the drop, plus the mean for one block


class Acquired(NamedTuple):
    """A batch's estimates, and the cost up to and including it."""

    estimate: Estimate
    cost: Cost

    @property
    def nbytes(self) -> int:
        return self.estimate.channels.nbytes + self.estimate.errors.nbytes


class FeedbackLoop:
    """Pilots out and bits back, for a scheme or for a `FeedbackPrecoder`.

    `station` is the base station's copy. Each user gets a copy of it from before any design.
    """

    def __init__(
        self, station: Any, drop: SimulatedDrop, link: Link, power: float, at_user: Scope
    ) -> None:
        self._drop, self._link, self._at_user = drop, link, at_user
        is_scheme = isinstance(station, CSIScheme)
        self._is_free = is_scheme and station.free_pilots
        self._is_uplink = isinstance(station, UplinkScheme)
        self._matrices = takes_matrices(station, link.user_antennas)
        self._sends_bits = not self._is_uplink and (not is_scheme or station.sends_bits)
        self._handsets = [own_copy(station) for _ in range(link.users * self._sends_bits)]
        # Each has its own link.rng: only user.rng is common to both ends.
        self._links = [replace(link, seed=self._key(f"user {k}")) for k in range(link.users)]
        self.cost = Cost()
        csi = drop.knowledge(getattr(station, "knows", "beliefs"))
        output = self.timed(1.0, station.design_pilots, csi, link)
        is_default = type(station).design_pilots is CSIScheme.design_pilots
        self.pilots = self._as_sent(output, 1.0 if self._is_free and is_default else power)
        symbols = self.pilots.shape[1]
        self.cost = self.cost._replace(
            overhead=0.0 if self._is_free else charge_pilots(symbols, link),
            pilot_power=float(squared(self.pilots).sum()) / max(1, symbols) / link.power,
            bits=math.inf if symbols and not (self._sends_bits or self._is_uplink) else 0.0,
        )
        try:
            self._factors: list[Any] = [frozen(each) for each in csi.factors]
        except (Skip, ContractError) as reason:
            self._factors = [str(reason)] * link.users

    def user(self, index: int) -> User:
        seed = self._key(f"codebook {index}")
        return User(index=index, pilots=self.pilots, _factors=self._factors[index], _seed=seed)

    def messages(self) -> Iterator[list[np.ndarray]]:
        """For each batch, what reaches the base station from each user."""
        heard_by = (self._link.antennas,) if self._is_uplink else self._drop.user_axes
        shape = (self.pilots.shape[1], *heard_by)
        noises = self._drop.noise("pilots", *shape) if self.pilots.size else None
        for channels in self._drop.channels():
            noise = 0.0 if noises is None or self._is_free else next(noises)
            received = self._receive(channels, noise)
            own = [frozen(received[:, :, index]) for index in range(self._link.users)]
            yield [self._encode(each, k) for k, each in enumerate(own)] if self._sends_bits else own

    def timed(self, weight: float, method: Callable[..., Any], *arguments: Any) -> Any:
        start = clock()
        output = method(*arguments)
        self.cost = self.cost._replace(seconds=self.cost.seconds + weight * (clock() - start))
        return output

    def _key(self, purpose: str) -> tuple[int, ...]:
        return stream_key(self._drop.seed, self._drop.index, purpose)

    def _as_sent(self, output: Any, power: float) -> ComplexArray:
        pilots = as_numbers(output, "design_pilots")
        if self._is_uplink:
            rows = self._link.users * (self._link.user_antennas if self._matrices else 1)
            is_sound = pilots.ndim == 2 and len(pilots) == rows and np.isfinite(pilots).all()
            if not (is_sound and pilots.any(axis=1).all()):
                raise ContractError(
                    f"design_pilots must give a finite row to each of {rows} senders"
                )
        elif pilots.shape != (self._link.antennas, 0):
            return scale_pilots(pilots, self._link, power)
        return frozen(pilots)

    def _receive(self, channels: Channels, noise: Any) -> ComplexArray:
        """(blocks, τ, users) at the users, or (blocks, antennas, users) at the base station."""
        if not self._is_uplink:
            return as_seen(sounded(self.pilots, channels) + noise, matrices=self._matrices)
        senders = channels.reshape(*channels.shape[:3], -1)
        senders = senders if self._matrices else senders[..., 0]
        heard = self.pilots.T @ senders.reshape(*channels.shape[:2], -1).mT + noise
        despread = heard.mT @ (self.pilots.conj().T / squared(self.pilots).sum(axis=1))
        return despread.reshape(senders.shape)

    def _encode(self, received: ComplexArray, index: int) -> np.ndarray:
        arguments = (received, self.user(index), self._links[index])
        with self._at_user():
            output = self.timed(1 / self._drop.blocks, self._handsets[index].encode, *arguments)
        bits = np.asarray(output)
        if bits.dtype != bool:
            raise ContractError(
                f"encode returned {'None' if output is None else bits.dtype}, not booleans. "
                "Each value must be one bit: compare with a threshold, or unpack an index"
            )
        if bits.ndim != 2 or len(bits) != len(received):
            raise ContractError(f"encode returned {bits.shape}, not ({len(received)} blocks, bits)")
        self.cost = self.cost._replace(bits=max(self.cost.bits, float(bits.shape[1])))
        return frozen(bits.view(np.uint8) != 0, bool)


def acquire(used: SchemeInUse, drop: SimulatedDrop, link: Link, power: float) -> Iterator[Acquired]:
    """Each batch's estimates, from pilot symbols of that mean power."""
    link = replace(link, seed=stream_key(drop.seed, drop.index, "csi"))
    if not (matrices := takes_matrices(used.scheme, link.user_antennas)):
        link = replace(link, user_antennas=1, layers=1)

    def batches() -> Iterator[Acquired]:
        station = own_copy(used.scheme)
        with used.scope():
            loop = FeedbackLoop(station, drop, link, power, used.at_user)
        messages = loop.messages()
        while True:
            with used.scope():
                if (batch := next(messages, None)) is None:
                    return
                decoded = [
                    loop.timed(1 / drop.blocks, station.decode, each, loop.user(index), link)
                    for index, each in enumerate(batch)
                ]
            yield Acquired(_gather(decoded, len(batch[0]), link, matrices), loop.cost)

    return drop.kept((used.key, link, power), batches) if used.key else batches()


def _gather(decoded: list[Any], blocks: int, link: Link, matrices: bool) -> Estimate:
    """Check what `decode` returned for each user, and put the users side by side."""
    antennas = link.antennas
    estimates = [each if isinstance(each, Estimate) else Estimate(each) for each in decoded]
    channels = [as_numbers(each.channels, "decode") for each in estimates]
    roots = [
        np.zeros((antennas, 1)) if each.errors is None else as_numbers(each.errors, "decode")
        for each in estimates
    ]
    for own, root in zip(channels, roots, strict=True):
        has_columns = matrices and own.ndim == 3 and 0 < own.shape[2] <= link.user_antennas
        if own.shape[: 2 if has_columns else None] != (blocks, antennas):
            raise ContractError(
                f"decode returned {own.shape}, not (blocks, antennas) = {(blocks, antennas)}"
                + f" with a last axis of up to {link.user_antennas} columns" * matrices
            )
        if root.shape[:-1] not in ((antennas,), (blocks, antennas)):
            raise ContractError(
                f"decode's errors are {root.shape}, not ({antennas} antennas, rank)"
            )
        if not (np.isfinite(own).all() and np.isfinite(root).all()):
            raise ContractError("decode returned NaN or infinity")
    lead = (blocks,) if any(root.ndim == 3 for root in roots) else ()
    rank = max(1, *(root.shape[-1] for root in roots))
    errors = np.zeros((*lead, len(roots), antennas, rank), dtype=complex)
    for index, root in enumerate(roots):
        errors[..., index, :, : root.shape[-1]] = root
    if matrices:
        channels = [padded(np.atleast_3d(own), link.user_antennas) for own in channels]
    return Estimate(frozen(np.stack(channels, axis=2)), frozen(errors))
