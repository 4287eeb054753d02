"""Paths at random angles, on no grid."""

import numpy as np

import precobench as pb


class Multipath(pb.Scenario):
    """A few paths of equal power for each user, at angles uniform in a sector."""

    name = "multipath"
    paths: int = pb.parameter(2, "Paths for each user.", ge=1, le=1000)
    sector_deg: float = pb.parameter(60.0, "The sector's half-width.", ge=0, le=180)

    def draw(self, rng: np.random.Generator, index: int) -> pb.Drop:
        angles = np.radians(self.sector_deg) * rng.uniform(-1, 1, (self.users, self.paths))
        powers = np.full(angles.shape, 1 / self.paths)
        array = pb.ULA(self.antennas)
        return pb.Drop.from_paths(pb.Paths(array=array, sines=np.sin(angles), powers=powers))
