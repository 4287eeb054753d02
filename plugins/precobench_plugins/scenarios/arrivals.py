"""The users' end of a path: a horizontal half-wavelength ULA along y, like the base station's."""

from dataclasses import replace

import numpy as np

import precobench as pb


def with_random_arrivals(paths: pb.Paths, user_antennas: int, rng: np.random.Generator) -> pb.Paths:
    """Scatterers surround a user, so each path arrives from an azimuth uniform on the circle.

    Call it after all other draws, so that the paths depart alike for any number of antennas.
    """
    if user_antennas == 1:
        return paths
    sines = np.sin(rng.uniform(-np.pi, np.pi, paths.sines.shape))
    return replace(paths, user_array=pb.ULA(user_antennas), arrival_sines=sines)
