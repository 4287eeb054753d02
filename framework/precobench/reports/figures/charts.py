"""Every figure of a report, as data."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from precobench.reports.escaping import file_stem
from precobench.reports.figures.bits import bits_chart
from precobench.reports.figures.chart import Chart, marked
from precobench.reports.figures.curves import curve_charts
from precobench.reports.figures.custom import customized, own_styles
from precobench.reports.figures.style import Style, assign_styles
from precobench.reports.statistics.data import SuiteData
from precobench.reports.statistics.standings import Standing, Standings

MAX_SERIES = 24
_MAX_IN_MATRIX = 12  # the numbers of more cannot be read in one column
_QUANTILES = np.linspace(0, 1, 201)


def all_charts(suites: list[SuiteData]) -> Iterator[Chart]:
    usual = assign_styles([suite.entries for suite in suites])
    for suite in suites:
        styles = own_styles(suite, usual)
        headline = _headline_charts(Standings(suite, suite.headline), styles)
        for chart in (*curve_charts(suite, styles), *bits_chart(suite, styles), *headline):
            yield customized(chart, suite)


def charts_by_name(suites: list[SuiteData]) -> dict[str, Chart]:
    """A name is that of the figure's files, without a suffix."""
    charts: dict[str, Chart] = {}
    for chart in all_charts(suites):
        stem = file_stem(f"{chart.suite} {chart.name}" if len(suites) > 1 else chart.name)
        # Some file systems ignore case, and different names can lose the same characters.
        while stem.casefold() in map(str.casefold, charts):
            stem += "_"
        charts[stem] = chart
    return charts


def _headline_charts(standings: Standings, styles: dict[tuple[str, str], Style]) -> Iterator[Chart]:
    point = standings.suite.points[standings.point]
    looks, rows = {}, []
    for row in [row for row in standings.rows if len(row.cell.scored)][:MAX_SERIES]:
        series = marked(row.label, row.entry, point, row.cell)
        looks[series] = styles[row.entry["precoder"], row.label]
        rows.append(row._replace(entry=row.entry | {"label": series}))
    scale = standings.scale
    at = f" at {standings.where}" if standings.where else ""

    def chart(section: Any, name: str, caption: str, data: pd.DataFrame) -> Chart:
        return Chart(
            suite=standings.suite.name,
            section=section,
            form="matrix" if section == "comparisons" else section,
            name=name,
            caption=caption,
            data=data,
            styles=looks,
            options={"y_title": scale.title, "unit": scale.unit, "sign": standings.sign},
        )

    if standings.comparisons and standings.has_tests:
        caption = f"Row less column in {scale.words}{at}. n.s.: no significant difference."
        yield chart("comparisons", "head-to-head", caption, _comparisons(standings))
    if rows:
        yield chart("cdf", "user-rates", f"Each user's mean rate in each drop{at}.", _cdfs(rows))
        yield chart(
            "cost", "rate-against-time", f"{scale.heading} against design time{at}.", _costs(rows)
        )
    if any(row.cell.pattern for row in rows):
        caption = (
            f"The first user's beam in the first drop{at}. Vertical lines are its own paths, and "
            "ticks are the other users'. Beams that follow the fading are those of the first block."
        )
        yield chart("patterns", "beam-patterns", caption, _patterns(rows))


def _comparisons(standings: Standings) -> pd.DataFrame:
    labels = [row.label for row in standings.contenders[:_MAX_IN_MATRIX]]
    return pd.DataFrame(
        {"series": label, "rival": rival, **comparison.difference._asdict()}
        | {"p_value": comparison.p_value, "significant": comparison.significant}
        for label in labels
        for rival in labels
        if (comparison := standings.comparisons.get((label, rival)))
    )


def _cdfs(rows: list[Standing]) -> pd.DataFrame:
    rates = [np.quantile(row.cell.user_rates, _QUANTILES, method="inverted_cdf") for row in rows]
    return pd.concat(
        pd.DataFrame({"series": row.label, "rate": rate, "probability": _QUANTILES})
        for row, rate in zip(rows, rates, strict=True)
    )


def _costs(rows: list[Standing]) -> pd.DataFrame:
    return pd.DataFrame(
        {"series": row.label, "design_time": row.cell.estimate("design_time").mean}
        | row.score._asdict()
        for row in rows
    )


def _patterns(rows: list[Standing]) -> pd.DataFrame:
    patterns = {row.label: row.cell.pattern for row in rows if row.cell.pattern}
    parts = []
    for series, pattern in patterns.items():
        scan = np.linspace(-1, 1, len(pattern.gains))
        parts.append({"series": series, "what": "beam", "sine": scan, "power": pattern.gains})
    _, sines, powers = next(iter(patterns.values()))
    for what, users in (("own path", slice(0, 1)), ("other path", slice(1, None))):
        real = powers[users] > 0
        parts.append(
            {"series": "", "what": what, "sine": sines[users][real], "power": powers[users][real]}
        )
    return pd.concat(map(pd.DataFrame, parts))
