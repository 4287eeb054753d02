"""What differs between UMa, UMi and RMa: Tables 7.4.1-1, 7.4.2-1 and 7.5-7 to 7.5-9.

Distances and heights are in metres, and carriers in GHz.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

import precobench as pb
from precobench_plugins.scenarios.tr38901 import tables

_LIGHT = 0.299792458  # metres in a nanosecond


@dataclass(frozen=True)
class Places:
    """Each array is (users,).

    Attributes:
        distance: Along the ground, indoors and out.
        depth: The part of it that is indoors.
        sees: Whether the part outdoors has a line of sight.
    """

    station_height: float
    height: pb.RealArray
    distance: pb.RealArray
    azimuth: pb.RealArray
    depth: pb.RealArray
    is_indoors: np.ndarray
    sees: np.ndarray

    @property
    def distance_3d(self) -> pb.RealArray:
        return np.hypot(self.distance, self.station_height - self.height)

    @property
    def condition(self) -> pb.IntArray:
        """Which of a model's three `conditions` holds."""
        return np.where(self.is_indoors, 2, ~self.sees)


class Model(ABC):
    """The class attributes are the standard's ranges and our defaults."""

    name: ClassVar[str]
    conditions: ClassVar[tuple[tables.Condition, ...]]
    station_height: ClassVar[float]
    station_heights: ClassVar[tuple[float, float]]
    distances: ClassVar[tuple[float, float]]
    user_heights: ClassVar[tuple[float, float]] = (1.5, 22.5)
    carriers: ClassVar[tuple[float, float]] = (0.5, 100)
    farthest_in_sight: ClassVar[float] = 5000
    deepest: ClassVar[float] = 25
    has_floors: ClassVar[bool] = True

    def __init__(self, carrier_ghz: float) -> None:
        self.carrier = carrier_ghz

    @property
    @abstractmethod
    def decades(self) -> float:
        """The logarithm of the carrier that the slopes in Table 7.5-6 multiply."""

    @abstractmethod
    def sight_probability(self, outdoors: pb.RealArray, height: pb.RealArray) -> pb.RealArray:
        """At that distance outdoors."""

    @abstractmethod
    def path_loss_db(self, at: Places, rng: np.random.Generator) -> pb.RealArray:
        """Without shadowing or walls."""

    @abstractmethod
    def zenith_law(self, at: Places) -> tuple[pb.RealArray, pb.RealArray]:
        """The mean of log₁₀ ZSD, and the ZOD offset in degrees."""

    def shadowing_db(self, at: Places) -> pb.RealArray:
        """Its standard deviation."""
        return np.array([each.shadowing_db for each in self.conditions], float)[at.condition]

    def _street_loss_db(
        self, at: Places, ground: pb.RealArray | float, constant: float, near: float
    ) -> pb.RealArray:
        """In sight, with an exponent of `near`/10 up to the breakpoint and 4 past it."""
        heights = (at.station_height - ground) * (at.height - ground)
        knee = 4 * heights * self.carrier / _LIGHT
        decades = np.log10(at.distance_3d)
        far = 40 * decades - (40 - near) * np.log10(np.hypot(knee, at.station_height - at.height))
        spreading = np.where(at.distance <= knee, near * decades, far)
        return constant + spreading + 20 * np.log10(self.carrier)


class UMa(Model):
    name, conditions = "UMa", tables.UMA
    station_height, station_heights, distances = 25, (25, 25), (35, 250)

    @property
    def decades(self) -> float:
        return float(np.log10(max(self.carrier, 6)))

    def sight_probability(self, outdoors: pb.RealArray, height: pb.RealArray) -> pb.RealArray:
        return _street_sight(outdoors, 63) * (1 + self._over_roofs(outdoors, height))

    def path_loss_db(self, at: Places, rng: np.random.Generator) -> pb.RealArray:
        # Note 1: for a high user, the effective ground may be a roof at 12, 15, … metres.
        roofs = ((at.height - 1.5 - 12) // 3 + 1).clip(0)
        chance, pick = rng.random((2, len(roofs)))
        is_roof = (chance >= 1 / (1 + self._over_roofs(at.distance, at.height))) & (roofs > 0)
        ground = np.where(is_roof, 12 + 3 * np.floor(pick * roofs), 1.0)
        in_sight = self._street_loss_db(at, ground, 28.0, 22)
        hidden = 13.54 + 39.08 * np.log10(at.distance_3d) + 20 * np.log10(self.carrier)
        return np.where(at.sees, in_sight, np.maximum(in_sight, hidden - 0.6 * (at.height - 1.5)))

    def zenith_law(self, at: Places) -> tuple[pb.RealArray, pb.RealArray]:
        mean = -2.1e-3 * at.distance - 0.01 * (at.height - 1.5) + np.where(at.sees, 0.75, 0.9)
        exponent = (0.208 * self.decades - 0.782) * np.log10(np.maximum(25, at.distance))
        exponent += 2.03 - 0.13 * self.decades - 0.07 * (at.height - 1.5)
        return np.maximum(-0.5, mean), ~at.sees * (7.66 * self.decades - 5.96 - 10**exponent)

    @staticmethod
    def _over_roofs(distance: pb.RealArray, height: pb.RealArray) -> pb.RealArray:
        """C(d, h)"""
        by_distance = 1.25 * (distance / 100) ** 3 * np.exp(-distance / 150) * (distance > 18)
        return ((height - 13).clip(0) / 10) ** 1.5 * by_distance


class UMi(Model):
    """The street canyon."""

    name, conditions = "UMi", tables.UMI
    station_height, station_heights, distances = 10, (10, 10), (10, 100)

    @property
    def decades(self) -> float:
        return float(np.log10(1 + max(self.carrier, 2)))

    def sight_probability(self, outdoors: pb.RealArray, height: pb.RealArray) -> pb.RealArray:
        return _street_sight(outdoors, 36)

    def path_loss_db(self, at: Places, rng: np.random.Generator) -> pb.RealArray:
        in_sight = self._street_loss_db(at, 1.0, 32.4, 21)
        hidden = 22.4 + 35.3 * np.log10(at.distance_3d) + 21.3 * np.log10(self.carrier)
        return np.where(at.sees, in_sight, np.maximum(in_sight, hidden - 0.3 * (at.height - 1.5)))

    def zenith_law(self, at: Places) -> tuple[pb.RealArray, pb.RealArray]:
        above = at.height - at.station_height
        in_sight = np.maximum(-0.21, -14.8e-3 * at.distance + 0.01 * np.abs(above) + 0.83)
        hidden = np.maximum(-0.5, -3.1e-3 * at.distance + 0.01 * above.clip(0) + 0.2)
        offset = -(10 ** (3.3 - 1.5 * np.log10(np.maximum(10, at.distance))))
        return np.where(at.sees, in_sight, hidden), ~at.sees * offset


class RMa(Model):
    """With the standard's default surroundings: buildings 5 m high, and streets 20 m wide."""

    name, conditions = "RMa", tables.RMA
    station_height, station_heights, distances = 35, (10, 150), (35, 1000)
    user_heights, carriers, farthest_in_sight = (1, 10), (0.5, 7), 10_000
    deepest, has_floors = 10, False
    _BUILDINGS, _STREETS = 5.0, 20.0

    @property
    def decades(self) -> float:
        return 0.0  # nothing in its table depends on the carrier

    def sight_probability(self, outdoors: pb.RealArray, height: pb.RealArray) -> pb.RealArray:
        return np.exp(-(outdoors - 10).clip(0) / 1000)

    def path_loss_db(self, at: Places, rng: np.random.Generator) -> pb.RealArray:
        h, tower, knee = self._BUILDINGS, at.station_height, self._breakpoint(at)
        near = np.where(at.distance <= knee, at.distance_3d, knee)
        in_sight = (
            20 * np.log10(40 * np.pi * near * self.carrier / 3)
            + min(0.03 * h**1.72, 10) * np.log10(near)
            - min(0.044 * h**1.72, 14.77)
            + 0.002 * np.log10(h) * near
            + 40 * np.log10(at.distance_3d / near)
        )
        hidden = (
            161.04
            - 7.1 * np.log10(self._STREETS)
            + 7.5 * np.log10(h)
            - (24.37 - 3.7 * (h / tower) ** 2) * np.log10(tower)
            + (43.42 - 3.1 * np.log10(tower)) * (np.log10(at.distance_3d) - 3)
            + 20 * np.log10(self.carrier)
            - (3.2 * np.log10(11.75 * at.height) ** 2 - 4.97)
        )
        return np.where(at.sees, in_sight, np.maximum(in_sight, hidden))

    def shadowing_db(self, at: Places) -> pb.RealArray:
        is_far_in_sight = (at.condition == 0) & (at.distance > self._breakpoint(at))
        return np.where(is_far_in_sight, 6.0, super().shadowing_db(at))

    def zenith_law(self, at: Places) -> tuple[pb.RealArray, pb.RealArray]:
        is_direct = at.condition == 0
        mean = np.where(is_direct, 0.22 - 0.17e-3 * at.distance, 0.28 - 0.19e-3 * at.distance)
        offset = np.degrees(np.arctan(31.5 / at.distance) - np.arctan(33.5 / at.distance))
        return np.maximum(-1, mean - 0.01 * (at.height - 1.5)), ~is_direct * offset

    def _breakpoint(self, at: Places) -> pb.RealArray:
        return 2 * np.pi * at.station_height * at.height * self.carrier / _LIGHT


MODELS: dict[str, type[Model]] = {"uma": UMa, "umi": UMi, "rma": RMa}


def _street_sight(distance: pb.RealArray, reach: float) -> pb.RealArray:
    near = 18 / np.maximum(distance, 18)
    return near + np.exp(-distance / reach) * (1 - near)
