"""Stage 2: from the referee's one shape to the shape that a plugin was promised, and back."""

from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from precobench.contracts import precoders
from precobench.contracts.beams import Beams
from precobench.contracts.errors import ContractError
from precobench.contracts.feedback import Estimate
from precobench.contracts.immutable import as_numbers, frozen
from precobench.contracts.knowledge import Training
from precobench.contracts.link import Link
from precobench.contracts.matrices import takes_matrices
from precobench.contracts.network import by_station
from precobench.linalg import strongest_modes
from precobench.physics.block_codes import CODES
from precobench.physics.shapes import ComplexArray, RealArray
from precobench.physics.ties import without_dust
from precobench.referee.stages.known import Known


def as_seen(values: ComplexArray, *, matrices: bool) -> ComplexArray:
    """(blocks, rows, users), with a last axis for their antennas only if `matrices`.

    A user combines its antennas along the strongest direction of these very values, which are
    its own channel, estimate or reception. So the combiner uses nothing that it could not know.
    A channel that is only rounding error beside the block's strongest is seen as none.
    """
    values = values.squeeze(axis=1)  # a plugin is promised one subband
    if values.size:
        values = without_dust(values.reshape(*values.shape[:2], -1)).reshape(values.shape)
    if matrices or values.shape[-1] == 1:
        return frozen(values if matrices else values[..., 0])
    return frozen(strongest_modes(values.swapaxes(1, 2), 1)[..., 0].mT)


def padded(columns: ComplexArray, count: int) -> ComplexArray:
    """With zeros for the antennas of which nothing was reported."""
    missing = count - columns.shape[-1]
    return np.pad(columns, [(0, 0)] * (columns.ndim - 1) + [(0, missing)]) if missing else columns


class Shown(NamedTuple):
    given: Any  # the first argument of `design`
    link: Link
    stated_error: float
    calibration: Any  # the same for `calibrate`, or None


class View:
    """A precoder's window on a trial.

    Attributes:
        link: What it is told, and what its beams are held to.
        antennas, users: Those of the trial's that it designs for. Here they are all.
    """

    antennas: Any = slice(None)
    users: Any = slice(None)

    def __init__(self, precoder: Any, link: Link) -> None:
        self.precoder, self.link, self._base = precoder, link, precoders.base_of(precoder)
        self._matrices = takes_matrices(precoder, link.user_antennas)

    def named_in_errors(self) -> AbstractContextManager[None]:
        """A skip or a contract error inside says where it arose, if there are several views."""
        return nullcontext()

    def show(self, known: Known) -> Shown:
        calibration = known.calibration and self.show(known.calibration)
        known = self._narrowed(known)
        return Shown(self._given(known), self.link, known.stated_error, calibration)

    def _narrowed(self, known: Known) -> Known:
        """The part that this precoder may know."""
        return known

    def _given(self, known: Known) -> Any:
        match self._base:
            case precoders.StatisticalPrecoder:
                return known.statistics
            case precoders.TrainedPrecoder:
                received = as_seen(known.received, matrices=self._matrices)
                return Training(pilots=known.pilots.view(), received=received, csi=known.statistics)
            case precoders.FeedbackPrecoder:
                return known.bits
            case precoders.RobustPrecoder:
                errors = frozen(known.errors) if known.errors.flags.writeable else known.errors
                return Estimate(
                    self._channels(known),
                    None if known.errors_apart else errors.view(),
                    csi=known.statistics,
                    station_errors=by_station(errors, self.link.stations),
                )
        return self._channels(known)

    def _channels(self, known: Known) -> ComplexArray:
        seen = as_seen(known.channels, matrices=self._matrices)
        return frozen(padded(seen, self.link.user_antennas)) if self._matrices else seen

    def take(self, beams: Beams, blocks: int | None) -> Beams:
        """Check the shapes of what `design` returned, and give it back the axes that it lacks.

        The vectors are then (blocks, subbands, antennas, users, beams), and shares that change
        with the block are (blocks, subbands, users), with a last axis if they are for layers.
        Fixed beams have one block, which stands for all.
        """
        link, lead = self.link, () if blocks is None else (blocks,)
        vectors, expected = as_numbers(beams.vectors, "design"), (*lead, link.antennas, link.users)
        has_layers = self._matrices and not beams.coded and vectors.ndim > len(expected)
        _check_shape(vectors.shape, expected, beams.coded, link.user_antennas * has_layers)
        vectors = vectors.reshape(blocks or 1, 1, link.antennas, link.users, -1)
        shares = None if beams.shares is None else np.asarray(beams.shares)
        if shares is not None and has_layers and shares.ndim == len(expected):
            _check_shares(shares, (*lead, *vectors.shape[-2:]))
            shares = shares.reshape(-1, 1, *vectors.shape[-2:])
        elif shares is not None:
            _check_shares(shares, (*lead, link.users), (link.users,))
            shares = shares[:, None] if shares.ndim == 2 else shares
        return replace(beams, vectors=vectors, shares=shares)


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


def _check_shares(shares: RealArray, *shapes: tuple[int, ...]) -> None:
    if shares.shape not in shapes:
        raise ContractError(f"shares are {shares.shape}, not {shapes[0]}")
    if shares.dtype.kind not in "biuf" or not (np.isfinite(shares) & (shares >= 0)).all():
        raise ContractError("shares must be real, finite and non-negative")
