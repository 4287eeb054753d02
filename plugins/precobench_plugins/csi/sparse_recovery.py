"""Sparse recovery with quantised path parameters, written as a user's plugin would be.

    h = Σₗ αₗ a(θₗ) / √L,   with αₗ ~ CN(0, 1) and θₗ in a sector

A user finds its L paths, and feeds back each αₗ's real and imaginary parts and θₗ, with equal bits
for each. Neither end knows the drop's covariances. These are the baselines of Sohrabi, Attiah and
Yu, "Deep learning for distributed channel feedback and multiuser precoding in FDD massive MIMO"
(arXiv 2007.06512).
"""

import math
from abc import abstractmethod
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

import precobench as pb
from precobench_plugins.csi.bits import from_bits, to_bits
from precobench_plugins.csi.limits import skip_if_too_many_pilots
from precobench_plugins.csi.lloyd_max import MOST_BITS, lloyd_max, quantizers

_ANGLES = 1000
_MAX_PATHS = 32  # or one for each antenna, which is as many as can be told apart


class PathFeedback(pb.CSIScheme):
    """Lloyd–Max levels for the gains, and uniform ones for the angles."""

    paths: int = pb.parameter(2, "Paths to feed back, L.", ge=1)
    sector_deg: float = pb.parameter(30.0, "The sector's half-width.", gt=0, le=90)
    bits: Annotated[int, Field(ge=3)] | Literal["unlimited"] = pb.parameter(
        "unlimited", "Bits that each user feeds back: a multiple of 3 for each path."
    )

    @abstractmethod
    def find_paths(self, received: pb.ComplexArray, user: pb.User) -> tuple[np.ndarray, np.ndarray]:
        """The gains α and the angles θ in degrees, each (blocks, paths)."""

    def setup(self) -> None:
        quantizers()

    def check_size(self, link: pb.Link) -> None:
        if self.paths > (most := max(_MAX_PATHS, link.antennas)):
            raise pb.InputError(
                f"paths = {self.paths:,} passes the limit of {most} for {link.antennas} antennas."
            )
        step = 3 * self.paths
        if self.bits != "unlimited" and (self.bits % step or self.bits > MOST_BITS * step):
            raise pb.InputError(f"bits must be a multiple of {step}, up to {MOST_BITS * step}.")

    def note_for_robust_precoders(self) -> str:
        if type(self).decode is not PathFeedback.decode:
            return ""
        return f"{self.name} states no error, so a robust precoder took its estimates to be exact."

    @property
    def sends_bits(self) -> bool:
        return self.bits != "unlimited"

    def encode(self, received: pb.ComplexArray, user: pb.User, link: pb.Link) -> np.ndarray:
        _skip_a_panel(link)
        (gains, angles), width = self.find_paths(received, user), int(self.bits) // (3 * self.paths)
        gains = gains / _amplitude(user)
        places = pb.linalg.rounded((angles / self.sector_deg + 1) / 2)  # broadside is on an edge
        cells = (places * 2**width).astype(int).clip(0, 2**width - 1)
        indices = np.hstack([lloyd_max(width).cell(np.hstack([gains.real, gains.imag])), cells])
        return to_bits(indices.ravel(), width).reshape(len(received), -1)

    def decode(self, bits: np.ndarray, user: pb.User, link: pb.Link) -> pb.ComplexArray:
        _skip_a_panel(link)
        if self.sends_bits:
            words = bits.reshape(len(bits), 3, self.paths, -1)
            (real, imaginary, cells), width = from_bits(words).transpose(1, 0, 2), words.shape[-1]
            gains = lloyd_max(width).levels[real] + 1j * lloyd_max(width).levels[imaginary]
            gains *= _amplitude(user)
            angles = self.sector_deg * ((2 * cells + 1) / 2**width - 1)
        else:
            gains, angles = self.find_paths(bits, user)
        return (self.responses(angles, link.antennas) * gains[:, None]).sum(axis=-1)

    def responses(self, angles: pb.RealArray, antennas: int) -> pb.ComplexArray:
        """a(θ) / √L"""
        return pb.ULA(antennas).steering(np.sin(np.radians(angles))) / np.sqrt(self.paths)


def _amplitude(user: pb.User) -> float:
    """√E‖h‖², which sets the quantiser's range. It is all that is used of the covariance."""
    try:
        return float(np.linalg.norm(user.factors)) or 1.0
    except pb.Skip:
        return 1.0


def _skip_a_panel(link: pb.Link) -> None:
    if isinstance(link.array, pb.Panel) and link.array.columns < link.antennas:
        raise pb.Skip("its paths assume a linear array (ULA), and this is a panel")


class OMP(PathFeedback):
    """Gaussian pilots, or N of the DFT, and orthogonal matching pursuit on 1000 angles."""

    name = "omp"
    pilots: int = pb.parameter(8, "Pilot symbols in each block, τ.", ge=1)
    unit_atoms: bool = pb.parameter(
        True,
        "Divide each angle's correlation by the norm of its sounded response. The source does not.",
    )

    def design_pilots(self, csi: pb.Statistics, link: pb.Link) -> pb.ComplexArray:
        room = math.inf if self.free_pilots else link.coherence
        skip_if_too_many_pilots(self.pilots, room, enough=link.antennas)
        if self.pilots == link.antennas:
            return np.fft.fft(np.eye(link.antennas))
        pilots = link.rng.standard_normal((link.antennas, 2 * self.pilots)).view(complex)
        return pilots / np.linalg.norm(pilots, axis=0)

    def find_paths(self, received: pb.ComplexArray, user: pb.User) -> tuple[np.ndarray, np.ndarray]:
        grid = np.linspace(-self.sector_deg, self.sector_deg, _ANGLES)
        atoms = _sounded(user.pilots, self.sector_deg) / np.sqrt(self.paths)
        probes = atoms / np.linalg.norm(atoms, axis=0) if self.unit_atoms else atoms
        residual = received
        found = np.empty((len(received), 0), dtype=int)
        for _ in range(self.paths):
            found = np.column_stack([found, pb.linalg.argmax(np.abs(residual @ probes.conj()))])
            chosen = atoms.T[found].mT
            gains = np.linalg.pinv(chosen) @ received[..., None]
            residual = received - (chosen @ gains)[..., 0]
            residual *= np.abs(residual) > pb.linalg.TIE * np.abs(received).max(1, keepdims=True)
        return gains[..., 0], grid[found]


@pb.shared  # all users, and all numbers of bits, meet the same pilots
def _sounded(pilots: pb.ComplexArray, sector_deg: float) -> pb.ComplexArray:
    """Xᴴ a(θ) on the grid, (τ, angles)."""
    sines = np.sin(np.radians(np.linspace(-sector_deg, sector_deg, _ANGLES)))
    return pilots.conj().T @ pb.ULA(len(pilots)).steering(sines)


class KnownPaths(PathFeedback):
    """Each user is handed its true paths, on `multipath`. It is a reference, never ranked."""

    name = "known-paths"
    free_pilots: Literal[True] = pb.parameter(True, "Users know their channels.")

    def find_paths(self, received: pb.ComplexArray, user: pb.User) -> tuple[np.ndarray, np.ndarray]:
        paths = user.factors[:, user.factors.any(axis=0)]
        needs = f"a user must have just {self.paths} paths on a linear array"
        if len(paths) < 2:
            raise pb.Skip(f"{needs}, and one antenna tells no angle")
        steps = np.angle(paths[0] * paths[1].conj())  # π sin θ
        angles = np.degrees(np.arcsin(steps / np.pi))
        responses = self.responses(angles, len(paths))
        if not _is_close(responses * paths[0], paths * responses[0]):
            raise pb.Skip(f"{needs}, and these channels are not given as a few plane waves")
        is_new = ~np.tril(np.abs(steps[:, None] - steps) < pb.linalg.TIE, -1).any(axis=1)
        angles, responses = angles[is_new], responses[:, is_new]
        if len(angles) != self.paths:
            raise pb.Skip(f"{needs}, and one has {len(angles)}: set paths to match the scenario")
        gains = received @ np.linalg.pinv(responses).T
        if not _is_close(gains @ responses.T, received):
            raise pb.Skip(f"{needs}, and the believed paths are not the true ones")
        return gains, np.broadcast_to(angles, gains.shape)


def _is_close(found: pb.ComplexArray, wanted: pb.ComplexArray) -> bool:
    return bool(np.linalg.norm(found - wanted) <= 1e-6 * np.linalg.norm(wanted))
