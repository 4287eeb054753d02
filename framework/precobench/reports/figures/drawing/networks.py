"""A network's rates with their 5th percentiles, and who serves whom."""

import itertools
from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from precobench.reports.figures.chart import Chart
from precobench.reports.figures.drawing.parts import (
    AXES_INCHES,
    add_legend,
    as_points,
    hues,
    labelled,
    set_height,
)
from precobench.reports.figures.drawing.theme import INK, SOFT_INK, line, palette
from precobench.reports.networks import LOW_SHARE
from precobench.suites.spoken import capitalised, setting

_PANEL_INCHES = 1.6


def rates(chart: Chart, figure: Figure) -> None:
    data = chart.data
    panels = dict(list(data.groupby("cooperation"))) if "cooperation" in data else {"": data}
    set_height(chart, figure, max(AXES_INCHES, 0.3 + _PANEL_INCHES * len(panels)))
    grid = figure.subplots(len(panels), sharex=True, squeeze=False)[:, 0]
    for axes, (cooperation, rows) in zip(grid, panels.items(), strict=True):
        _distributions(chart, axes, rows)
        if cooperation:
            axes.set_title(capitalised(setting("cooperation", cooperation)), pad=3)
    if len(grid) > 1:
        figure.supylabel("Share of users at or below", size=8)
    else:
        grid[0].set_ylabel("Share of users at or below")
    bulk = data["rate"][data["probability"] < 1].max() or 1  # not for one outlier
    grid[-1].set(xlabel="User rate (bit/s/Hz)", xlim=(-0.025 * bulk, 1.05 * bulk))
    add_legend(chart, figure, list(chart.styles))


def _distributions(chart: Chart, axes: Axes, data: pd.DataFrame) -> None:
    semantics = hues(chart, data)
    sns.ecdfplot(data[data["probability"] > 0], x="rate", ax=axes, **semantics)
    lines = labelled(chart, semantics["hue_order"], list(axes.lines)[::-1])
    for number, (series, drawn) in enumerate(lines.items()):
        drawn.set(markevery=(50 + 11 * number % 60, 60), markersize=0.8 * drawn.get_markersize())
        fifth = data["fifth_percentile"][data["series"] == series].iloc[0]
        look = line(chart.styles[series], linestyle="none", zorder=4, clip_on=False)
        as_points(axes.plot(fifth, LOW_SHARE, **look))
    axes.axhline(LOW_SHARE, color=SOFT_INK, lw=0.6, linestyle=":", zorder=1.5)
    across = axes.get_yaxis_transform()
    axes.text(0.99, LOW_SHARE + 0.02, "5 %", size=6.5, color=SOFT_INK, ha="right", transform=across)
    axes.set(xlabel="", ylabel="", ylim=(0, 1))


def service_map(chart: Chart, figure: Figure) -> None:
    side, picked = chart.options["side"], chart.options["picked"]
    links, stations, users = (
        chart.data[chart.data["what"] == what] for what in ("link", "station", "user")
    )
    set_height(chart, figure, 3.55)
    axes = figure.add_subplot()
    is_crowded = len(links) > 300
    _join(axes, links, side, color="0.8" if is_crowded else "0.55", lw=0.25 if is_crowded else 0.5)
    area = float(np.clip(1500 / len(stations), 3, 36))
    common: dict[str, Any] = {"x": "x", "y": "y", "ax": axes, "clip_on": False, "legend": False}
    look = {"color": INK, "linewidth": 0, "zorder": 3}
    sns.scatterplot(stations, marker="^", s=area, label="Station", **look, **common)
    look = {"color": "white", "edgecolor": INK, "linewidth": 0.5, "zorder": 4}
    area = float(np.clip(1000 / len(users), 3, 14))
    sns.scatterplot(users, s=area, label="User", **look, **common)
    for user, ink in zip(picked, palette(), strict=False):
        _join(axes, links[links["user"] == user], side, color=ink, lw=0.7, zorder=2)
        look = {"color": ink, "edgecolor": INK, "linewidth": 0.5, "zorder": 5}
        sns.scatterplot(users[users["user"] == user], s=26, **look, **common)
    axes.set(xlabel="x (m)", ylabel="y (m)")
    axes.set_aspect("equal", adjustable="box" if side else "datalim")
    if side:
        axes.set(xlim=(0, side), ylim=(0, side))
    axes.grid(False)
    for handle in figure.legend(loc="outside lower center", ncols=2).legend_handles:
        handle.set_sizes([18])  # type: ignore[union-attr]


def _join(axes: Axes, links: pd.DataFrame, side: float | None, **look: Any) -> None:
    """A line that leaves the square is drawn again from each copy of it that reaches in."""
    starts = links[["x", "y"]].to_numpy(float)
    lines = np.stack([starts, starts + links[["dx", "dy"]].to_numpy(float)], axis=1)
    if side:
        shifts = side * np.array(list(itertools.product((-1, 0, 1), repeat=2)))
        lines = (lines + shifts[:, None, None]).reshape(-1, 2, 2)
        lines = lines[((lines.max(axis=1) >= 0) & (lines.min(axis=1) <= side)).all(axis=1)]
    axes.add_collection(LineCollection(list(lines), **{"zorder": 1} | look), autolim=False)


def service_matrix(chart: Chart, figure: Figure) -> None:
    table = chart.data.pivot(index="station", columns="user", values="serves")
    set_height(chart, figure, float(np.clip(0.6 + 2.9 * len(table) / table.shape[1], 1.5, 3.4)))
    axes = figure.add_subplot()
    sns.heatmap(
        table,
        vmin=0,
        vmax=table.max(axis=None) or 1,
        cmap=sns.blend_palette(["white", palette()[0]], as_cmap=True),
        cbar=False,
        linewidths=0.4 * (max(table.shape) <= 40),
        linecolor="0.85",
        rasterized=table.size > 2000,
        xticklabels=False,
        yticklabels=False,
        ax=axes,
    )
    for axis, numbers in ((axes.xaxis, table.columns), (axes.yaxis, table.index)):
        ticks = MaxNLocator(8, integer=True, steps=[1, 2, 5, 10]).tick_values(0, len(numbers))
        cells = [int(each) for each in ticks if 0 <= each < len(numbers)]
        axis.set_ticks(np.add(cells, 0.5), [str(numbers[each]) for each in cells])
    axes.set(xlabel="User", ylabel="Station")
    axes.spines[:].set_visible(True)
