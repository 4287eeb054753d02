"""What a suite's `[figure]` table changes in its charts: looks, axes and published values."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import pandas as pd

from precobench.reports.figures.chart import Chart
from precobench.reports.figures.curves import horizontal
from precobench.reports.figures.style import Style
from precobench.reports.statistics.data import SuiteData
from precobench.suites.labels import show

Styles = dict[tuple[str, str], Style]


def own_styles(suite: SuiteData, usual: Styles) -> Styles:
    names = ("precoder", "family", "label")
    entries = {(entry["precoder"], entry["label"]): entry for entry in suite.entries}
    return {key: _restyled(usual[key], suite, *map(e.get, names)) for key, e in entries.items()}


def customized(chart: Chart, suite: SuiteData) -> Chart:
    figure = suite.record["figure"]
    asked = {key: figure.get(key) for key in ("size", "legend", "math")}
    if asked["legend"] not in (None, "below", "none") and chart.metric != suite.rank_by:
        asked["legend"] = "best"  # the place was chosen for other curves
    for key, option in (("y_label", "y_title"), ("y_range", "y_range"), ("y_log", "log")):
        asked[option] = figure.get(key, {}).get(chart.metric)
    # The figure against bits has an axis of its own, unless the suite sweeps nothing else.
    has_the_axis = chart.name != "rate-against-bits" or horizontal(suite) in ("", "csi.bits")
    if chart.form == "curves" and has_the_axis:
        asked |= {"x_title": figure.get("x_label") or None}
        asked |= {key: figure.get(key) for key in ("x_range", "x_log")}
    chart = replace(
        chart, options=chart.options | {k: v for k, v in asked.items() if v is not None}
    )
    return _with_published(chart, suite, horizontal(suite) if has_the_axis else "csi.bits")


def _restyled(style: Style, suite: SuiteData, *names: Any) -> Style:
    """A later name is more particular, and so has the last word."""
    figure = suite.record["figure"]
    for name in names:
        style = style._replace(**figure.get("styles", {}).get(name, {}))
        if name in figure.get("order", ()):
            style = style._replace(place=figure["order"].index(name))
    return style


def _with_published(chart: Chart, suite: SuiteData, across: str) -> Chart:
    """Open markers with no line. They take the colour of an entry with the same label."""
    rows, styles = [], dict(chart.styles)
    ours = {series.partition(" [")[0]: style for series, style in styles.items()}
    for label, x, value in _published_in(chart, suite, across):
        series = f"{label} (published)"
        if series not in styles:
            number = len(styles) - len(chart.styles)
            colour = ours[label].colour if label in ours else "#000000"
            usual = Style(colour, "XP*dphH"[number % 7], dashes=None, fill="none")
            styles[series] = _restyled(usual, suite, series)
        place = {chart.options["x"]: x} if chart.form == "curves" else {}
        rows.append({"series": series, **place, "mean": value, "published": True})
    if not rows:
        return chart
    data = pd.concat([chart.data.assign(published=False), pd.DataFrame(rows)], ignore_index=True)
    return replace(chart, data=data, styles=styles)


def _published_in(chart: Chart, suite: SuiteData, across: str) -> Iterator[tuple[str, Any, float]]:
    fixed, lines = f", {chart.place},", suite.record["figure"]["lines"]
    unnamed = "x" if across == horizontal(suite) else ""
    for point in suite.record.get("published", ()):
        at, label = point["at"], point["label"]
        is_here = all(f", {k} = {show(v)}," in fixed for k, v in at.items() if f", {k} = " in fixed)
        x = at.get(across, at.get(unnamed))
        has_a_place = isinstance(x, float) if chart.form == "curves" else "x" not in at
        if point["metric"] == chart.metric and is_here and has_a_place:
            yield label + (f", {lines}={show(at[lines])}" if lines in at else ""), x, point["value"]
