"""Limits on power beside the total, each over groups of antennas. Pilots keep to them too."""

from collections.abc import Callable
from typing import NamedTuple

from precobench.contracts.link import Link
from precobench.physics.shapes import RealArray


class Limit(NamedTuple):
    """The antennas form equal groups of neighbours. With g groups, each may radiate key × P/g."""

    key: str  # of [link]. There is no limit while it is None
    group: str  # what a report calls one of them
    groups: Callable[[Link], int]

    @property
    def measure(self) -> str:
        """Its column in `results.trials`."""
        return f"{self.group}_load"

    def load(self, antenna_powers: RealArray, link: Link) -> RealArray:
        """The power of the hottest group over its limit: (..., antennas) to (...)."""
        count = self.groups(link)
        powers = antenna_powers.reshape(*antenna_powers.shape[:-1], count, -1).sum(axis=-1)
        return powers.max(axis=-1) / (getattr(link, self.key) * link.power / count)


LIMITS = (Limit("antenna_limit", "antenna", lambda link: link.antennas),)


def limits_on(link: Link) -> list[Limit]:
    return [limit for limit in LIMITS if getattr(link, limit.key) is not None]
