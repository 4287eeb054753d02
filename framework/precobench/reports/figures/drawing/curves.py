"""A metric along a sweep, in one axes or in small multiples."""

import math
import textwrap
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from precobench.reports.figures.chart import Chart
from precobench.reports.figures.drawing.parts import (
    AXES_INCHES,
    add_legend,
    facet_grid,
    series_lines,
    set_height,
)
from precobench.reports.figures.drawing.theme import colour, line
from precobench.reports.figures.drawing.ticks import log_ticks, scale_x

_MARGIN_INCHES, _PANEL_INCHES = 0.65, 1.45
_FARTHEST_OVERLAY = 5  # times the measured curves. Limits that run off beyond it leave the view


def curves(chart: Chart, figure: Figure) -> None:
    options = chart.options
    data = chart.data.sort_values(options["x"], kind="stable")
    if "parts" in options or "panels" in options:
        grid = _small_multiples(chart, figure, data)
    else:
        set_height(chart, figure, AXES_INCHES)
        grid = [figure.add_subplot()]
        _draw(chart, grid[0], data)
        grid[0].set(xlabel=options["x_title"], ylabel=options["y_title"])
    values = np.unique(data.dropna(subset=["drops", options["x"]])[options["x"]])
    inches = (figure.get_figwidth() - _MARGIN_INCHES) / min(len(grid), 2)
    scale_x(grid[0], values, options, 0.9 * inches)
    _scale_y(chart, grid)
    drawn = set(data.dropna(subset="mean")["series"])
    add_legend(chart, figure, [series for series in chart.styles if series in drawn])


def _small_multiples(chart: Chart, figure: Figure, data: pd.DataFrame) -> list[Axes]:
    if panels := chart.options.get("panels"):
        homes = {series: title for title, members in panels.items() for series in members}
        data = data.assign(part=data["series"].map(homes))
    titles = list(chart.options.get("parts") or panels or ())
    set_height(chart, figure, max(2.7, 0.4 + _PANEL_INCHES * math.ceil(len(titles) / 2)))
    grid = facet_grid(figure, data, col="part", col_order=titles, col_wrap=2)
    for title, axes in grid.axes_dict.items():
        _draw(chart, axes, data[data["part"] == title])
        axes.set(xlabel="", ylabel="")
        axes.set_title(textwrap.fill(title, 27), parse_math=False, pad=3)
    figure.supylabel(chart.options["y_title"], size=8)
    for axes in grid.axes[-2:]:
        is_long = len(chart.options["x_title"]) > 26 and "$" not in chart.options["x_title"]
        title = chart.options["x_title"]
        axes.set_xlabel(textwrap.fill(title, 26) if is_long else title, visible=True)
    return list(grid.axes)


def _draw(chart: Chart, axes: Axes, data: pd.DataFrame) -> None:
    """seaborn draws the means. The bands are ours, as it cannot know how drops depend."""
    x, log = chart.options["x"], chart.options["log"]
    shown = data["mean"].where(data["mean"] > 0) if log else data["mean"]
    lines = series_lines(chart, axes, data.assign(mean=shown), x, "mean")
    for series, rows in data.groupby("series", sort=False):
        style, mean = chart.styles[series], shown[rows.index].to_numpy()
        at, low, high = (rows[name].to_numpy(float) for name in (x, "ci_low", "ci_high"))
        if log and (is_bound := (rows["mean"].to_numpy() == 0) & (high > 0)).any():  # no errors
            look = line(style, linestyle="none", capsize=1.5, elinewidth=0.6)
            axes.errorbar(at[is_bound], high[is_bound], 0.4 * high[is_bound], uplims=True, **look)
        if series not in lines:
            axes.plot(at, mean, label=series, **line(style))
            continue
        every: Any = 1 if style.dashes is None else math.ceil(len(rows) / 12)
        if series in chart.options.get("levels", ()):  # one marker, to be found in the legend
            every = [list(chart.styles).index(series) % len(rows)]
        lines[series].set(data=(at, mean), markevery=every)  # seaborn joins a line across its gaps
        if chart.options["bands"] and not np.isnan(high).all():
            low = np.maximum(low, mean / 10) if log else low
            alpha = 0.15 if len(lines) < 8 else 0.12
            axes.fill_between(
                at, low, high, where=~np.isnan(mean), color=colour(style), alpha=alpha, lw=0
            )
            is_drawn = np.pad(~np.isnan(mean), 1)
            if (alone := is_drawn[1:-1] & ~is_drawn[:-2] & ~is_drawn[2:]).any():  # has no band
                axes.vlines(at[alone], low[alone], high[alone], color=colour(style), lw=0.6)


def _scale_y(chart: Chart, grid: list[Axes]) -> None:
    axes, data, ends, log = grid[0], chart.data, chart.options.get("y_range"), chart.options["log"]
    if ends:
        axes.set(yscale="log" if log else "linear", ylim=ends)
    if log and (ends or (data["ci_high"].fillna(data["mean"]) > 0).any()):
        axes.set_yscale("log")
        log_ticks(axes.yaxis, ends)
    elif not ends and chart.options.get("overlays"):
        axes.set_ylim(0, _top_with_overlays(data, chart.options["overlays"]))
    elif not ends and data["mean"].min() >= 0 > axes.get_ylim()[0]:
        axes.set_ylim(bottom=0)
        for drawn in (each for panel in grid for each in panel.lines):
            drawn.set(clip_on=bool(chart.options.get("x_range")), in_layout=False)  # whole at zero


def _top_with_overlays(data: pd.DataFrame, overlays: list[str]) -> float:
    """The measured curves set the view. It widens until some of each overlay is in it."""
    measured = data["mean"][~data["series"].isin(overlays)].max() or 1
    top = 1.2 * measured
    for _, values in data[data["series"].isin(overlays)].groupby("series")["mean"]:
        is_near = values.max() <= _FARTHEST_OVERLAY * measured
        top = max(top, 1.08 * (values.max() if is_near else values[values >= 0].min()))
    return top
