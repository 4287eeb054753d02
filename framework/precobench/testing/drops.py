"""The small drops that the checks run on."""

import numpy as np

from precobench.contracts.drop import Drop, Paths
from precobench.contracts.knowledge import AngleGrid, Statistics
from precobench.physics.arrays import ULA
from precobench.referee.simulated_drop import SimulatedDrop
from precobench.suites.settings import UplinkSettings


def small_drop(
    antennas: int, users: int, *, overlap: bool = False, seed: int = 0, blocks: int = 5
) -> SimulatedDrop:
    """Users far apart, all on one side of broadside, so that a conjugated beam misses them."""
    array, sines = ULA(antennas), (2 * np.arange(antennas) + 0.25) / antennas - 1
    own = antennas // 2 + 1 + np.add.outer((antennas // 2 - 1) // users * np.arange(users), [0, 1])
    if overlap:  # all users have their weaker path in common
        own[:, 1] = own[0, 1]
    powers = np.zeros((users, antennas))
    np.put_along_axis(powers, own, [0.7, 0.3], axis=1)
    paths = Paths(array=array, sines=sines[own], powers=np.take_along_axis(powers, own, axis=1))
    beliefs = Statistics.from_grid(AngleGrid(steering=array.steering(sines), powers=powers))
    drop = Drop.from_paths(paths, beliefs=beliefs)
    return SimulatedDrop(drop, seed=seed, index=0, blocks=blocks, uplink=UplinkSettings(blocks=200))


def crowded_drop(seed: int, blocks: int = 5) -> SimulatedDrop:
    """Users with paths at random, so that no iteration is done in a step or two."""
    rng, (antennas, users, paths) = np.random.default_rng(seed), (24, 3, 3)
    sines = rng.uniform(-0.5, 0.5, (users, paths))
    drop = Drop.from_paths(
        Paths(array=ULA(antennas), sines=sines, powers=np.full(sines.shape, 1 / paths))
    )
    return SimulatedDrop(drop, seed=seed, index=0, blocks=blocks, uplink=UplinkSettings(blocks=200))
