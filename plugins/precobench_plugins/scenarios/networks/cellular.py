"""Square cells, each with a large station at its centre.

    gain in dB at d metres = −35.3 − 37.6 log₁₀ d + shadowing

Source: Björnson, Hoydis and Sanguinetti, "Massive MIMO networks", 2017, Section 4.1.3.
"""

import math
from typing import Literal

import numpy as np

import precobench as pb
from precobench_plugins.scenarios.networks.scattering import first_columns
from precobench_plugins.scenarios.networks.square import SquareNetwork, offsets

_NEAREST_M = 35.0  # that a user comes to its station


class Cellular(SquareNetwork):
    """A grid of cells that wraps around, with as many users in each. Powers are in dBm."""

    name = "cellular"
    antennas: int | None = pb.parameter(None, "Of all stations, N; by default 32 each.", ge=1)  # type: ignore[assignment]
    users: int | None = pb.parameter(None, "Of all cells, K; by default 10 each.", ge=1)  # type: ignore[assignment]
    stations: int = 16
    shadowing_db: float = pb.parameter(10.0, "The shadowing's standard deviation.", ge=0, le=50)
    spread_deg: float = pb.parameter(
        10.0, "The angular standard deviation, in azimuth only.", ge=0, le=60
    )
    pilot_reuse: Literal[1, 2, 4] = pb.parameter(1, "The sets of pilots that the cells alternate.")

    def setup(self) -> pb.Extent:
        self._across = across = math.isqrt(self.stations)
        self._users = users = self.users or 10 * self.stations
        if across**2 != self.stations:
            raise pb.InputError(
                f"stations = {self.stations} does not fill a square grid. "
                f"Try {across**2} or {(across + 1) ** 2}."
            )
        if users % self.stations:
            raise pb.InputError(
                f"users = {users} counts all the cells' users, so it must be a multiple of "
                f"stations = {self.stations}, such as {users + -users % self.stations}."
            )
        if self.pilot_reuse > 1 and across % 2:
            raise pb.InputError(
                f"pilot_reuse = {self.pilot_reuse} does not tile {across} × {across} cells that "
                f"wrap around. It needs an even side, as with stations = {(across + 1) ** 2}."
            )
        if self.side_m < (least := 2 * _NEAREST_M * across):
            raise pb.InputError(
                f"users keep {_NEAREST_M:g} m from their station, so {across} × {across} cells "
                f"need a side_m of at least {least:g}, not {self.side_m:g}."
            )
        return self._extent(self.antennas or 32 * self.stations, users)

    def draw(self, rng: np.random.Generator, index: int) -> pb.Drop:
        row, column = np.divmod(np.arange(self.stations), self._across)
        stations = (np.stack([column, row], axis=1) + 0.5) * self.side_m / self._across
        cells, turns = np.divmod(np.arange(self._users), self._users // self.stations)
        users = stations[cells] + self._places_in_cell(rng)
        ground = offsets(stations, users, self.side_m)
        gains_db = self._shadowed(-35.3 - 37.6 * np.log10(np.abs(ground)), cells, rng)
        pilot_sets = {1: 0 * row, 2: (row + column) % 2, 4: 2 * (row % 2) + column % 2}
        return self._drop(
            self._over_noise(gains_db),
            first_columns(
                self._array.antennas, np.angle(ground), None, np.radians(self.spread_deg)
            ),
            serves=np.arange(self.stations)[:, None] == cells,
            pilot_groups=pilot_sets[self.pilot_reuse][cells] * (turns.max() + 1) + turns,
            station_places=stations,
            user_places=users,
        )

    def _places_in_cell(self, rng: np.random.Generator) -> pb.RealArray:
        """(users, 2), from the cell's centre."""
        half, places = self.side_m / self._across / 2, np.zeros((self._users, 2))
        while (too_near := np.hypot(*places.T) < _NEAREST_M).any():
            places[too_near] = rng.uniform(-half, half, (too_near.sum(), 2))
        return places

    def _shadowed(
        self, mean_db: pb.RealArray, cells: pb.IntArray, rng: np.random.Generator
    ) -> pb.RealArray:
        """(stations, users). A user's shadowing is drawn until its own station is its strongest."""
        gains_db, left = mean_db.copy(), np.arange(len(cells))
        while len(left):
            gains_db[:, left] = rng.normal(mean_db[:, left], self.shadowing_db)
            left = left[gains_db[cells[left], left] < gains_db[:, left].max(axis=0)]
        return gains_db
