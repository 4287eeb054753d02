"""What a precoder's output really radiates: its shape is checked and its power measured."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from precobench.contracts.beams import Beams
from precobench.contracts.errors import ContractError
from precobench.contracts.link import Link
from precobench.linalg import column_energy
from precobench.physics.block_codes import CODES, block_rates
from precobench.physics.layers import LayeredReception
from precobench.physics.shapes import Channels, ComplexArray, Gains, IntArray, RealArray, squared

_SAFE_ENERGY = (1e-200, 1e200)
_JUST = 0.01  # a search for a multiplier stops this near the budget

DISCARDED_POWERS = (
    "returns a matrix that spends just the budget, with unequal column norms. Those norms were "
    "discarded, and the power was shared equally. To send the matrix as it is, return "
    "pb.Beams(V, as_sent=True), or write % precobench.as_sent = true in a .m file."
)


@dataclass(frozen=True, eq=False)
class Transmission:
    """Beams as they leave the array. A leading blocks axis is absent for fixed beams."""

    vectors: ComplexArray  # (..., antennas, users, beams)
    amplitudes: RealArray  # (..., users): applied to the gains, which saves a pass over the vectors
    shares: RealArray  # (..., users): each user's power over the budget
    radiated: float  # mean power over the budget
    peak: float  # the same, in the block where it is highest
    diagnostics: dict[str, float]
    encoding_places: IntArray | None  # (users,), under dirty-paper coding
    coded: bool = True  # if not, each beam is a layer
    discards_powers: bool = False  # the vectors looked ready to send, but were normalised
    antenna_load: float = 0.0  # the highest power of an antenna over its limit, if there is one

    def scaled(self) -> ComplexArray:
        return self.vectors * self.amplitudes[..., None, :, None]

    def antenna_powers(self) -> RealArray:
        """(..., antennas)"""
        return (squared(self.vectors).sum(axis=-1) @ self.amplitudes[..., None] ** 2)[..., 0]

    def gains(self, channels: Channels) -> Gains:
        """Where users have several antennas, those are an axis after the receiving user."""
        *_, users, beams = self.vectors.shape
        flat = self.vectors.reshape(*self.vectors.shape[:-2], users * beams)
        columns = channels.reshape(*channels.shape[:2], -1)
        gains = (columns.conj().mT @ flat).reshape(len(channels), -1, users, beams)
        gains *= self.amplitudes[..., None, :, None]
        if (places := self.encoding_places) is not None:
            is_heard = places[:, None] <= places  # each user is free of those encoded before it
            gains *= is_heard.repeat(gains.shape[1] // users, axis=0)[..., None]
        return gains.reshape(len(channels), *channels.shape[2:], users, beams)

    def rates(self, channels: Channels) -> RealArray:
        """(blocks, users), in bit/s/Hz."""
        gains = self.gains(channels)
        if channels.ndim == 3:
            return block_rates(gains)
        return LayeredReception(gains, coded=self.coded).rates()


def radiate(
    output: Any, link: Link, blocks: int | None = None, *, layered: bool = False
) -> Transmission:
    """Check what `design` returned, for fixed beams or for `blocks` of them, and give it power.

    With `layered`, each user may have a last axis of layers, which are normalised together.
    """
    beams = output if isinstance(output, Beams) else Beams(output)
    if beams.as_sent and beams.shares is not None:
        raise ContractError("beams that are as_sent carry their own powers, so they take no shares")
    normalize = beams.normalize and not beams.as_sent
    vectors = as_numbers(beams.vectors, "design")
    expected = (*(() if blocks is None else (blocks,)), link.antennas, link.users)
    layered = layered and not beams.coded and vectors.ndim > len(expected)
    _check_shape(vectors.shape, expected, beams.coded, link.user_antennas * layered)
    vectors = vectors if beams.coded or layered else vectors[..., None]
    if layered and np.ndim(beams.shares) == len(expected):  # type: ignore[arg-type]
        vectors, beams = _with_layer_shares(vectors, beams)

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
    by_weight = np.argsort(np.negative(link.weights), kind="stable") if beams.dirty_paper else None
    sent = Transmission(
        vectors=vectors,
        amplitudes=np.sqrt(shares * link.power),
        shares=powers,
        radiated=float(radiated.sum()) / radiated.size,
        peak=float(radiated.max()),
        diagnostics=_diagnostics(beams),
        encoding_places=None if by_weight is None else by_weight.argsort(),
        coded=not layered,
        discards_powers=normalize and beams.shares is None and _carries_powers(energy, link),
    )
    return sent if link.antenna_limit is None else _held_to_the_antennas(sent, link, normalize)


def _carries_powers(energy: RealArray, link: Link) -> bool:
    """Whether every block spends just the budget, and some block shares it out unequally."""
    blocks = energy.reshape(-1, link.users)
    if abs(blocks[0].sum() / link.power - 1) > _JUST:  # nearly always, so it is asked first
        return False
    weakest = np.where(blocks > 0, blocks, np.inf).min(axis=1)
    is_unequal = (blocks.max(axis=1) > (1 + _JUST) * weakest).any()
    return bool(is_unequal and np.abs(blocks.sum(axis=1) / link.power - 1).max() <= _JUST)


def _held_to_the_antennas(sent: Transmission, link: Link, normalize: bool) -> Transmission:
    """Beams whose power the harness sets are scaled as a whole, so that their nulls stay."""
    loads = sent.antenna_powers().max(axis=-1, keepdims=True) / link.antenna_power
    scales = 1 / np.maximum(loads, 1.0) if normalize else np.ones_like(loads)
    radiated = (sent.shares * scales).sum(axis=-1)
    return replace(
        sent,
        amplitudes=sent.amplitudes * np.sqrt(scales),
        shares=sent.shares * scales,
        radiated=float(radiated.mean()),
        peak=float(radiated.max()),
        antenna_load=float((loads * scales).max()),
    )


def as_numbers(output: Any, method: str) -> ComplexArray:
    try:
        if output is not None:
            return np.asarray(output, dtype=complex)
    except (TypeError, ValueError):
        pass
    raise ContractError(f"{method} returned {type(output).__name__}, not an array of numbers")


def _check_shape(
    shape: tuple[int, ...], expected: tuple[int, ...], coded: bool, layers: int
) -> None:
    """`layers` is the most that there may be, or 0 for beams without that axis."""
    most = max(CODES) if coded else layers
    found = shape[:-1] if most else shape
    if found == expected and (not most or 0 < shape[-1] <= most):
        return
    axes = "blocks, antennas, users" if len(expected) == 3 else "antennas, users"
    message = f"design returned {shape}, not ({axes}) = {expected}"
    if most:
        message += f" with a last axis of 1 to {most} {'beams' if coded else 'layers'}"
    if layers and found != expected and (*shape[:-2], shape[-1]) == expected:
        message += ". The last two axes look swapped: users come before layers"
    elif found != expected and sorted(found) == sorted(expected):
        message += ". The result looks transposed: users are the columns"
    elif not most and shape[:-1] == expected:
        message += ". To return layers, set multi_antenna = True on the class"
    raise ContractError(message)


def _energy(vectors: ComplexArray) -> RealArray:
    """Each user's squared norm, (..., users)."""
    *lead, users, beams = vectors.shape
    with np.errstate(over="ignore", invalid="ignore"):
        energy = column_energy(vectors.reshape(*lead, users * beams))
        return energy if beams == 1 else energy.reshape(*lead[:-1], users, beams).sum(axis=-1)


def unit_peak(values: ComplexArray, axis: tuple[int, ...]) -> ComplexArray:
    """Rescale so that squaring can neither overflow nor underflow."""
    peak = np.abs(values).max(axis=axis, keepdims=True)
    peak = np.where(peak > 0, peak, 1.0)
    return values.real / peak + 1j * (values.imag / peak)


def _shares(beams: Beams, energy: RealArray) -> RealArray:
    """Fractions of the budget, (..., users), which sum to 1 unless nobody is served."""
    weights = (energy > 0).astype(float)
    if beams.shares is not None:
        asked = _asked_shares(beams, energy.shape, energy.shape[-1:])
        weights = weights * asked / (asked.max() or 1)
    total = weights.sum(axis=-1, keepdims=True)
    return weights / np.where(total > 0, total, 1.0)


def _asked_shares(beams: Beams, *shapes: tuple[int, ...]) -> RealArray:
    asked = np.asarray(beams.shares)
    if asked.shape not in shapes:
        raise ContractError(f"shares are {asked.shape}, not {shapes[0]}")
    if asked.dtype.kind not in "biuf" or not (np.isfinite(asked) & (asked >= 0)).all():
        raise ContractError("shares must be real, finite and non-negative")
    return asked


def _with_layer_shares(vectors: ComplexArray, beams: Beams) -> tuple[ComplexArray, Beams]:
    """The same with a share for each user: its layers' shares move into their lengths."""
    asked = _asked_shares(beams, (*vectors.shape[:-3], *vectors.shape[-2:]))
    if not beams.normalize or not np.isfinite(vectors).all():
        raise ContractError(
            "design returned NaN or infinity"
            if beams.normalize
            else "a share for each layer needs normalised beams"
        )
    units = unit_peak(vectors, axis=(-3,))
    norms = np.linalg.norm(units, axis=-3)
    weights = (norms > 0) * (asked / (asked.max() or 1))
    lengths = np.sqrt(weights) / np.where(norms > 0, norms, 1.0)
    return units * lengths[..., None, :, :], replace(beams, shares=weights.sum(axis=-1))


def _diagnostics(beams: Beams) -> dict[str, float]:
    try:
        numbers = {str(name): float(value) for name, value in beams.diagnostics.items()}
    except (TypeError, ValueError, AttributeError) as error:
        raise ContractError(f"diagnostics must map names to numbers: {error}") from None
    return {name: value for name, value in numbers.items() if math.isfinite(value)}
