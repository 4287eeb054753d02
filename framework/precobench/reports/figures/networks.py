"""The charts of a network, and what a network changes in the others."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from precobench.reports.figures.chart import (
    MOST_IN_ONE_AXES,
    Chart,
    mark_of,
    marked,
    with_shared_mark_in_caption,
)
from precobench.reports.figures.custom import customized
from precobench.reports.figures.looks import Looks
from precobench.reports.figures.service_map import service_chart
from precobench.reports.networks import conditions, fifth_percentile, is_network, values_of
from precobench.reports.statistics.contests import Contests
from precobench.reports.statistics.standings import leading
from precobench.suites.spoken import capitalised, setting, spoken_place

_QUANTILES = np.linspace(0, 1, 201)


def for_networks(charts: Iterable[Chart], looks: Looks) -> Iterator[Chart]:
    """A suite with one station, and the usual limit and receiver, keeps its charts."""
    suite = looks.suite
    said = conditions([suite])
    for chart in charts:
        if chart.form == "dots" and suite.layout.pairs_cooperation:
            chart = _central_against_local(chart, looks)
        elif chart.name == "user-rates" and is_network(suite, suite.headline):
            chart = customized(_user_rates(looks) or chart, looks)
        elif chart.form == "cost" and "local" in values_of(suite, "cooperation"):
            summed = "For stations that work alone, it is their sum."
            chart = replace(chart, caption=f"{chart.caption} {summed}")
        yield replace(chart, caption=f"{chart.caption} {said}") if said else chart
    yield from service_chart(suite)


def _central_against_local(chart: Chart, looks: Looks) -> Chart:
    """Each row goes under a heading that says it, so an entry can keep its own name and look."""
    layout, names, styles = looks.suite.layout, dict(chart.names), dict(chart.styles)
    groups = {series: "" for series in names if series not in chart.options["levels"]}
    for point, entry, _ in looks.suite.each():
        label = layout.series(point["swept"], entry).label
        words = setting(layout.cooperation, point["swept"][layout.cooperation])
        for series in (each for each in groups if each == label or each.startswith(f"{label} [")):
            groups[series] = capitalised(words)
            names[series] = names[series].replace(f", {words}", "")
            styles[series] = styles[series] if styles[series].chosen else looks.of(entry)
    return replace(chart, names=names, styles=styles, options=chart.options | {"groups": groups})


def _user_rates(looks: Looks) -> Chart | None:
    """At the headline, with a panel for each cooperation where that is swept."""
    suite, key = looks.suite, looks.suite.layout.cooperation
    contests = Contests(suite)
    place = _without(contests.headline.place, key)
    parts, styles, names, marks = [], {}, {}, {}
    is_cut = False
    for standings in (each for each in contests.leagues if _without(each.place, key) == place):
        scored = [row for row in standings.rows if len(row.cell.scored)]
        is_cut |= len(scored) > MOST_IN_ONE_AXES
        for row in leading(scored, MOST_IN_ONE_AXES):
            mark = mark_of(row.entry, suite.points[standings.point], row.cell)
            marks[series := marked(row.label, mark)] = mark
            styles[series], names[series] = looks.of(row.entry), marked(row.name, mark)
            parts.append(
                {"series": series}
                | ({"cooperation": standings.place[key]} if key else {})
                | {
                    "rate": np.quantile(row.cell.user_rates, _QUANTILES),
                    "probability": _QUANTILES,
                    "fifth_percentile": fifth_percentile(row.cell),
                }
            )
    if not parts:
        return None
    where = spoken_place(_without(contests.headline.place_as_drawn, key))
    chart = Chart(
        suite=suite.name,
        section="cdf",
        form="network-rates",
        name="user-rates",
        caption=(
            f"The users' rates, pooled over the drops{f' ({where})' * bool(where)}"
            f"{f', for the best {MOST_IN_ONE_AXES} entries' * is_cut}"
            f"{', with central and with local processing' * bool(key)}. "
            "The markers on the dotted line are the 5th percentiles."
        ),
        data=pd.concat(map(pd.DataFrame, parts), ignore_index=True),
        styles=styles,
        names=names,
    )
    return with_shared_mark_in_caption(chart, marks)


def _without(place: dict[str, Any], key: str) -> dict[str, Any]:
    return {name: value for name, value in place.items() if name != key}
