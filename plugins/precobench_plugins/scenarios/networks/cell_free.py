"""Many small stations among the users, with no cells.

    gain in dB at d metres = −30.5 − 36.7 log₁₀ d + shadowing

Source: Demir, Björnson and Sanguinetti, "Foundations of user-centric cell-free massive MIMO",
2021, Section 5.3.
"""

import numpy as np

import precobench as pb
from precobench_plugins.scenarios.networks.scattering import first_columns
from precobench_plugins.scenarios.networks.service import Serving, assign_pilots, assign_stations
from precobench_plugins.scenarios.networks.square import SquareNetwork, offsets

_HEIGHT_M = 10.0  # of the stations above the users
_HALVING_M = 9.0  # the distance between two users that halves their shadowing's correlation


class CellFree(SquareNetwork):
    """Stations and users placed uniformly on a square that wraps around. Powers are in dBm."""

    name = "cell-free"
    antennas: int | None = pb.parameter(None, "Of all stations, N; by default 4 each.", ge=1)  # type: ignore[assignment]
    users: int = 40
    stations: int = 100
    shadowing_db: float = pb.parameter(4.0, "The shadowing's standard deviation.", ge=0, le=50)
    spread_deg: float = pb.parameter(
        15.0, "The angular standard deviation, in azimuth and in elevation.", ge=0, le=60
    )
    pilots: int = pb.parameter(10, "The uplink pilots that the users share.", ge=1)
    serving: Serving = pb.parameter("clusters", "Which stations serve a user.")

    def setup(self) -> pb.Extent:
        return self._extent(self.antennas or 4 * self.stations, self.users)

    def draw(self, rng: np.random.Generator, index: int) -> pb.Drop:
        stations = rng.uniform(0, self.side_m, (self.stations, 2))
        users = rng.uniform(0, self.side_m, (self.users, 2))
        ground = offsets(stations, users, self.side_m)
        distances = np.hypot(np.abs(ground), _HEIGHT_M)
        gains = self._over_noise(-30.5 - 36.7 * np.log10(distances) + self._shadowing(users, rng))
        angles = np.angle(ground), np.arcsin(_HEIGHT_M / distances)
        pilot_groups = assign_pilots(gains, self.pilots)
        return self._drop(
            gains,
            first_columns(self._array.antennas, *angles, np.radians(self.spread_deg)),
            serves=assign_stations(gains, pilot_groups, self.serving),
            pilot_groups=pilot_groups,
            station_places=stations,
            user_places=users,
        )

    def _shadowing(self, users: pb.RealArray, rng: np.random.Generator) -> pb.RealArray:
        """(stations, users), in dB. It is independent between the stations."""
        correlation = 2 ** (-np.abs(offsets(users, users, self.side_m)) / _HALVING_M)
        values, vectors = np.linalg.eigh(correlation)
        # Wrapping around a tiny square can make an eigenvalue slightly negative.
        root = (vectors * np.sqrt(values.clip(0))) @ vectors.T
        return self.shadowing_db * rng.standard_normal((self.stations, len(users))) @ root
