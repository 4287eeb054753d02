"""From a chart to a Matplotlib figure in the project's look, and to its PNG and PDF."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import Any

import matplotlib.style
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine

from precobench.reports.figures.chart import Chart
from precobench.reports.figures.drawing import draw
from precobench.reports.figures.fonts import families_for, lean_family

_LOOK: dict[str, Any] = {
    "figure.dpi": 300,
    "font.size": 8,
    "legend.fontsize": 6.5,
    "legend.frameon": False,
    "legend.handlelength": 2.8,
    "legend.handletextpad": 0.5,
    "legend.labelspacing": 0.3,
    "legend.columnspacing": 1,
    "axes.grid": True,
    "axes.linewidth": 0.6,
    "grid.color": "0.9",
    "grid.linewidth": 0.5,
    "lines.linewidth": 1,
    "lines.markersize": 4,
    "lines.markeredgewidth": 0.7,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
    "axes.axisbelow": True,
    "lines.solid_capstyle": "round",
    **dict.fromkeys(("text.color", "axes.edgecolor", "axes.labelcolor"), "0.15"),
    **dict.fromkeys(("xtick.color", "ytick.color"), "0.15"),
    "pdf.fonttype": 42,  # IEEE refuses Type 3 fonts
}


class PaperFigure(Figure):
    """It keeps its look and its embedded fonts when it is saved later, whatever is set by then."""

    look: dict[str, Any]

    @contextmanager
    def styled(self) -> Iterator[None]:
        with matplotlib.style.context(["default", self.look]), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")
            yield

    def savefig(self, *args: Any, **kwargs: Any) -> None:
        with self.styled():
            super().savefig(*args, **kwargs)

    def _repr_png_(self) -> bytes:
        self.savefig(buffer := io.BytesIO(), format="png", dpi=150)
        return buffer.getvalue()


def warm_up() -> None:
    """Load what the first figure would, so that the processes that draw need not each do it."""
    for module in ("backend_agg", "backend_pdf"):
        import_module(f"matplotlib.backends.{module}")
    lean_family()


def render(chart: Chart, *, to_adjust: bool = True) -> PaperFigure:
    """One that is not to be adjusted needs no characters but its own, so it can save sooner."""
    families, unknown = families_for(chart.text, lean=not to_adjust)
    figure = PaperFigure(dpi=_LOOK["figure.dpi"])
    figure.look = _LOOK | {"font.family": families}
    with figure.styled():
        draw(_spelled_out(chart, unknown), figure)
    return figure


def save_images(chart: Chart, stem: Path) -> None:
    figure = render(chart, to_adjust=False)
    with figure.styled():  # laid out once: with a layout engine attached, each save draws twice
        ConstrainedLayoutEngine().execute(figure)
    figure.set_layout_engine(None)
    figure.savefig(f"{stem}.png", pil_kwargs={"compress_level": 3})
    figure.savefig(f"{stem}.pdf", metadata={"CreationDate": None})


def _spelled_out(chart: Chart, unknown: set[str]) -> Chart:
    """Code points for characters that no font here has: empty boxes would all look alike."""
    if not unknown:
        return chart
    table = {ord(character): f"[U+{ord(character):04X}]" for character in unknown}
    names = chart.data.columns.intersection(["series", "rival"])
    return replace(
        chart,
        data=chart.data.assign(**{name: chart.data[name].str.translate(table) for name in names}),
        styles={series.translate(table): style for series, style in chart.styles.items()},
    )
