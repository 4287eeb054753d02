"""Who shares a pilot, and who serves whom. Gains are linear, and (stations, users)."""

from typing import Literal

import numpy as np
from numpy.typing import NDArray

import precobench as pb

Serving = Literal["clusters", "all", "strongest"]


def assign_pilots(gains: pb.RealArray, pilots: int) -> pb.IntArray:
    """The first users get one each. A later one takes the quietest at its strongest station."""
    groups = np.arange(gains.shape[1])
    for user in range(pilots, len(groups)):
        earlier = gains[gains[:, user].argmax(), :user]
        groups[user] = np.bincount(groups[:user], weights=earlier).argmin()
    return groups


def assign_stations(
    gains: pb.RealArray, pilot_groups: pb.IntArray, serving: Serving
) -> NDArray[np.bool_]:
    """Every user has its strongest station. In clusters, each adds its strongest on each pilot."""
    stations, users = gains.shape
    serves = np.full(gains.shape, serving == "all")
    serves[gains.argmax(axis=0), np.arange(users)] = True
    if serving == "clusters":
        for pilot in np.unique(pilot_groups):
            sharing = np.flatnonzero(pilot_groups == pilot)
            strongest = np.arange(stations), sharing[gains[:, sharing].argmax(axis=1)]
            serves[strongest] |= gains[strongest] > 0  # a file's station may hear none of them
    return serves
