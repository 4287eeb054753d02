"""Limits on power beside the total, each over groups of antennas. Pilots keep to them too."""

from collections.abc import Callable
from typing import NamedTuple

from precobench.contracts.link import Link
from precobench.physics.shapes import RealArray


class Limit(NamedTuple):
    """The antennas form equal groups of neighbours. With g groups, each may radiate key × P/g."""

    key: str  # of [link]. There is no limit while it is None. Without a key, each group has P/g
    group: str  # what a report calls one of them
    groups: Callable[[Link], int]

    def most(self, link: Link) -> float | None:
        if self.key:
            return getattr(link, self.key)
        return 1 if self.groups(link) > 1 else None

    @property
    def measure(self) -> str:
        """Its column in `results.trials`."""
        return f"{self.group}_load"

    def loads(self, antenna_powers: RealArray, link: Link) -> RealArray:
        """Each group's power over its limit: (..., antennas) to (..., groups)."""
        count = self.groups(link)
        powers = antenna_powers.reshape(*antenna_powers.shape[:-1], count, -1).sum(axis=-1)
        return powers / ((self.most(link) or 1) * link.power / count)


STATIONS = Limit("", "station", lambda link: link.stations)
LIMITS = (STATIONS, Limit("antenna_limit", "antenna", lambda link: link.antennas))


def limits_on(link: Link) -> list[Limit]:
    return [limit for limit in LIMITS if limit.most(link) is not None]
