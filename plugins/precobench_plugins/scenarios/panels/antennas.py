"""A panel as it is mounted, and what it sees in each direction: clauses 7.1 and 7.3."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

import precobench as pb

_BEAMWIDTH, _MOST_LOSS_DB, _PEAK_DBI = np.radians(65), 30, 8  # Table 7.3-1


class Direction(NamedTuple):
    zenith: pb.RealArray
    azimuth: pb.RealArray


class View(NamedTuple):
    """Rays as one panel sees them.

    Attributes:
        fields: (..., polarizations, 2), F_θ and F_φ of each element.
        across, down: (...), the cosines with the panel's columns' and rows' axes.
    """

    fields: pb.RealArray
    across: pb.RealArray
    down: pb.RealArray


@dataclass(frozen=True)
class Antenna:
    """Before it is turned, the panel faces +x, with columns towards +y and rows downwards.

    Attributes:
        slants_deg: ζ for each polarisation, in the standard's polarisation model 2.
        is_directional: Table 7.3-1's element, or else an isotropic one.
        orientation_deg: The bearing α, downtilt β and slant γ.
    """

    panel: pb.Panel
    slants_deg: tuple[float, ...]
    is_directional: bool
    orientation_deg: tuple[float, float, float] = (0, 0, 0)

    @classmethod
    def of_base_station(
        cls, panel: pb.Panel, is_directional: bool, bearing_deg: float, downtilt_deg: float
    ) -> Self:
        slants = (-45, 45) if panel.polarizations == 2 else (0,)
        return cls(panel, slants, is_directional, (bearing_deg, downtilt_deg, 0))

    @classmethod
    def of_user(cls, antennas: int, bearing_deg: float = 0) -> Self:
        """A row of crossed pairs or, for an odd number, of vertical elements."""
        slants = (0,) if antennas % 2 else (0, 90)
        panel = pb.Panel(1, antennas // len(slants), len(slants))
        return cls(panel, slants, False, (bearing_deg, 0, 0))

    def view(self, direction: Direction) -> View:
        slants = np.radians(self.slants_deg)
        is_upright = not any(self.orientation_deg[1:])
        if is_upright and not self.is_directional and self.panel.antennas == len(slants):
            zeros = np.zeros(direction.zenith.shape)  # a point, for which all directions are alike
            return View(zeros[..., None, None] + _components(slants), zeros, zeros)
        azimuth = direction.azimuth - np.radians(self.orientation_deg[0])
        sin_z, cos_z = np.sin(direction.zenith), np.cos(direction.zenith)
        sin_a, cos_a = np.sin(azimuth), np.cos(azimuth)
        forward, left, up = sin_z * cos_a, sin_z * sin_a, cos_z
        if not is_upright:
            axes = _rotation(*np.radians(self.orientation_deg[1:])).T
            forward, left, up = np.tensordot(axes, [forward, left, up], axes=1)
            x, y, z = axes[2]  # ψ of (7.1-15) is the angle at which a ray sees the panel's own z
            psi = np.arctan2(x * sin_a - y * cos_a, z * sin_z - cos_z * (x * cos_a + y * sin_a))
            slants = slants + psi[..., None]
        gain = _element_gain(forward, left, up) if self.is_directional else np.ones(up.shape)
        return View(np.sqrt(gain)[..., None, None] * _components(slants), left, -up)

    def responses(self, direction: Direction, carrier_ratio: float = 1.0) -> pb.ComplexArray:
        """(..., antennas, 2): each port's field, with its phase against the panel's centre."""
        fields, across, down = self.view(direction)
        columns, rows = self.ramps(carrier_ratio * across, carrier_ratio * down)
        places = columns[..., None, :, None, None] * rows[..., None, None, :, None]
        return (fields[..., None, None, :] * places).reshape(*across.shape, -1, 2)

    def ramps(self, across: pb.RealArray, down: pb.RealArray) -> tuple[pb.ComplexArray, ...]:
        """The phases of the columns and of the rows, each along a new last axis."""
        sides = ((across, self.panel.columns), (down, self.panel.rows))
        return tuple(phase_ramp(cosines, -(count - 1) / 2, count) for cosines, count in sides)


def phase_ramp(cosines: pb.RealArray, first: float, count: int) -> pb.ComplexArray:
    """exp(−jπ n · cosine) for `count` steps of n from `first`, along a new last axis."""
    ramp = np.empty((count, *cosines.shape), dtype=complex)
    ramp[0] = np.exp(-1j * np.pi * first * cosines) if first else 1
    step = np.exp(-1j * np.pi * cosines) if count > 1 else 1
    for n in range(1, count):  # a product is many times cheaper than an exponential
        np.multiply(ramp[n - 1], step, out=ramp[n])
    return np.moveaxis(ramp, 0, -1)


def _components(slants: pb.RealArray) -> pb.RealArray:
    return np.stack([np.cos(slants), np.sin(slants)], axis=-1)


def _rotation(downtilt: float, slant: float) -> pb.RealArray:
    """R_y(β) R_x(γ) of (7.1-2)."""
    (cos_b, cos_g), (sin_b, sin_g) = np.cos([downtilt, slant]), np.sin([downtilt, slant])
    about_y = np.array([[cos_b, 0, sin_b], [0, 1, 0], [-sin_b, 0, cos_b]])
    return about_y @ np.array([[1, 0, 0], [0, cos_g, -sin_g], [0, sin_g, cos_g]])


def _element_gain(forward: pb.RealArray, left: pb.RealArray, up: pb.RealArray) -> pb.RealArray:
    """Table 7.3-1, linear. Its limits on each plane never bind before the one on their sum."""
    off_axis = np.arcsin(up.clip(-1, 1)) ** 2 + np.arctan2(left, forward) ** 2
    loss_db = np.minimum(12 / _BEAMWIDTH**2 * off_axis, _MOST_LOSS_DB)
    return np.exp((_PEAK_DBI - loss_db) * (np.log(10) / 10))
