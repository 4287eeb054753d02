"""What a suite's `[figure]` table changes in its charts: their axes and published values."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import pandas as pd

from precobench.reports.figures.chart import Chart
from precobench.reports.figures.looks import Looks
from precobench.reports.figures.style import Style, told_apart
from precobench.reports.statistics.data import SuiteData
from precobench.suites.labels import show
from precobench.suites.series import Series
from precobench.suites.spoken import PER_USER


def customized(chart: Chart, looks: Looks) -> Chart:
    suite = looks.suite
    figure = suite.record["figure"]
    asked = {key: figure.get(key) for key in ("size", "legend", "math")}
    if asked["legend"] not in (None, "below", "none") and chart.metric != suite.rank_by:
        asked["legend"] = "best"  # the place was chosen for other curves
    for key, option in (("y_label", "y_title"), ("y_range", "y_range"), ("y_log", "log")):
        asked[option] = figure.get(key, {}).get(chart.metric)
    # The figure against bits has an axis of its own, unless the suite sweeps nothing else.
    has_the_axis = chart.name != "rate-against-bits" or suite.layout.x in ("", "csi.bits")
    if chart.form == "curves" and has_the_axis:
        asked |= {"x_title": figure.get("x_label") or None}
        asked |= {key: figure.get(key) for key in ("x_range", "x_log")}
    options = chart.options | {key: value for key, value in asked.items() if value is not None}
    if "size" in options or options.get("legend", "below") != "below":
        options.pop("panels", None)  # these were chosen for one axes
    across = suite.layout.x if has_the_axis else "csi.bits"
    chart = _with_published(replace(chart, options=options), looks, across)
    return replace(chart, styles=told_apart(chart.styles))


def _with_published(chart: Chart, looks: Looks, across: str) -> Chart:
    """Open markers with no line. They take the colour of an entry with the same label or name."""
    rows, styles, names = [], dict(chart.styles), dict(chart.names)
    ours = {
        called.partition(" [")[0]: style.colour
        for label, style in styles.items()
        if label not in chart.options.get("overlays", ())
        for called in (names[label], label)
    }
    for series, x, value in _published_in(chart, looks.suite, across):
        if series.label not in styles:
            colour = ours.get(series.label.removesuffix(" (published)"), "#000000")
            marker = "XP*dphH"[(len(styles) - len(chart.styles)) % 7]
            usual = Style(colour, marker, dashes=None, fill="none")
            styles[series.label] = looks.restyled(usual, series.aliases)
            names[series.label] = series.name
        place = {chart.options["x"]: x} if chart.form == "curves" else {}
        rows.append({"series": series.label, **place, "mean": value, "published": True})
    if not rows:
        return chart
    data = pd.concat([chart.data.assign(published=False), pd.DataFrame(rows)], ignore_index=True)
    options = {key: value for key, value in chart.options.items() if key != "panels"}
    return replace(chart, data=data, styles=styles, names=names, options=options)


def _published_in(
    chart: Chart, suite: SuiteData, across: str
) -> Iterator[tuple[Series, Any, float]]:
    unnamed = "x" if across == suite.layout.x else ""
    for point in suite.record.get("published", ()):
        at = point["at"]
        is_here = all(show(chart.place[key]) == show(at[key]) for key in at.keys() & chart.place)
        x = at.get(across, at.get(unnamed))
        has_a_place = isinstance(x, float) if chart.form == "curves" else "x" not in at
        if point["metric"] == chart.metric and is_here and has_a_place:
            if chart.options.get("x") == PER_USER and across in at:  # given as the total power
                users = (at | chart.place).get("users") or _users(suite)
                x -= 10 * math.log10(users)
            yield suite.layout.published(point["label"], at), x, point["value"]


def _users(suite: SuiteData) -> int:
    return max(1, *(cell.user_rates.shape[1] for cell in suite.cells[suite.headline]))
