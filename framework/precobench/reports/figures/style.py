"""One look for each entry, the same in every figure of a report."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple, TypeAlias

Marker: TypeAlias = str | tuple[int, int, int] | tuple[tuple[float, float], ...]
Key: TypeAlias = tuple[str, str]
"""A precoder's name, and the label of one of its series."""


def _outline(*corners: tuple[float, float]) -> Marker:
    return (*corners, corners[0])


OWN_COLOURS = ("#D0103A", "#7A0177", "#B35400")  # kept for the user's entries
_OWN_MARKER = "*"
# Matplotlib can fill half of these. Hexagons and octagons would pass for circles.
_HALVABLE: tuple[Marker, ...] = ("o", "s", "^", "D", "v", "P", "X", "<", ">", "p", "d")
_MARKERS = (
    *_HALVABLE,
    *((4, 1, 0), (3, 1, 0), (6, 1, 0)),
    _outline((-1, -1), (1, 1), (1, -1), (-1, 1)),
    _outline((-1, -1), (1, 1), (-1, 1), (1, -1)),
    _outline((-1, -0.45), (1, -0.45), (1, 0.45), (-1, 0.45)),
    _outline((-0.45, -1), (0.45, -1), (0.45, 1), (-0.45, 1)),
    _outline((-1, -1), (1, -1), (-1, 1)),
    _outline((1, 1), (-1, 1), (1, -1)),
    _outline((-1, 0), (0, -0.55), (1, 0), (0, 0.55)),
    *((3, 1, 180), (4, 1, 45), (5, 0, 180)),
)
_DASHES = ((), (4, 1.5), (1, 1.2), (5, 1.2, 1, 1.2))
_FILLS = ("full", "none", "left", "bottom")


class Style(NamedTuple):
    """Marker and fill tell entries apart without the colour, and so do dashes on a line.

    Attributes:
        colour: A colour, or a place in the theme's palette.
        dashes: With None there is no line.
        place: A lower one comes earlier in the legend.
        chosen: The fields that the suite has set, which nothing else changes.
    """

    colour: str | int
    marker: Marker
    dashes: tuple[float, ...] | None = ()
    fill: str = "full"
    place: float = math.inf
    is_own: bool = False
    chosen: tuple[str, ...] = ()

    def variant(self, number: int) -> "Style":
        return self._replace(dashes=_DASHES[number % 4], fill=_FILLS[number % 4])

    @property
    def in_grey(self) -> tuple[Marker, str]:
        """What is left to know it by, on a printed point."""
        can_halve = self.marker in (*_HALVABLE, _OWN_MARKER)
        return self.marker, self.fill if can_halve or self.fill == "none" else "full"


def nth_style(number: int) -> Style:
    return Style(number, _MARKERS[number % len(_MARKERS)])


def assign_styles(suites: list[list[Key]], own: set[Key]) -> dict[Key, Style]:
    """A precoder's variants share its colour and marker, unless more than four meet in a suite."""
    numbers = _variant_numbers([[key for key in keys if key not in own] for keys in suites])
    needs: dict[tuple[str, int], int] = defaultdict(int)
    for (precoder, _), number in sorted(numbers.items(), key=lambda item: item[1]):
        needs[precoder, number // len(_FILLS)] = number % len(_FILLS) + 1
    first_seen = list(dict.fromkeys((key[0], n // len(_FILLS)) for key, n in numbers.items()))
    if len(first_seen) > len(_HALVABLE):
        first_seen.sort(key=lambda slot: needs[slot] <= 2)
    slots = {slot: place for place, slot in enumerate(first_seen)}
    styles = {
        key: nth_style(slots[key[0], number // len(_FILLS)]).variant(number)
        for key, number in numbers.items()
    }
    for number, key in enumerate(dict.fromkeys(k for keys in suites for k in keys if k in own)):
        marker = nth_style(len(slots) + number // 4 - 1).marker if number > 3 else _OWN_MARKER
        colour = OWN_COLOURS[number % len(OWN_COLOURS)]
        styles[key] = Style(colour, marker, is_own=True).variant(number)
    return styles


def _variant_numbers(suites: list[list[Key]]) -> dict[Key, int]:
    """The least that no other variant of that precoder has in any suite where they meet."""
    homes: dict[Key, list[int]] = {}
    for place, keys in enumerate(suites):
        for key in keys:
            homes.setdefault(key, []).append(place)
    numbers: dict[Key, int] = {}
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
    return numbers


def told_apart(styles: dict[str, Style]) -> dict[str, Style]:
    """Where two would look alike in grey, the later takes a free look. A suite's choices stand."""
    first_served = sorted(styles, key=lambda series: "marker" not in styles[series].chosen)
    wanted, taken = {style.in_grey for style in styles.values()}, set[tuple[Marker, str]]()
    found = dict(styles)
    for series in first_served:
        if (style := styles[series]).in_grey in taken and len(wanted) < 3 * len(_MARKERS):
            found[series] = next((s for s in _others(style) if s.in_grey not in wanted), style)
            wanted.add(found[series].in_grey)
        taken.add(found[series].in_grey)
    return found


def _others(style: Style) -> Iterator[Style]:
    """Its fill may stand for a value of a sweep, so another marker is tried first."""
    markers = [style.marker] if "marker" in style.chosen else _MARKERS
    for fill in [style.fill, *_FILLS * ("fill" not in style.chosen)]:
        for marker in markers:
            if (other := style._replace(marker=marker, fill=fill)).in_grey[1] == fill:
                yield other
