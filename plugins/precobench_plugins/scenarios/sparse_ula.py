"""The BS-SBF paper's default geometry."""

import numpy as np

import precobench as pb
from precobench_plugins.scenarios.on_grid import GridScenario


class SparseULA(GridScenario):
    """A few paths for each user, drawn from one jittered grid of directions."""

    name = "sparse-ula"
    paths: int = pb.parameter(5, "Paths for each user.", ge=1)

    def setup(self) -> pb.Extent:
        if self.paths > (size := self.grid or self.antennas):
            raise pb.InputError(f"paths = {self.paths} exceeds the grid's {size} directions.")
        return super().setup()

    def support(self, rng: np.random.Generator, sines: pb.RealArray) -> np.ndarray:
        return rng.permuted(np.tile(np.arange(len(sines)) < self.paths, (self.users, 1)), axis=1)
