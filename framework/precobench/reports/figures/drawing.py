"""Draw each form of chart, one IEEE column wide."""

import math
import textwrap
from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from precobench.reports.figures.chart import Chart

COLUMN_INCHES = 3.5
_AXES_INCHES, _LINE_INCHES = 2.45, 0.125
_SUPERSCRIPT = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_FLOOR_DB, _STRIP_DB = -60, 90


def draw(chart: Chart, figure: Figure) -> None:
    figure.set_layout_engine("constrained")
    with rc_context({"text.parse_math": chart.options.get("math", False)}):  # else a $ is a $
        _FORMS[chart.form](chart, figure)


def _sized(chart: Chart, figure: Figure, height: float) -> Axes:
    """For a form that needs this height, whatever size the suite asks for."""
    figure.set_size_inches(chart.options.get("size", [COLUMN_INCHES])[0], height)
    return figure.add_subplot()


def _wrapped(chart: Chart, label: str, width: int) -> str:
    return label if chart.options.get("math") and "$" in label else textwrap.fill(label, width)


def _with_legend(chart: Chart, figure: Figure, **look: Any) -> Axes:
    """Below the axes, the legend leaves them their size however many entries there are."""
    drawn = set(chart.data.dropna(subset=chart.data.columns.intersection(["mean"]))["series"])
    order = sorted((s for s in chart.styles if s in drawn), key=lambda s: chart.styles[s].place)
    labels = [_wrapped(chart, series, 52) for series in order]
    handles = [Line2D([], [], **chart.styles[series].line(**look)) for series in order]
    axes, place = _sized(chart, figure, _AXES_INCHES), chart.options.get("legend", "below")
    if place == "below":
        for columns in range(int(figure.get_figwidth() / 1.15) or 1, 0, -1):
            legend = figure.legend(handles, labels, loc="outside lower center", ncols=columns)
            box = legend.get_window_extent()
            if box.width < 0.98 * figure.bbox.width or columns == 1:
                break
            legend.remove()
        figure.set_figheight(_AXES_INCHES + box.height / figure.dpi)
    elif place != "none":
        frame = {"frameon": True, "edgecolor": "0.85", "fancybox": False}
        axes.legend(handles, labels, loc=place, **frame).set_in_layout(False)
    if "size" in chart.options:
        figure.set_figheight(chart.options["size"][1])
    return axes


def _log_ticks(axis: Axis, ends: list[float] | None = None) -> None:
    """Powers of ten in plain characters, since no text here is parsed as mathematics."""

    def power_of_ten(value: float, _: Any) -> str:
        return "10" + str(round(math.log10(value))).translate(_SUPERSCRIPT)

    low, high = sorted(axis.get_view_interval())
    if ends:
        axis.set_view_interval(ends[0], ends[1], ignore=True)
        if max(ends) / min(ends) < 100:  # too few decades to label
            axis.set_major_locator(
                LogLocator(subs=(1, 2, 5)) if max(ends) > 5 * min(ends) else MaxNLocator(5)
            )
            axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
            axis.set_minor_formatter(NullFormatter())
            return
    elif high / low < 100:  # so that at least two decades are labelled
        axis.set_view_interval(10 ** math.floor(math.log10(low)), 10 ** math.ceil(math.log10(high)))
    axis.set_major_formatter(FuncFormatter(power_of_ten))
    axis.set_minor_formatter(NullFormatter())


def _curves(chart: Chart, figure: Figure) -> None:
    axes = _with_legend(chart, figure)
    x, log = chart.options["x"], chart.options["log"]
    for series, rows in chart.data.sort_values(x, kind="stable").groupby("series", sort=False):
        style, mean, low = chart.styles[series], rows["mean"], rows["ci_low"]
        if log:  # no errors: an upper bound, not a zero
            bounded = rows[(mean == 0) & (rows["ci_high"] > 0)]
            mean, low = mean.where(mean > 0), np.maximum(low, mean / 10)
            if len(bounded):
                drop = 0.4 * bounded["ci_high"]
                look = style.line(linestyle="none", capsize=1.5, elinewidth=0.6)
                axes.errorbar(bounded[x], bounded["ci_high"], drop, uplims=True, **look)
        every: Any = 1 if style.dashes is None else math.ceil(len(rows) / 12)
        if series in chart.options.get("levels", ()):  # one marker, to be found in the legend
            every = [list(chart.styles).index(series) % len(rows)]
        alone: dict[str, Any] = {"markersize": 5.5, "zorder": 3} if style.dashes is None else {}
        axes.plot(rows[x], mean, markevery=every, label=series, **style.line(**alone))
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
    _scale_x(axes, np.unique(chart.data.dropna(subset="drops")[x]), chart.options)
    if ends := chart.options.get("y_range"):
        axes.set(yscale="log" if log else "linear", ylim=ends)
    if log and (ends or (chart.data["ci_high"].fillna(chart.data["mean"]) > 0).any()):
        axes.set_yscale("log")
        _log_ticks(axes.yaxis, ends)
    elif not ends and (top := chart.options["top"]) is not None:
        # Overlaid limits run off to infinity, so the measured curves set the view.
        axes.set_ylim(-0.2 * (top or 1), 1.2 * (top or 1))


def _scale_x(axes: Axes, values: np.ndarray, options: dict[str, Any]) -> None:
    """`values` are those of the sweep, which make the best ticks where they are few."""
    ends = options.get("x_range")
    is_geometric = len(values) > 2 and values[0] > 0 and values[-1] >= 50 * values[0]
    is_geometric = is_geometric and np.median(values) < values[-1] / 4 and min(ends or [1]) > 0
    if options.get("x_log", is_geometric) and values[-1] > 0:
        axes.set_xscale("log", nonpositive="mask")
        axes.minorticks_off()
        ticks = values[values > 0][:: math.ceil(len(values) / 8)]
        axes.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
    elif 2 < len(values) <= 8 and not np.diff(values, 2).any() and not ends:
        axes.set_xticks(values)
    elif (values == values.round()).all():
        axes.xaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 4, 5, 10], integer=True))
    if ends:
        axes.set_xlim(*ends)


def _dots(chart: Chart, figure: Figure) -> None:
    data = chart.data.dropna(subset="mean").sort_values("mean", kind="stable")
    labels = [_wrapped(chart, series, 34) for series in data["series"]]
    heights = np.array([0.06 + 0.11 * (label.count("\n") + 1) for label in labels])
    places = heights.cumsum() - heights / 2
    log, ends = chart.options["log"], chart.options.get("y_range")
    axes = _sized(chart, figure, chart.options.get("size", [0, 0.7 + heights.sum()])[1])
    for place, row in zip(places, data.itertuples(), strict=True):
        look = chart.styles[row.series].line(linestyle="none")
        if log and row.mean == 0:
            axes.errorbar(
                row.ci_high, place, xerr=0.4 * row.ci_high, xuplims=True, capsize=1.5, **look
            )
        else:
            low = max(row.ci_low, row.mean / 10) if log else row.ci_low
            axes.plot([low, row.ci_high], [place, place], color=look["color"])
            axes.plot(row.mean, place, **look)
    axes.set_yticks(places, labels, fontsize=7)
    axes.set(xlabel=chart.options["y_title"], ylim=(-0.03, heights.sum() + 0.03))
    if log and (data["ci_high"].fillna(data["mean"]) > 0).any():
        axes.set_xscale("log")
        _log_ticks(axes.xaxis, ends)
    if ends:
        axes.set_xlim(*ends)


def _matrix(chart: Chart, figure: Figure) -> None:
    data, options = chart.data, chart.options
    places = {label: place for place, label in enumerate(dict.fromkeys(data["series"]))}
    labels = [_wrapped(chart, f"{label} ({place + 1})", 34) for label, place in places.items()]
    lines, count = max(label.count("\n") + 1 for label in labels), len(labels)
    axes = _sized(chart, figure, 0.5 + count * (0.12 + _LINE_INCHES * lines))
    leads = np.full((count, count), np.nan)
    rows, columns = (data[name].map(places).to_numpy() for name in ("series", "rival"))
    leads[rows, columns] = options["sign"] * data["mean"].where(data["significant"], 0.0)
    reach = 1.3 * (np.nanmax(np.abs(leads)) or 1)
    axes.pcolormesh(leads, cmap="PuOr", vmin=-reach, vmax=reach, edgecolors="w", linewidth=0.5)
    look: dict[str, Any] = {
        "ha": "center",
        "va": "center",
        "size": min(7, 46 / count),
        "in_layout": False,
    }
    for row, column, cell in zip(rows, columns, data.itertuples(), strict=True):
        text = _signed(cell.mean) + "\nn.s." * (not cell.significant)
        colour = "w" if abs(leads[row, column]) > 0.55 * reach else "0.15"
        axes.text(column + 0.5, row + 0.5, text, color=colour, **look)
    axes.set_xticks(np.arange(count) + 0.5, [str(place + 1) for place in range(count)])
    axes.set_yticks(np.arange(count) + 0.5, labels)
    unit = f" ({options['unit']})" * bool(options["unit"])
    axes.set(xlabel=f"Row less column{unit}", ylim=(count, 0), frame_on=False)
    axes.tick_params(length=0, labelsize=6.5, rotation=0)
    axes.grid(False)


def _signed(value: float) -> str:
    digits = 0 if abs(value) >= 9.95 else 1 if abs(value) >= 0.95 else 2
    return (f"{value:+.{digits}f}" if abs(value) >= 0.005 else f"{value:+.0e}").replace("-", "−")


def _cdf(chart: Chart, figure: Figure) -> None:
    axes = _with_legend(chart, figure)
    for number, (series, rows) in enumerate(chart.data.groupby("series", sort=False)):
        spacing = (10 + 7 * number % 40, 40)  # staggered, so that markers on like curves all show
        axes.plot(
            rows["rate"],
            rows["probability"],
            markevery=spacing,
            label=series,
            **chart.styles[series].line(),
        )
    axes.set(xlabel="User rate (bit/s/Hz)", ylabel="Share of users at or below", ylim=(0, 1))


def _cost(chart: Chart, figure: Figure) -> None:
    axes = _with_legend(chart, figure, linestyle="none", markersize=5)
    for row in chart.data.itertuples():
        style, time = chart.styles[row.series], max(row.design_time, 1e-9)
        axes.plot([time, time], [row.ci_low, row.ci_high], color=style.colour)
        axes.plot(time, row.mean, markersize=5, **style.line())
    axes.set(xlabel="Design time (s)", ylabel=chart.options["y_title"], xscale="log")
    axes.minorticks_off()
    _log_ticks(axes.xaxis)


def _patterns(chart: Chart, figure: Figure) -> None:
    """One strip for each entry, stacked in a single axes: many axes are slow to lay out."""
    data = chart.data
    beams = data[data["what"] == "beam"].groupby("series", sort=False)
    own, others = (data[data["what"] == what]["sine"] for what in ("own path", "other path"))
    axes = _sized(chart, figure, 0.5 + 0.6 * max(2, len(beams)))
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


_FORMS: dict[str, Callable[[Chart, Figure], None]] = {
    "curves": _curves,
    "dots": _dots,
    "matrix": _matrix,
    "cdf": _cdf,
    "cost": _cost,
    "patterns": _patterns,
}
