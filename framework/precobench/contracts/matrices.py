"""Which plugins are given each user's matrix, where users have several antennas."""

from typing import Literal, TypeAlias

from precobench.contracts.inheritance import declared

MultiAntenna: TypeAlias = bool | Literal["optional"]
"""True: arrays always have a last axis for the user's antennas. False: never. "optional": only
where there are several. A subclass that replaces a method may be written for vectors, and so does
not inherit that one."""


def takes_matrices(plugin: object, user_antennas: int) -> bool:
    asked = getattr(plugin, "multi_antenna", False)
    if asked == "optional":
        return user_antennas > 1 and declared(plugin, "multi_antenna") == "optional"
    return asked is True


def most_layers(precoder: object, user_antennas: int) -> int:
    """A precoder that takes matrices may limit them with a parameter named `layers`."""
    if not takes_matrices(precoder, user_antennas):
        return 1
    limit = getattr(precoder, "layers", None)
    return min(limit, user_antennas) if isinstance(limit, int) and limit > 0 else user_antennas
