"""Run a CSI scheme on a drop, and gather its estimates."""

import copy
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from precobench.contracts.copies import own_copy
from precobench.contracts.errors import ContractError
from precobench.contracts.feedback import CSIScheme, Estimate, UplinkScheme
from precobench.contracts.immutable import as_numbers, frozen
from precobench.contracts.link import Link
from precobench.contracts.matrices import takes_matrices
from precobench.physics.shapes import Channels, ComplexArray
from precobench.referee.bill import Bill
from precobench.referee.competitor import SchemeInUse
from precobench.referee.drop.simulated import SimulatedDrop
from precobench.referee.drop.streams import stream_key
from precobench.referee.stages.acquire.feedback import FeedbackLoop
from precobench.referee.stages.acquire.pilots import Downlink, Uplink
from precobench.referee.stages.view import padded


class Decoded(NamedTuple):
    """A batch's estimates, and the scheme's bill up to and including it."""

    channels: Channels
    errors: ComplexArray
    errors_apart: bool
    bill: Bill

    @property
    def nbytes(self) -> int:
        return self.channels.nbytes + self.errors.nbytes


def run_scheme(
    used: SchemeInUse, drop: SimulatedDrop, link: Link, power: float
) -> Iterator[Decoded]:
    """Each batch's estimates, from pilot symbols of that mean power."""
    link = replace(link, seed=stream_key(drop.seed, drop.index, "csi"))
    if not (matrices := takes_matrices(used.scheme, link.user_antennas)):
        link = replace(link, user_antennas=1, layers=1)

    def batches() -> Iterator[Decoded]:
        station, bill = own_copy(used.scheme), Bill()
        with used.scope():
            loop = _sounding(station, drop, link, bill, power)
        turns = loop.messages(used.at_user)
        while True:
            with used.scope():
                if (turn := next(turns, None)) is None:
                    return
                batch, messages = turn
                decoded = [
                    bill.timed(1 / drop.blocks, station.decode, each, loop.user(index), link)
                    for index, each in enumerate(messages)
                ]
            yield Decoded(*_gather(decoded, batch.blocks, link, matrices), copy.copy(bill))

    return drop.kept((used.key, link, power), batches) if used.key else batches()


def _sounding(
    scheme: CSIScheme, drop: SimulatedDrop, link: Link, bill: Bill, power: float
) -> FeedbackLoop:
    free = scheme.free_pilots
    if isinstance(scheme, UplinkScheme):
        sequences = partial(Uplink.checked, senders=link.users * link.user_antennas)
        return FeedbackLoop(scheme, drop, link, bill, sequences, encodes=False, free=free)
    if free and type(scheme).design_pilots is CSIScheme.design_pilots:
        power = 1.0  # so that a user receives h itself
    pilots = partial(Downlink.scaled_or_none, link=link, power=power)
    return FeedbackLoop(scheme, drop, link, bill, pilots, encodes=scheme.sends_bits, free=free)


def _gather(
    decoded: list[Any], blocks: int, link: Link, matrices: bool
) -> tuple[Channels, ComplexArray, bool]:
    """Check what `decode` returned for each user, and put the users side by side."""
    antennas = link.antennas
    estimates = [each if isinstance(each, Estimate) else Estimate(each) for each in decoded]
    channels = [as_numbers(each.channels, "decode") for each in estimates]
    apart = all(each.station_errors is not None for each in estimates)
    roots = [_stacked(each, link) if apart else _whole(each, link) for each in estimates]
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
    columns = [padded(own.reshape(blocks, 1, antennas, -1), link.user_antennas) for own in channels]
    return frozen(np.stack(columns, axis=3)), frozen(errors), apart


def _whole(estimate: Estimate, link: Link) -> ComplexArray:
    errors = estimate.errors
    return as_numbers(np.zeros((link.antennas, 1)) if errors is None else errors, "decode")


def _stacked(estimate: Estimate, link: Link) -> ComplexArray:
    roots = as_numbers(estimate.station_errors, "decode")
    if roots.shape[-3:-1] != (sizes := (link.stations, link.antennas // link.stations)):
        raise ContractError(
            f"decode's station_errors are {roots.shape}, not (stations, n) = {sizes} and a rank"
        )
    return roots.reshape(*roots.shape[:-3], link.antennas, roots.shape[-1])
