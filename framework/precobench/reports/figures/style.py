"""One look for each entry, the same in every figure of a report."""

import math
from collections.abc import Iterator
from typing import NamedTuple, TypeAlias

from precobench.reports.figures.colours import clear_of
from precobench.reports.figures.variants import Key, Part, variant_numbers

Marker: TypeAlias = str | tuple[int, int, int] | tuple[tuple[float, float], ...]


def _outline(*corners: tuple[float, float]) -> Marker:
    return (*corners, corners[0])


OWN_COLOURS = ("#D0103A", "#7A0177", "#B35400")  # kept for the user's entries
_OWN_MARKER = "*"
# Matplotlib can fill half of these. Hexagons would pass for circles, and stars of three
# points for triangles.
_HALVABLE: tuple[Marker, ...] = ("o", "s", "^", "D", "v", "P", "<", ">", "p", "d", "X")
_MARKERS = (
    *_HALVABLE,
    *((4, 1, 0), (6, 1, 0)),
    _outline((-1, -1), (1, 1), (1, -1), (-1, 1)),
    _outline((-1, -1), (1, 1), (-1, 1), (1, -1)),
    _outline((-1, -0.45), (1, -0.45), (1, 0.45), (-1, 0.45)),
    _outline((-0.45, -1), (0.45, -1), (0.45, 1), (-0.45, 1)),
    _outline((-1, -1), (1, -1), (-1, 1)),
    _outline((1, 1), (-1, 1), (1, -1)),
    _outline((-1, 0), (0, -0.55), (1, 0), (0, 0.55)),
    _outline((-1, -0.6), (0.3, -0.6), (1, 0.6), (-0.3, 0.6)),
    _outline((-1, -1), (0, -0.2), (1, -1), (0, 1)),
    _outline((-1, 1), (0, 0.2), (1, 1), (0, -1)),
    (4, 1, 45),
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
        shuns: The colours that the report's suites have set. The palette leaves out their like.
    """

    colour: str | int
    marker: Marker
    dashes: tuple[float, ...] | None = ()
    fill: str = "full"
    place: float = math.inf
    is_own: bool = False
    chosen: tuple[str, ...] = ()
    shuns: tuple[str, ...] = ()

    def variant(self, number: int) -> "Style":
        return self._replace(dashes=_DASHES[number % 4], fill=_FILLS[number % 4])

    @property
    def in_grey(self) -> tuple[Marker, str]:
        """What is left to know it by, on a printed point."""
        can_halve = self.marker in (*_HALVABLE, _OWN_MARKER)
        return self.marker, self.fill if can_halve or self.fill == "none" else "full"


def nth_style(number: int) -> Style:
    return Style(number, _MARKERS[number % len(_MARKERS)])


def assign_styles(
    parts: list[Part], own: set[Key], ranks: dict[str, int], taken: tuple[str, ...]
) -> dict[Key, Style]:
    """A precoder's variants share its colour and marker, unless more than four meet in a suite.

    Args:
        ranks: The best that each precoder reaches. Where the plain markers are too few for all,
            they go to the winners, then to those whose variants need them, and then by rank.
        taken: The colours that the suites have chosen.
    """
    others = [{key: each for key, each in part.items() if key not in own} for part in parts]
    numbers = variant_numbers(others, len(_FILLS))
    needs: dict[tuple[str, int], int] = {}
    for (precoder, _), number in sorted(numbers.items(), key=lambda item: item[1]):
        needs[precoder, number // len(_FILLS)] = number % len(_FILLS) + 1
    first_seen = list(dict.fromkeys((key[0], n // len(_FILLS)) for key, n in numbers.items()))
    if len(first_seen) > len(_HALVABLE):
        rank = {slot: ranks.get(slot[0], math.inf) for slot in first_seen}
        first_seen.sort(key=lambda slot: (rank[slot] > 1, needs[slot] <= 2, rank[slot]))
    slots = {slot: place for place, slot in enumerate(first_seen)}
    styles = {
        key: nth_style(slots[key[0], number // len(_FILLS)]).variant(number)
        for key, number in numbers.items()
    }
    colours = clear_of(OWN_COLOURS, taken)
    for number, key in enumerate(dict.fromkeys(k for part in parts for k in part if k in own)):
        marker = nth_style(len(slots) + number // 4 - 1).marker if number > 3 else _OWN_MARKER
        styles[key] = Style(colours[number % len(colours)], marker, is_own=True).variant(number)
    return styles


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
