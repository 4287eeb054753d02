"""The total power P, shared out among the users' beams."""

from typing import Any, NamedTuple

import numpy as np

from precobench.contracts.beams import Beams
from precobench.contracts.errors import ContractError
from precobench.contracts.link import Link
from precobench.linalg import column_energy
from precobench.physics.shapes import ComplexArray, RealArray, unit_peak

_SAFE_ENERGY = (1e-200, 1e200)
_JUST = 0.01  # a search for a multiplier stops this near the budget

DISCARDED_POWERS = (
    "returns a matrix that spends just the budget, with unequal column norms. Those norms were "
    "discarded, and the power was shared equally. To send the matrix as it is, return "
    "pb.Beams(V, as_sent=True), or write % precobench.as_sent = true in a .m file."
)


class Shared(NamedTuple):
    vectors: ComplexArray
    scales: RealArray  # (blocks, subbands, users): what each ‖v‖² is multiplied by, over P
    energy: RealArray  # the same shape: that ‖v‖²


def is_normalized(beams: Beams) -> bool:
    """Whether the harness sets their power."""
    return beams.normalize and not beams.as_sent


def share_out(beams: Beams, link: Link) -> Shared:
    """A user's beams are normalised together."""
    vectors, asked, normalize = np.asarray(beams.vectors), beams.shares, is_normalized(beams)
    if np.ndim(asked) == 4:  # type: ignore[arg-type]
        vectors, asked = _with_layer_shares(vectors, np.asarray(asked), normalize)
    energy = _energy(vectors)
    is_plain = _SAFE_ENERGY[0] < energy.min() and energy.max() < _SAFE_ENERGY[1]
    if not is_plain:
        _check_finite(vectors)
        if normalize:
            vectors = unit_peak(vectors, axis=(-3, -1))
            energy = _energy(vectors)
        elif energy.max() >= _SAFE_ENERGY[1]:
            raise ContractError("design returned unnormalised beams too large to score")
    if beams.as_sent:
        return Shared(vectors, (energy > 0) / link.power, energy)
    if is_plain and normalize and asked is None:  # the usual case, in one step
        return Shared(vectors, (1 / link.users) / energy, energy)
    norms = np.where(energy > 0, energy, 1.0) if normalize else 1.0
    return Shared(vectors, _fractions(asked, energy) / norms, energy)


def carries_powers(energy: RealArray, link: Link) -> bool:
    """Whether every block spends just the budget, and some block shares it out unequally."""
    blocks = energy.reshape(-1, link.users)
    if abs(blocks[0].sum() / link.power - 1) > _JUST:  # nearly always, so it is asked first
        return False
    weakest = np.where(blocks > 0, blocks, np.inf).min(axis=1)
    is_unequal = (blocks.max(axis=1) > (1 + _JUST) * weakest).any()
    return bool(is_unequal and np.abs(blocks.sum(axis=1) / link.power - 1).max() <= _JUST)


def _check_finite(vectors: ComplexArray) -> None:
    if not np.isfinite(vectors).all():
        raise ContractError("design returned NaN or infinity")


def _energy(vectors: ComplexArray) -> RealArray:
    *lead, users, beams = vectors.shape
    with np.errstate(over="ignore", invalid="ignore"):
        energy = column_energy(vectors.reshape(*lead, users * beams))
        return energy if beams == 1 else energy.reshape(*lead[:-1], users, beams).sum(axis=-1)


def _fractions(asked: Any, energy: RealArray) -> RealArray:
    """Of the budget. They sum to 1 unless nobody is served."""
    weights = (energy > 0).astype(float)
    if asked is not None:
        weights = weights * asked / (asked.max() or 1)
    total = weights.sum(axis=-1, keepdims=True)
    return weights / np.where(total > 0, total, 1.0)


def _with_layer_shares(
    vectors: ComplexArray, asked: RealArray, normalize: bool
) -> tuple[ComplexArray, RealArray]:
    """The same with a share for each user: its layers' shares move into their lengths."""
    if not normalize:
        raise ContractError("a share for each layer needs normalised beams")
    _check_finite(vectors)
    units = unit_peak(vectors, axis=(-3,))
    norms = np.linalg.norm(units, axis=-3)
    weights = (norms > 0) * (asked / (asked.max() or 1))
    lengths = np.sqrt(weights) / np.where(norms > 0, norms, 1.0)
    return units * lengths[..., None, :, :], weights.sum(axis=-1)
