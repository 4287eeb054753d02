"""The report's look: seaborn's theme and palettes, at the sizes of one IEEE column."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import matplotlib.style
import seaborn as sns
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from precobench.reports.figures.colours import clear_of
from precobench.reports.figures.style import Style

COLUMN_INCHES, DPI = 3.5, 300
INK, SOFT_INK, HIGHLIGHT = "0.15", "0.4", "#FFF1C2"
_SIZES: dict[str, Any] = {
    "figure.dpi": DPI,
    **dict.fromkeys(("font.size", "axes.labelsize"), 8),
    **dict.fromkeys(("xtick.labelsize", "ytick.labelsize", "axes.titlesize"), 7),
    "legend.fontsize": 6.5,
    "legend.frameon": False,
    "legend.handlelength": 2.8,
    "legend.handletextpad": 0.5,
    "legend.labelspacing": 0.3,
    "legend.columnspacing": 1,
    "legend.borderpad": 0.3,
    "axes.linewidth": 0.6,
    "axes.edgecolor": "0.55",
    "grid.color": "0.9",
    "grid.linewidth": 0.5,
    "lines.linewidth": 1,
    "lines.markersize": 4,
    "lines.markeredgewidth": 0.7,
    **dict.fromkeys(("xtick.major.size", "ytick.major.size"), 0),
    **dict.fromkeys(("xtick.major.pad", "ytick.major.pad"), 3),
    "text.hinting": "no_hinting",  # it is slow, and does nothing for print
    "pdf.fonttype": 42,  # IEEE refuses Type 3 fonts
}


@cache
def palette(taken: tuple[str, ...] = ()) -> list[str]:
    """seaborn's colours for colour-blind readers, and then its dark and muted ones.

    Yellow is too faint to print, and reds are kept for the user's own entries.
    """
    light, dark, muted = (sns.color_palette(n).as_hex() for n in ("colorblind", "dark", "muted"))
    colours = [
        *(light[0], light[1], light[2], light[4], dark[7], light[9], dark[4]),
        *(dark[5], dark[0], light[7], dark[2], light[5], dark[9]),
        *(muted[4], muted[1], muted[0], muted[8], muted[2], dark[8]),
    ]
    return clear_of(colours, taken)


def colour(style: Style) -> str:
    colours = palette(style.shuns)
    return style.colour if isinstance(style.colour, str) else colours[style.colour % len(colours)]


def line(style: Style, **changes: Any) -> dict[str, Any]:
    """A look as the properties of a line. The user's own is heavier, and lies on top."""
    is_star = style.marker == "*" or (isinstance(style.marker, tuple) and style.marker[1] == 1)
    size = (5.5 if style.dashes is None else 4) * (1.35 if is_star else 1)
    dashes = "none" if style.dashes is None else (0, style.dashes) if style.dashes else "-"
    return {
        "color": colour(style),
        "markerfacecolor": colour(style),
        "markeredgecolor": colour(style),
        "markeredgewidth": 0.7,
        "marker": style.marker,
        "markersize": size * (1.3 if style.is_own else 1),
        "fillstyle": style.in_grey[1] if isinstance(style.marker, tuple) else style.fill,
        "linestyle": dashes,
        "linewidth": 1.8 if style.is_own else 1,
        "zorder": 3 if style.dashes is None else 2.5 if style.is_own else 2,
    } | changes


class PaperFigure(Figure):
    """It keeps its look and its embedded fonts when it is saved later, whatever is set by then.

    pyplot does not know of it, and the theme holds only inside `styled`.
    """

    def __init__(self, families: list[str] | None = None) -> None:
        fonts = {"font.family": families or ["DejaVu Sans"]}
        self.look = sns.axes_style("whitegrid") | sns.plotting_context("paper") | _SIZES | fonts
        with self.styled():
            super().__init__()
        FigureCanvasAgg(self)

    @contextmanager
    def styled(self) -> Iterator[None]:
        with matplotlib.style.context(["default", self.look]), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")
            for kind in (DeprecationWarning, FutureWarning, PendingDeprecationWarning):
                warnings.filterwarnings("ignore", category=kind, module="seaborn")  # not the user's
            yield

    def savefig(self, *args: Any, **kwargs: Any) -> None:
        with self.styled():
            super().savefig(*args, **kwargs)

    def _repr_png_(self) -> bytes:
        self.savefig(buffer := io.BytesIO(), format="png", dpi=150)
        return buffer.getvalue()
