"""Stage 4: from what a precoder returned to what is radiated."""

import math
from dataclasses import dataclass, replace

import numpy as np

from precobench.contracts.beams import Beams
from precobench.contracts.errors import ContractError
from precobench.contracts.link import Link
from precobench.physics.shapes import ComplexArray, IntArray, RealArray, squared
from precobench.referee.bill import Bill
from precobench.referee.stages.transmit.limits import Limit, limits_on
from precobench.referee.stages.transmit.sharing import carries_powers, is_normalized, share_out


@dataclass(frozen=True, eq=False)
class Transmission:
    """Beams as they leave the array. Every array starts with (blocks, subbands)."""

    vectors: ComplexArray  # (..., antennas, users, beams)
    amplitudes: RealArray  # (..., users): applied to the gains, which saves a pass over the vectors
    shares: RealArray  # (..., users): each user's power over the budget
    coded: bool  # a user's beams carry one block code, and not a layer each
    encoding_places: IntArray | None  # (users,), under dirty-paper coding
    diagnostics: dict[str, float]
    discards_powers: bool  # the vectors looked ready to send, but were normalised

    def scaled(self) -> ComplexArray:
        return self.vectors * self.amplitudes[..., None, :, None]

    def antenna_powers(self) -> RealArray:
        """(..., antennas)"""
        return (squared(self.vectors).sum(axis=-1) @ self.amplitudes[..., None] ** 2)[..., 0]


def transmit(beams: Beams, link: Link, bill: Bill, share: float = 1.0) -> Transmission:
    """Give the beams their power, and charge it for that share of the drop's blocks."""
    (vectors, scales, energy), is_ours = share_out(beams, link), is_normalized(beams)
    by_weight = np.argsort(np.negative(link.weights), kind="stable") if beams.dirty_paper else None
    sent = Transmission(
        vectors=vectors,
        amplitudes=np.sqrt(scales * link.power),
        shares=scales * energy,
        coded=beams.coded,
        encoding_places=None if by_weight is None else by_weight.argsort(),
        diagnostics=_diagnostics(beams),
        discards_powers=is_ours and beams.shares is None and carries_powers(energy, link),
    )
    for limit in limits_on(link) if is_ours else ():
        sent = _held_to(limit, sent, link)
    for limit in limits_on(link):
        load = float(limit.load(sent.antenna_powers(), link).max())
        bill.loads[limit.measure] = max(load, bill.loads.get(limit.measure, 0.0))
    radiated = sent.shares.sum(axis=-1)
    bill.radiated_power += share * float(radiated.sum()) / radiated.size
    bill.peak_power = max(bill.peak_power, float(radiated.max()))
    return sent


def _held_to(limit: Limit, sent: Transmission, link: Link) -> Transmission:
    """A block's beams are scaled down as a whole, so that their nulls stay."""
    scales = 1 / np.maximum(limit.load(sent.antenna_powers(), link), 1.0)[..., None]
    return replace(sent, amplitudes=sent.amplitudes * np.sqrt(scales), shares=sent.shares * scales)


def _diagnostics(beams: Beams) -> dict[str, float]:
    try:
        numbers = {str(name): float(value) for name, value in beams.diagnostics.items()}
    except (TypeError, ValueError, AttributeError) as error:
        raise ContractError(f"diagnostics must map names to numbers: {error}") from None
    return {name: value for name, value in numbers.items() if math.isfinite(value)}
