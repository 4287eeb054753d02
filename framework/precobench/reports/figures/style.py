"""One look for each entry, the same in every figure of a report."""

import itertools
import math
from collections import defaultdict
from typing import Any, NamedTuple

# Okabe and Ito's colours for colour-blind readers, without the yellow, then some of Paul Tol's.
_COLOURS = (
    *("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#000000", "#E69F00", "#56B4E9"),
    *("#882255", "#999933", "#332288", "#777777", "#44AA99", "#661100", "#AA4499", "#117733"),
)
_STARS = ((4, 1, 0), (3, 1, 0), (6, 1, 0))  # hexagons and octagons would pass for circles
_MARKERS = ("o", "s", "^", "D", "v", "P", "X", "<", ">", "p", "*", "d", *_STARS)
_DASHES = ((), (4, 1.5), (1, 1.2), (5, 1.2, 1, 1.2))
_FILLS = ("full", "none", "left", "bottom")


class Style(NamedTuple):
    """Marker, dashes and fill tell entries apart without the colour.

    With `dashes` as None there is no line. A lower `place` comes earlier in the legend.
    """

    colour: str
    marker: str | tuple[int, int, int]
    dashes: tuple[float, ...] | None = ()
    fill: str = "full"
    place: float = math.inf

    def line(self, **changes: Any) -> dict[str, Any]:
        return {
            "color": self.colour,
            "marker": self.marker,
            "linestyle": (0, self.dashes)
            if self.dashes
            else "none"
            if self.dashes is None
            else "-",
            "fillstyle": self.fill,
        } | changes

    def variant(self, number: int) -> "Style":
        return self._replace(dashes=_DASHES[number % 4], fill=_FILLS[number % 4])


def nth_style(number: int) -> Style:
    return Style(_COLOURS[number % len(_COLOURS)], _MARKERS[number % len(_MARKERS)])


def assign_styles(suites: list[list[dict[str, Any]]]) -> dict[tuple[str, str], Style]:
    """By (precoder, label), for each suite's entries.

    A precoder's variants share its colour and marker, unless more than four meet in one suite.
    """
    homes: dict[tuple[str, str], list[int]] = {}
    for place, suite in enumerate(suites):
        for entry in suite:
            homes.setdefault((entry["precoder"], entry["label"]), []).append(place)
    numbers: dict[tuple[str, str], int] = {}
    used: dict[tuple[str, int], set[int]] = defaultdict(set)  # by precoder and suite
    least_free: dict[tuple[str, int], int] = defaultdict(int)
    for key, places in homes.items():
        groups = [(key[0], place) for place in places]
        candidates = itertools.count(max(least_free[group] for group in groups))
        numbers[key] = next(n for n in candidates if not any(n in used[group] for group in groups))
        for group in groups:
            used[group].add(numbers[key])
            while least_free[group] in used[group]:
                least_free[group] += 1
    slots = {
        (precoder, 0): n for n, precoder in enumerate(dict.fromkeys(key[0] for key in numbers))
    }
    return {
        key: nth_style(slots.setdefault((key[0], number // len(_DASHES)), len(slots))).variant(
            number
        )
        for key, number in numbers.items()
    }
