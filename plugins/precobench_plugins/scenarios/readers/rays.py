"""Departing paths, grouped by user, whatever file they came from."""

from pathlib import Path

import numpy as np

import precobench as pb

MAX_PATHS_PER_USER = 10_000


class Rays:
    """Paths in a fixed order, so that sorting a file's rows changes no result.

    Args:
        listed: How many users the file names. Those without a path are left out and counted.
        user: The owner of each path, from 0.
        azimuth, zenith: In radians.
        power: Linear.
    """

    def __init__(
        self,
        source: Path,
        listed: int,
        user: pb.IntArray,
        azimuth: pb.RealArray,
        zenith: pb.RealArray,
        power: pb.RealArray,
        remark: str = "",
    ) -> None:
        order = np.lexsort((zenith, azimuth, -power, user))
        order = order[power[order] > 0]
        if not len(order):
            raise pb.InputError(f"{source} holds no paths.")
        self._values = np.stack([azimuth, zenith, power]).astype(float)[:, order]
        _, self._starts, self._counts = np.unique(
            user[order], return_index=True, return_counts=True
        )
        if self._counts.max() > MAX_PATHS_PER_USER:
            raise pb.InputError(
                f"A user in {source} has {self._counts.max():,} paths; "
                f"the limit is {MAX_PATHS_PER_USER:,}."
            )
        self.users, self.paths = len(self._starts), len(order)
        self._left_out, self._remark = listed - self.users, remark

    def of(self, users: pb.IntArray) -> pb.RealArray:
        """Azimuths, zeniths and powers, (3, users, paths), padded with zeros."""
        counts = self._counts[users, None]
        slots = np.arange(counts.max())
        rows = (self._starts[users, None] + slots % counts).astype(int)
        return self._values[:, rows] * (slots < counts)

    def summary(self) -> str:
        text = f"{self.users} users and {self.paths} paths."
        if self._left_out:
            text += f" Left out for having no path: {self._left_out} more."
        return f"{text} {self._remark}".strip()
