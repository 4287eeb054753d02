"""What the forms share: a line for each series, the legend, and small multiples."""

import textwrap
from collections.abc import Iterable
from types import SimpleNamespace
from typing import Any

import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.text import Text

from precobench.reports.figures.chart import Chart
from precobench.reports.figures.drawing.theme import COLUMN_INCHES, HIGHLIGHT, colour, line
from precobench.reports.wording import split_name

AXES_INCHES = 2.35


def set_height(chart: Chart, figure: Figure, height: float) -> None:
    figure.set_size_inches(chart.options.get("size", [COLUMN_INCHES])[0], height)


def shown_name(chart: Chart, series: str, width: int) -> str:
    name = chart.names[series]
    if chart.options.get("math") and "$" in name:
        return name
    pieces = split_name(name) if len(name) > width else [name]
    lines = (textwrap.fill(piece, width, break_on_hyphens=False) for piece in pieces if piece)
    return "\n".join(lines)


def highlight_own(chart: Chart, order: Iterable[str], names: Iterable[Text]) -> None:
    """As the page marks the user's own entry. `order` has the series of each name."""
    for series, name in zip(order, names, strict=True):
        if chart.styles[series].is_own:
            name.set_bbox({"facecolor": HIGHLIGHT, "edgecolor": "none", "pad": 1})


def hues(chart: Chart, data: pd.DataFrame) -> dict[str, Any]:
    """seaborn's arguments for a colour for each series that `data` has."""
    present = set(data["series"])
    order = [series for series in chart.styles if series in present]
    colours = {series: colour(chart.styles[series]) for series in order}
    return {"hue": "series", "hue_order": order, "palette": colours, "legend": False}


def series_lines(
    chart: Chart, axes: Axes, data: pd.DataFrame, x: str, y: str, **look: Any
) -> dict[str, Line2D]:
    """One line for each series. It carries the label, which seaborn keeps for its own legend."""
    tidy = pd.DataFrame({"series": data["series"], "x": data[x], "y": data[y]}).dropna()
    if tidy.empty:
        return {}
    before, semantics = len(axes.lines), hues(chart, tidy)
    sns.lineplot(tidy, x="x", y="y", estimator=None, sort=False, ax=axes, **semantics)
    return labelled(chart, semantics["hue_order"], list(axes.lines)[before:], **look)


def labelled(chart: Chart, order: list[str], lines: list[Line2D], **look: Any) -> dict[str, Line2D]:
    found = dict(zip(order, lines, strict=True))
    for series, drawn in found.items():
        drawn.set(label=series, **line(chart.styles[series], **look))
    return found


def as_points(lines: Iterable[Line2D]) -> None:
    """Larger, and opaque: an interval seen through an open marker would pass for a half fill."""
    for drawn in lines:
        drawn.set(markersize=1.2 * drawn.get_markersize(), markerfacecoloralt="white")
        if drawn.get_fillstyle() == "none":
            drawn.set(fillstyle="full", markerfacecolor="white")


def add_legend(chart: Chart, figure: Figure, drawn: list[str], **look: Any) -> None:
    """Below the axes, it leaves them their size however many entries there are."""
    order = sorted(drawn, key=lambda series: chart.styles[series].place)
    labels = [shown_name(chart, series, 52) for series in order]
    handles = [Line2D([], [], **line(chart.styles[series], **look)) for series in order]
    as_points(handles if look.get("linestyle") == "none" else ())
    place = chart.options.get("legend", "below")
    if order and place == "below":
        longest = max(len(part) for label in labels for part in label.splitlines() or [""])
        most = int(figure.get_figwidth() / max(1.15, 0.3 + 0.04 * longest))
        for columns in range(max(most, 2), 0, -1):
            legend = figure.legend(handles, labels, loc="outside lower center", ncols=columns)
            box = legend.get_window_extent()
            if box.width < 0.98 * figure.bbox.width or columns == 1:
                break
            legend.remove()
        figure.set_figheight(figure.get_figheight() + box.height / figure.dpi)
    elif order and place != "none":
        frame = {"frameon": True, "edgecolor": "0.85", "fancybox": False}
        legend = figure.axes[0].legend(handles, labels, loc=place, **frame)
        legend.set_in_layout(False)
    if order and place != "none":
        highlight_own(chart, order, legend.get_texts())
    if "size" in chart.options:
        figure.set_figheight(chart.options["size"][1])


def facet_grid(figure: Figure, data: pd.DataFrame, **options: Any) -> Any:
    """A FacetGrid in this figure.

    seaborn would ask pyplot for one, which starts the user's backend and may open a window.
    """
    pyplot, sns.axisgrid.plt = sns.axisgrid.plt, SimpleNamespace(figure=lambda **_: figure)
    try:
        figure.set_layout_engine("none")
        return sns.FacetGrid(data, despine=False, **options)
    finally:
        sns.axisgrid.plt = pyplot
        figure.set_layout_engine("constrained")
