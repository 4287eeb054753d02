"""The BS-SBF paper's scattering clusters."""

import numpy as np

import precobench as pb
from precobench_plugins.scenarios.on_grid import GridScenario

_CLUSTERS, _CLUSTERS_PER_USER = 3, 2
_WIDTH = 0.4
_FEWEST_PATHS, _MOST_PATHS = 2, 13
_COARSEST_GRID = 8  # with the jitter, any coarser grid could miss a whole cluster


class Clustered(GridScenario):
    """Three clusters, 0.4 wide in sine. Each user has 2 to 13 grid paths inside two of them."""

    name = "clustered"
    antennas = 60
    users = 5
    grid: int = pb.parameter(30, "Grid directions, L.", ge=_COARSEST_GRID, le=4096)

    def support(self, rng: np.random.Generator, sines: pb.RealArray) -> np.ndarray:
        offsets = sines - rng.uniform(-1, 1, (_CLUSTERS, 1))
        inside = np.abs((offsets + 1) % 2 - 1) <= _WIDTH / 2  # sines wrap at ±1
        support = np.zeros((self.users, len(sines)), dtype=bool)
        for row in support:
            clusters = rng.choice(_CLUSTERS, _CLUSTERS_PER_USER, replace=False)
            reachable = np.flatnonzero(inside[clusters].any(axis=0))
            row[rng.permutation(reachable)[: rng.integers(_FEWEST_PATHS, _MOST_PATHS + 1)]] = True
        return support
