"""Every figure of a report, as data."""

from collections.abc import Collection, Iterator

from precobench.reports.escaping import file_stem
from precobench.reports.figures.across_parts import overview_chart
from precobench.reports.figures.bits import bits_chart
from precobench.reports.figures.chart import Chart
from precobench.reports.figures.curves import RELATIVE, curve_charts
from precobench.reports.figures.custom import customized
from precobench.reports.figures.details import detail_charts
from precobench.reports.figures.looks import looks_of
from precobench.reports.figures.losses import losses_chart
from precobench.reports.figures.networks import for_networks
from precobench.reports.statistics.contests import Contests
from precobench.reports.statistics.data import SuiteData
from precobench.reports.statistics.standings import Standings


def all_charts(suites: list[SuiteData]) -> Iterator[Chart]:
    every, mains = looks_of(suites), []
    for looks in every:
        charts = (
            *curve_charts(looks),
            *bits_chart(looks),
            *detail_charts(looks),
            *losses_chart(looks),
        )
        yield from (own := list(for_networks((customized(c, looks) for c in charts), looks)))
        mains.append(_chart_of(looks.suite.rank_by, Contests(looks.suite).headline, own))
    yield from overview_chart(every, mains)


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


def main_chart(standings: Standings, charts: Collection[Chart]) -> Chart | None:
    """The figure that goes beside a ranking. A suite that asks for relative rates is about them."""
    metric = standings.suite.rank_by
    relative = _chart_of(RELATIVE, standings, charts) if metric == "sum_rate" else None
    return relative or _chart_of(metric, standings, charts)


def _chart_of(metric: str, standings: Standings, charts: Collection[Chart]) -> Chart | None:
    """That at the ranking's place, with its leader."""
    suite = standings.suite
    leader = standings.contenders[0].entry["parameters"] if standings.contenders else {}
    place = leader | standings.place
    fitting = [
        chart
        for chart in charts
        if chart.suite == suite.name
        and chart.metric == metric
        and chart.name != "rate-against-bits"
        and all(place.get(key, value) == value for key, value in chart.place.items())
    ]
    return fitting[-1] if fitting else None
