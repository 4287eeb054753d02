"""Each entry's losses as a stacked bar. Negative parts are stacked to the left of zero."""

import math
from typing import Any

import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from precobench.reports.figures.chart import Chart
from precobench.reports.figures.drawing.parts import highlight_own, set_height, shown_name
from precobench.reports.figures.drawing.theme import INK, SOFT_INK

# Neighbours differ in lightness, so that they can be told apart in grey.
_LOOKS = {
    "precoder": ("Precoder", "#0B4F7C", ""),
    "precoder + estimation": ("Precoder and estimation", "#0B4F7C", "//////"),
    "precoder + estimation + quantization": ("All but the pilots' time", "#0B4F7C", "xxxxxx"),
    "estimation": ("Estimation", "#E69F00", ""),
    "estimation + quantization": ("Estimation and quantisation", "#E69F00", "//////"),
    "quantization": ("Quantisation", "#017A59", ""),
    "pilots": ("Pilots' time", "#C9CED4", ""),
}
_BAR_INCHES, _GAP_INCHES, _LINE_INCHES, _HEADING_INCHES = 0.125, 0.06, 0.1, 0.15


def losses(chart: Chart, figure: Figure) -> None:
    totals = chart.data.query("part == 'total'")
    labels = [shown_name(chart, series, 30) for series in totals["series"]]
    places, headings, height = _places(labels, list(totals["point"]))
    totals = totals.assign(place=places)
    parts = chart.data.query("part != 'total'").merge(totals[["series", "point", "place"]])
    present = [part for part in _LOOKS if part in set(parts["part"])]
    columns = 2 if any("+" in part for part in present) else 4
    wanted = height + 0.5 + 0.13 * math.ceil(len(present) / columns)
    set_height(chart, figure, wanted)
    axes = figure.add_subplot()
    for side in (parts[parts["mean"] > 0], parts[parts["mean"] < 0]):
        _stack(axes, side, present)
    spread = (totals["ci_high"] - totals["mean"]).fillna(0)
    axes.errorbar(totals["mean"], places, xerr=spread, fmt="o", c=INK, ms=2.5, mfc="w", lw=0.8)
    axes.axvline(0, color=INK, linewidth=0.6)
    for heading, place in headings.items():
        axes.text(0.02, place, heading, transform=axes.get_yaxis_transform(), va="center",
                  size=6.5, color=SOFT_INK, in_layout=False, parse_math=False)  # fmt: skip
    axes.set_yticks(places, labels, fontsize=6.5)
    highlight_own(chart, totals["series"], axes.get_yticklabels())
    axes.set(xlabel="", ylabel="", ylim=(height + 0.02, -0.02))
    axes.set_xlabel(chart.options["y_title"], loc="right")  # it may be wider than the axes
    axes.locator_params(axis="x", nbins=5)
    axes.grid(False, axis="y")
    axes.grid(True, axis="x")
    handles = [Patch(label=_LOOKS[part][0], **_fill(part)) for part in present]
    figure.legend(handles=handles, loc="outside lower center", ncols=columns, handlelength=1.3)


def _places(labels: list[str], points: list[str]) -> tuple[list[float], dict[str, float], float]:
    """The middles of the bars and of their points' headings, and the whole height, in inches."""
    places, headings, height = [], dict[str, float](), 0.0
    for label, point in zip(labels, points, strict=True):
        if point and point not in headings:
            headings[point] = height + 0.65 * _HEADING_INCHES
            height += _HEADING_INCHES
        step = _GAP_INCHES + max(_BAR_INCHES, _LINE_INCHES * (label.count("\n") + 1))
        places.append(height + step / 2)
        height += step
    return places, headings, height


def _stack(axes: Axes, parts: pd.DataFrame, order: list[str]) -> None:
    """Parts of one sign. seaborn draws each from zero, and it is then moved past those before."""
    parts = parts.assign(start=parts.groupby("place")["mean"].cumsum() - parts["mean"])
    for part in order:
        if not (own := parts[parts["part"] == part].sort_values("place")).empty:
            common = {"orient": "y", "native_scale": True, "errorbar": None, "saturation": 1}
            sns.barplot(own, x="mean", y="place", ax=axes, legend=False, **common)
            for bar, row in zip(axes.containers[-1], own.itertuples(), strict=True):
                bar.set_bounds(row.start, row.place - _BAR_INCHES / 2, row.mean, _BAR_INCHES)
                bar.set(gid=part, **_fill(part))
    axes.relim()
    axes.autoscale_view()


def _fill(part: str) -> dict[str, Any]:
    _, colour, hatch = _LOOKS[part]
    return {"facecolor": colour, "hatch": hatch, "edgecolor": "white", "linewidth": 0.3}
