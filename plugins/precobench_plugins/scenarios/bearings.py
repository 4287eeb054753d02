"""Where the users are in a sector: at given angles, evenly spread, or at random."""

import numpy as np

import precobench as pb


def check_bearings(given: tuple[float, ...] | str, users: int) -> None:
    if isinstance(given, tuple) and len(given) != users:
        raise pb.InputError(f"bearings_deg has {len(given)} values, but users = {users}.")


def bearings(
    given: tuple[float, ...] | str, sector_deg: float, users: int, rng: np.random.Generator
) -> pb.RealArray:
    """In degrees. `sector_deg` is the half-width."""
    if given == "random":
        return sector_deg * rng.uniform(-1, 1, users)
    if given == "even":
        return sector_deg * ((2 * np.arange(users) + 1) / users - 1)
    return np.array(given)
