"""One look for each entry, the same in every figure of a report."""

from collections.abc import Iterable
from typing import Any, NamedTuple

# Okabe and Ito's colours for colour-blind readers, without the yellow, then some of Paul Tol's.
_COLOURS = (
    *("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#000000", "#E69F00", "#56B4E9"),
    *("#882255", "#999933", "#332288", "#777777"),
)
_MARKERS = ("o", "s", "^", "D", "v", "P", "X", "<", ">", "p", "*", "h", "d", "H", "8")
_DASHES = ((), (4, 1.5), (1, 1.2), (5, 1.2, 1, 1.2))
_FILLS = ("full", "none", "left", "bottom")


class Style(NamedTuple):
    """Marker, dashes and fill tell entries apart without the colour."""

    colour: str
    marker: str
    dashes: tuple[float, ...] = ()
    fill: str = "full"

    def line(self, **changes: Any) -> dict[str, Any]:
        return {
            "color": self.colour,
            "marker": self.marker,
            "linestyle": (0, self.dashes) if self.dashes else "-",
            "fillstyle": self.fill,
        } | changes

    def variant(self, number: int) -> "Style":
        return self._replace(dashes=_DASHES[number % 4], fill=_FILLS[number % 4])


def nth_style(number: int) -> Style:
    return Style(_COLOURS[number % len(_COLOURS)], _MARKERS[number % len(_MARKERS)])


def assign_styles(entries: Iterable[dict[str, Any]]) -> dict[tuple[str, str], Style]:
    """By (precoder, label). A precoder's variants share its colour and marker, four at a time."""
    labels: dict[str, dict[str, None]] = {}
    for entry in entries:
        labels.setdefault(entry["precoder"], {})[entry["label"]] = None
    slots = {(precoder, 0): number for number, precoder in enumerate(labels)}
    styles = {}
    for precoder, its_labels in labels.items():
        for number, label in enumerate(its_labels):
            slot = slots.setdefault((precoder, number // len(_DASHES)), len(slots))
            styles[precoder, label] = nth_style(slot).variant(number)
    return styles
