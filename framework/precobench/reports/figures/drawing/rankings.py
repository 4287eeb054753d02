"""Entries side by side: a ranking as dots, and each pair's difference as a heat map."""

import math

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from precobench.reports.figures.chart import Chart
from precobench.reports.figures.drawing.levels import levels, with_merged_names
from precobench.reports.figures.drawing.parts import (
    add_legend,
    as_points,
    highlight_own,
    hues,
    labelled,
    set_height,
    shown_name,
)
from precobench.reports.figures.drawing.theme import INK, SOFT_INK, colour, line
from precobench.reports.figures.drawing.ticks import log_ticks, power_of_ten
from precobench.reports.statistics.comparisons import tied_runs

_GAP_INCHES, _LINE_INCHES, _HEADING_INCHES = 0.028, 0.1, 0.17
_STRIP_STEP = 0.09  # inches between the markers of lines, which stand above the rows


def dots(chart: Chart, figure: Figure) -> None:
    options, data = chart.options, chart.data.dropna(subset="mean")
    if not options.get("keeps_order"):
        data = data.sort_values(["mean", "series"], ascending=[options["sign"] < 0, True])
    is_level = data["series"].isin(options.get("levels", ()))
    rows = data[~is_level]
    rows = rows.assign(group=[options["groups"].get(series, "") for series in rows["series"]])
    rows = pd.concat(part for _, part in rows.groupby("group", sort=False))
    labels = [shown_name(chart, series, 34) for series in rows["series"]]
    places, headings, height = _stacked(labels, list(rows["group"]))
    lines = levels(chart, data)
    strip = _STRIP_STEP * max((level.lane + 1.3 for level in lines), default=0)
    set_height(chart, figure, 0.5 + strip + height)
    axes = figure.add_subplot()
    _draw_rows(chart, axes, rows.assign(place=places))
    lanes = {level.series[0]: level.lane for level in lines}
    for row in data[is_level].itertuples():
        look = line(chart.styles[row.series], markevery=[1], linewidth=0.6, zorder=1.5)
        mark = -strip + _STRIP_STEP * (lanes.get(row.series, 0) + 0.5)
        value = row.ci_high if options["log"] and not row.mean else row.mean
        along = [-strip - 0.03, mark, height + 0.03]
        axes.plot([value] * 3, along, label=row.series, visible=row.series in lanes, **look)
        if value != row.mean and row.series in lanes:
            _upper_bound(axes, value, mark, look["color"])
    axes.set_yticks(places, labels, fontsize=6.5)
    highlight_own(chart, rows["series"], axes.get_yticklabels())
    for heading, place in headings.items():
        axes.axhspan(place - 0.065, place + 0.065, color="0.93", lw=0, zorder=1.7)
        axes.text(0.02, place, heading, transform=axes.get_yaxis_transform(), va="center_baseline",
                  size=6.5, clip_on=True, in_layout=False, parse_math=False)  # fmt: skip
    axes.set(xlabel=options["y_title"], ylabel="", ylim=(height + 0.03, -strip - 0.03))
    axes.grid(not options.get("bars"), axis="y")
    axes.grid(True, axis="x")
    _scale_values(chart, axes, data)
    add_legend(with_merged_names(chart, lines), figure, list(lanes))


def _stacked(labels: list[str], groups: list[str]) -> tuple[list[float], dict[str, float], float]:
    """The middles of the rows and of their headings, and the whole height, in inches."""
    places, headings, height = [], dict[str, float](), 0.0
    for label, group in zip(labels, groups, strict=True):
        if group and group not in headings:
            headings[group] = height + _HEADING_INCHES / 2
            height += _HEADING_INCHES
        step = _GAP_INCHES + _LINE_INCHES * (label.count("\n") + 1) + 0.05 * (len(labels) <= 12)
        places.append(height + step / 2)
        height += step
    return places, headings, height


def _draw_rows(chart: Chart, axes: Axes, rows: pd.DataFrame) -> None:
    """seaborn draws the means, and the intervals are ours."""
    is_bound = (rows["mean"] == 0) & bool(chart.options["log"])  # no errors
    rows = rows.assign(value=rows["mean"].mask(is_bound, rows["ci_high"]).fillna(0))
    semantics = hues(chart, rows)
    common = {"x": "value", "y": "place", "orient": "y", "native_scale": True, "errorbar": None}
    if chart.options.get("bars"):
        sns.barplot(rows, ax=axes, dodge=False, width=0.7, alpha=0.3, lw=0, **common, **semantics)
    sns.pointplot(rows, ax=axes, **common, **semantics)
    lines = labelled(chart, semantics["hue_order"], list(axes.lines), linestyle="none")
    as_points(lines.values())
    for row, has_no_errors in zip(rows.itertuples(), is_bound, strict=True):
        lines[row.series].set_data([row.value], [row.place])  # without the other rows' blanks
        if has_no_errors:
            _upper_bound(axes, row.value, row.place, colour(chart.styles[row.series]))
    rows = rows[~is_bound].dropna(subset="ci_high")
    low = np.maximum(rows["ci_low"], rows["mean"] / 10) if chart.options["log"] else rows["ci_low"]
    colours = [colour(chart.styles[series]) for series in rows["series"]]
    axes.hlines(rows["place"], low, rows["ci_high"], colors=colours, linewidth=1, zorder=1.9)


def _upper_bound(axes: Axes, value: float, place: float, ink: str) -> None:
    axes.errorbar(value, place, xerr=0.4 * value, xuplims=True, color=ink, capsize=1.5, lw=0.6)


def _scale_values(chart: Chart, axes: Axes, data: pd.DataFrame) -> None:
    ends = chart.options.get("y_range")
    if chart.options["log"] and (data["ci_high"].fillna(data["mean"]) > 0).any():
        axes.set_xscale("log")
        log_ticks(axes.xaxis, ends)
    else:
        axes.locator_params(axis="x", nbins=6)
        if data["mean"].min() >= 0 > axes.get_xlim()[0]:
            axes.set_xlim(left=0)
            for drawn in axes.lines:
                drawn.set(clip_on=bool(ends), in_layout=False)  # whole at zero
    if ends:
        axes.set_xlim(*ends)


def matrix(chart: Chart, figure: Figure) -> None:
    """Each pair once: how far the better entry, in the row, is ahead of the one in the column."""
    order = list(chart.styles)
    leads, is_clear = (
        chart.data.pivot(index="series", columns="rival", values=name).loc[order, order]
        for name in ("mean", "significant")
    )
    leads, is_clear = (chart.options["sign"] * leads).abs(), is_clear.eq(True).to_numpy()
    largest, count = np.nanmax(leads) or 1, len(order)
    exponent = 0 if 0.1 <= largest < 1000 else math.floor(math.log10(largest)) - 1
    is_above = np.triu(np.ones((count, count), bool), 1)
    labels = [f"{n + 1}. {shown_name(chart, series, 31)}" for n, series in enumerate(order)]
    lines = max(label.count("\n") + 1 for label in labels)
    set_height(chart, figure, 0.5 + count * max(0.2, 0.04 + _LINE_INCHES * lines))
    axes = figure.add_subplot()
    shades = sns.blend_palette(["#CBE0F2", sns.color_palette("Blues")[-1]], as_cmap=True)
    sns.heatmap(
        np.where(is_clear, leads, -1),
        mask=~is_above,
        cmap=shades.with_extremes(under="white"),  # grey would print as a small lead
        vmin=0,
        vmax=largest,
        annot=np.vectorize(_short)(leads.fillna(0) / 10.0**exponent, 0.1 <= largest < 1),
        fmt="",
        annot_kws={"size": 7 if count < 8 else 5.5, "in_layout": False},
        cbar=False,
        linewidths=0.8,
        xticklabels=False,
        yticklabels=False,
        ax=axes,
    )
    for tie in tied_runs(count, lambda m, n: is_clear[m, n]):
        box = Rectangle((tie.start, tie.start), len(tie), len(tie), fill=False, clip_on=False)
        axes.add_patch(box).set(edgecolor=SOFT_INK, linewidth=0.6, in_layout=False)
    for place, series in enumerate(order):
        axes.plot(place + 0.5, place + 0.5, **line(chart.styles[series], linestyle="none"))
    axes.set_xticks(np.arange(count) + 0.5, [str(place + 1) for place in range(count)])
    axes.set_yticks(np.arange(count) + 0.5, labels)
    highlight_own(chart, order, axes.get_yticklabels())
    unit = " ".join(filter(None, [power_of_ten(exponent) * bool(exponent), chart.options["unit"]]))
    ties = "\nUnshaded: a tie. Boxes: groups of ties" * (not is_clear[is_above].all())
    axes.set_xlabel(f"Row's lead over column{f' ({unit})' * bool(unit)}{ties}", size=7, color=INK)
    axes.tick_params(labelsize=6.5 if count < 8 else 6, rotation=0)
    axes.grid(False)


def _short(value: float, are_small: bool) -> str:
    if 0 < value < 0.005:
        return "≈0"
    digits = 0 if value >= 9.95 or not value else 2 if are_small or value < 0.095 else 1
    return f"{value:.{digits}f}"
