"""Draw each form of chart, one IEEE column wide."""

import math
import textwrap
from collections.abc import Callable
from typing import Any

import numpy as np
import seaborn as sns
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullFormatter

from precobench.reports.figures.chart import Chart

COLUMN_INCHES = 3.5
_AXES_INCHES, _LINE_INCHES = 2.45, 0.125
_SUPERSCRIPT = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_FLOOR_DB, _STRIP_DB = -60, 90


def draw(chart: Chart) -> Figure:
    with rc_context({"text.parse_math": False}):  # labels are measured while they are placed
        return _FORMS[chart.form](chart)


def _figure(height: float) -> Figure:
    return Figure(figsize=(COLUMN_INCHES, height), layout="constrained")


def _with_legend(chart: Chart, **look: Any) -> tuple[Figure, Axes]:
    """The legend goes below the axes, which keep their size however many entries there are."""
    drawn = set(chart.data.dropna(subset=chart.data.columns.intersection(["mean"]))["series"])
    styles = {series: style for series, style in chart.styles.items() if series in drawn}
    labels = [textwrap.fill(series, 52) for series in styles]
    handles = [Line2D([], [], **style.line(**look)) for style in styles.values()]
    figure = _figure(_AXES_INCHES)
    for columns in (3, 2, 1):
        legend = figure.legend(handles, labels, loc="outside lower center", ncols=columns)
        box = legend.get_window_extent()
        if box.width < 0.98 * figure.bbox.width or columns == 1:
            break
        legend.remove()
    figure.set_figheight(_AXES_INCHES + box.height / figure.dpi)
    return figure, figure.add_subplot()


def _log_ticks(axis: Axis) -> None:
    """Powers of ten in plain characters, since no text here is parsed as mathematics."""

    def power_of_ten(value: float, _: Any) -> str:
        return "10" + str(round(math.log10(value))).translate(_SUPERSCRIPT)

    low, high = sorted(axis.get_view_interval())
    if high / low < 100:  # so that at least two decades are labelled
        axis.set_view_interval(10 ** math.floor(math.log10(low)), 10 ** math.ceil(math.log10(high)))
    axis.set_major_formatter(FuncFormatter(power_of_ten))
    axis.set_minor_formatter(NullFormatter())


def _curves(chart: Chart) -> Figure:
    figure, axes = _with_legend(chart)
    x, log = chart.options["x"], chart.options["log"]
    for series, rows in chart.data.sort_values(x, kind="stable").groupby("series", sort=False):
        style, mean, low = chart.styles[series], rows["mean"], rows["ci_low"]
        if log:  # no errors: an upper bound, not a zero
            bounded = rows[mean == 0]
            mean, low = mean.where(mean > 0), np.maximum(low, mean / 10)
            if len(bounded):
                drop = 0.4 * bounded["ci_high"]
                look = style.line(linestyle="none", capsize=1.5, elinewidth=0.6)
                axes.errorbar(bounded[x], bounded["ci_high"], drop, uplims=True, **look)
        every: Any = math.ceil(len(rows) / 12)
        if series in chart.options.get("levels", ()):  # one marker, to be found in the legend
            every = [list(chart.styles).index(series) % len(rows)]
        axes.plot(rows[x], mean, markevery=every, **style.line())
        axes.fill_between(
            rows[x],
            low,
            rows["ci_high"],
            where=mean.notna(),
            color=style.colour,
            alpha=min(0.15, 1 / len(chart.styles)) * chart.options["bands"],
            lw=0,
        )
    axes.set(xlabel=chart.options["x_title"], ylabel=chart.options["y_title"])
    _scale_x(axes, np.unique(chart.data[x]))
    if log:
        axes.set_yscale("log")
        _log_ticks(axes.yaxis)
    elif (top := chart.options["top"]) is not None:
        # Overlaid limits run off to infinity, so the measured curves set the view.
        axes.set_ylim(-0.2 * (top or 1), 1.2 * (top or 1))
    return figure


def _scale_x(axes: Axes, values: np.ndarray) -> None:
    is_geometric = len(values) > 2 and values[0] > 0 and values[-1] >= 50 * values[0]
    if is_geometric and np.median(values) < values[-1] / 4:
        axes.set_xscale("log")
        axes.minorticks_off()
        ticks = values[:: math.ceil(len(values) / 8)]
        axes.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
    elif (values == values.round()).all():
        axes.xaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 4, 5, 10], integer=True))


def _dots(chart: Chart) -> Figure:
    data = chart.data[chart.data["drops"] > 0].sort_values("mean", kind="stable")
    labels = [textwrap.fill(series, 34) for series in data["series"]]
    lines = max(label.count("\n") + 1 for label in labels)
    figure = _figure(0.7 + len(labels) * (0.08 + _LINE_INCHES * lines))
    axes, log = figure.add_subplot(), chart.options["log"]
    for place, row in enumerate(data.itertuples()):
        look = chart.styles[row.series].line(linestyle="none")
        if log and row.mean == 0:
            axes.errorbar(
                row.ci_high, place, xerr=0.4 * row.ci_high, xuplims=True, capsize=1.5, **look
            )
        else:
            low = max(row.ci_low, row.mean / 10) if log else row.ci_low
            axes.plot([low, row.ci_high], [place, place], color=look["color"])
            axes.plot(row.mean, place, **look)
    axes.set_yticks(range(len(labels)), labels, fontsize=7)
    axes.set(xlabel=chart.options["y_title"], ylim=(-0.6, len(labels) - 0.4))
    if log:
        axes.set_xscale("log")
        _log_ticks(axes.xaxis)
    return figure


def _matrix(chart: Chart) -> Figure:
    order = list(dict.fromkeys(chart.data["series"]))
    data = chart.data.assign(
        shade=lambda d: d["mean"].where(d["significant"], 0.0),
        text=lambda d: d["mean"].map(_signed) + np.where(d["significant"], "", "\nn.s."),
    )
    shade, text = (
        data.pivot(index="series", columns="rival", values=name).loc[order, order]
        for name in ("shade", "text")
    )
    labels = [textwrap.fill(f"{label} ({n})", 34) for n, label in enumerate(order, start=1)]
    figure = _figure(
        0.5 + len(order) * (0.12 + _LINE_INCHES * max(x.count("\n") + 1 for x in labels))
    )
    reach = 1.3 * (shade.abs().max(axis=None) or 1)
    axes = sns.heatmap(
        shade,
        ax=figure.add_subplot(),
        annot=text.fillna("").to_numpy(),
        fmt="",
        annot_kws={"fontsize": min(7, 46 / len(order))},
        cmap="PuOr",
        vmin=-reach,
        vmax=reach,
        cbar=False,
        linewidths=0.5,
        xticklabels=[str(n + 1) for n in range(len(order))],
        yticklabels=labels,
    )
    axes.set(ylabel="", xlabel="Row less column (bit/s/Hz)")
    axes.tick_params(length=0, labelsize=6.5, rotation=0)
    axes.grid(False)
    return figure


def _signed(value: float) -> str:
    digits = 0 if abs(value) >= 9.95 else 1 if abs(value) >= 0.95 else 2
    return (f"{value:+.{digits}f}" if abs(value) >= 0.005 else f"{value:+.0e}").replace("-", "−")


def _cdf(chart: Chart) -> Figure:
    figure, axes = _with_legend(chart)
    for number, (series, rows) in enumerate(chart.data.groupby("series", sort=False)):
        spacing = (10 + 7 * number % 40, 40)  # staggered, so that markers on like curves all show
        axes.plot(
            rows["rate"], rows["probability"], markevery=spacing, **chart.styles[series].line()
        )
    axes.set(xlabel="User rate (bit/s/Hz)", ylabel="Share of users at or below", ylim=(0, 1))
    return figure


def _cost(chart: Chart) -> Figure:
    figure, axes = _with_legend(chart, linestyle="none", markersize=5)
    for row in chart.data.itertuples():
        style, time = chart.styles[row.series], max(row.design_time, 1e-9)
        axes.plot([time, time], [row.ci_low, row.ci_high], color=style.colour)
        axes.plot(time, row.mean, markersize=5, **style.line())
    axes.set(xlabel="Design time (s)", ylabel="Sum rate (bit/s/Hz)", xscale="log")
    _log_ticks(axes.xaxis)
    return figure


def _patterns(chart: Chart) -> Figure:
    """One strip for each entry, stacked in a single axes: many axes are slow to lay out."""
    data = chart.data
    beams = data[data["what"] == "beam"].groupby("series", sort=False)
    own, others = (data[data["what"] == what]["sine"] for what in ("own path", "other path"))
    figure = _figure(0.5 + 0.6 * max(2, len(beams)))
    axes = figure.add_subplot()
    zeros = -_STRIP_DB * np.arange(len(beams))
    for zero, (series, rows) in zip(zeros.tolist(), beams, strict=True):
        gain = np.clip(10 * np.log10(np.maximum(rows["power"].to_numpy(), 1e-30)), _FLOOR_DB, 20)
        look = chart.styles[series].line(linestyle="-", linewidth=0.7)
        axes.plot(rows["sine"], zero + gain, markevery=[int(gain.argmax())], **look)
        axes.vlines(own, zero + _FLOOR_DB, zero, color="0.2", linewidth=0.6, linestyle=":")
        axes.vlines(others, zero + _FLOOR_DB - 7, zero + _FLOOR_DB, color="k", linewidth=0.5)
        title = series + ("" if rows["power"].any() else ": this user is unserved")
        axes.text(-0.98, zero + 3, title, fontsize=6.5, clip_on=True, in_layout=False)
    axes.set_yticks(np.r_[zeros, zeros + _FLOOR_DB], ["0"] * len(zeros) + ["−60"] * len(zeros))
    axes.set(xlim=(-1, 1), ylim=(zeros[-1] + _FLOOR_DB - 10, 22), xticks=[-1, -0.5, 0, 0.5, 1])
    axes.set(
        xlabel="Sine of the angle (dotted: own paths; ticks: others')",
        ylabel="Radiated power / P (dB)",
    )
    axes.tick_params(labelsize=6.5)
    axes.xaxis.grid(False)
    return figure


_FORMS: dict[str, Callable[[Chart], Figure]] = {
    "curves": _curves,
    "dots": _dots,
    "matrix": _matrix,
    "cdf": _cdf,
    "cost": _cost,
    "patterns": _patterns,
}
