"""What a precoder's output really radiates: its shape is checked and its power measured."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from precobench.contracts.beams import Beams
from precobench.contracts.errors import ContractError
from precobench.contracts.link import Link
from precobench.linalg import column_energy
from precobench.physics.block_codes import CODES
from precobench.physics.shapes import Channels, ComplexArray, Gains, RealArray

_SAFE_ENERGY = (1e-200, 1e200)


@dataclass(frozen=True, eq=False)
class Transmission:
    """Beams as they leave the array. A leading blocks axis is absent for fixed beams."""

    vectors: ComplexArray  # (..., antennas, users, beams)
    amplitudes: RealArray  # (..., users): applied to the gains, which saves a pass over the vectors
    shares: RealArray  # (..., users): each user's power over the budget
    radiated: float  # mean power over the budget
    peak: float  # the same, in the block where it is highest
    diagnostics: dict[str, float]
    dirty_paper: bool

    def scaled(self) -> ComplexArray:
        return self.vectors * self.amplitudes[..., None, :, None]

    def gains(self, channels: Channels) -> Gains:
        *_, users, beams = self.vectors.shape
        flat = self.vectors.reshape(*self.vectors.shape[:-2], users * beams)
        gains = (channels.conj().mT @ flat).reshape(len(channels), users, users, beams)
        gains *= self.amplitudes[..., None, :, None]
        if self.dirty_paper:  # each user is free of the users encoded before it
            gains *= np.triu(np.ones((users, users)))[..., None]
        return gains


def radiate(output: Any, link: Link, blocks: int | None = None) -> Transmission:
    """Check what `design` returned, for fixed beams or for `blocks` of them, and give it power."""
    beams = output if isinstance(output, Beams) else Beams(output)
    if beams.as_sent and beams.shares is not None:
        raise ContractError("beams that are as_sent carry their own powers, so they take no shares")
    normalize = beams.normalize and not beams.as_sent
    vectors = as_numbers(beams.vectors, "design")
    expected = (*(() if blocks is None else (blocks,)), link.antennas, link.users)
    _check_shape(vectors.shape, expected, beams.coded)
    vectors = vectors if beams.coded else vectors[..., None]

    energy = _energy(vectors)
    is_plain = _SAFE_ENERGY[0] < energy.min() and energy.max() < _SAFE_ENERGY[1]
    if not is_plain:
        if not np.isfinite(vectors).all():
            raise ContractError("design returned NaN or infinity")
        if normalize:
            vectors = unit_peak(vectors, axis=(-3, -1))
            energy = _energy(vectors)
        elif energy.max() >= _SAFE_ENERGY[1]:
            raise ContractError("design returned unnormalised beams too large to score")

    shares: RealArray
    if beams.as_sent:
        shares = (energy > 0) / link.power
    elif is_plain and normalize and beams.shares is None:  # the usual case, in one step
        shares = (1 / link.users) / energy
    else:
        shares = _shares(beams, energy)
        if normalize:
            shares /= np.where(energy > 0, energy, 1.0)
    powers = shares * energy
    radiated = powers.sum(axis=-1)
    return Transmission(
        vectors=vectors,
        amplitudes=np.sqrt(shares * link.power),
        shares=powers,
        radiated=float(radiated.sum()) / radiated.size,
        peak=float(radiated.max()),
        diagnostics=_diagnostics(beams),
        dirty_paper=beams.dirty_paper,
    )


def as_numbers(output: Any, method: str) -> ComplexArray:
    try:
        if output is not None:
            return np.asarray(output, dtype=complex)
    except (TypeError, ValueError):
        pass
    raise ContractError(f"{method} returned {type(output).__name__}, not an array of numbers")


def _check_shape(shape: tuple[int, ...], expected: tuple[int, ...], coded: bool) -> None:
    found = shape[:-1] if coded else shape
    if found == expected and (not coded or shape[-1] in CODES):
        return
    axes = "blocks, antennas, users" if len(expected) == 3 else "antennas, users"
    message = f"design returned {shape}, not ({axes}) = {expected}"
    if coded:
        message += f" with a last axis of 1 to {max(CODES)} beams"
    if found != expected and sorted(found) == sorted(expected):
        message += ". The result looks transposed: users are the columns"
    raise ContractError(message)


def _energy(vectors: ComplexArray) -> RealArray:
    """Each user's squared norm, (..., users)."""
    *lead, users, beams = vectors.shape
    with np.errstate(over="ignore", invalid="ignore"):
        energy = column_energy(vectors.reshape(*lead, users * beams))
        return energy if beams == 1 else energy.reshape(*lead[:-1], users, beams).sum(axis=-1)


def unit_peak(values: ComplexArray, axis: tuple[int, int]) -> ComplexArray:
    """Rescale so that squaring can neither overflow nor underflow."""
    peak = np.abs(values).max(axis=axis, keepdims=True)
    peak = np.where(peak > 0, peak, 1.0)
    return values.real / peak + 1j * (values.imag / peak)


def _shares(beams: Beams, energy: RealArray) -> RealArray:
    """Fractions of the budget, (..., users), which sum to 1 unless nobody is served."""
    weights = (energy > 0).astype(float)
    if beams.shares is not None:
        asked = np.asarray(beams.shares)
        if asked.shape not in (energy.shape, energy.shape[-1:]):
            raise ContractError(f"shares are {asked.shape}, not {energy.shape}")
        if asked.dtype.kind not in "biuf" or not (np.isfinite(asked) & (asked >= 0)).all():
            raise ContractError("shares must be real, finite and non-negative")
        weights = weights * asked / (asked.max() or 1)
    total = weights.sum(axis=-1, keepdims=True)
    return weights / np.where(total > 0, total, 1.0)


def _diagnostics(beams: Beams) -> dict[str, float]:
    try:
        numbers = {str(name): float(value) for name, value in beams.diagnostics.items()}
    except (TypeError, ValueError, AttributeError) as error:
        raise ContractError(f"diagnostics must map names to numbers: {error}") from None
    return {name: value for name, value in numbers.items() if math.isfinite(value)}
