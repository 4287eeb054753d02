"""One figure for a run of several parts, where they have an axis or their leagues in common."""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from precobench.reports.figures.chart import MOST_IN_ONE_AXES, Chart, with_intervals
from precobench.reports.figures.looks import Looks
from precobench.reports.networks import conditions
from precobench.reports.statistics.contests import Contests
from precobench.reports.statistics.rules import BOUND
from precobench.reports.statistics.standings import Standing, Standings
from precobench.reports.wording import split_name
from precobench.suites.spoken import CAP, capitalised, setting

_MOST_PARTS = 6


def overview_chart(looks: list[Looks], mains: list[Chart | None]) -> Iterator[Chart]:
    """`mains` holds each part's main figure."""
    charts = [chart for chart in mains if chart]
    if not 1 < len(charts) == len(looks) <= _MOST_PARTS or len({c.metric for c in charts}) > 1:
        return
    titles = [each.suite.title for each in looks]
    titles = titles if len(set(titles)) == len(titles) else [each.suite.name for each in looks]
    if all(CAP in each.suite.layout.point_sweeps for each in looks):
        yield from _best_of_each_league(looks, titles, charts[0])
    elif len({(chart.form, chart.options["x"], chart.caption) for chart in charts}) == 1:
        styles = {series: style for chart in charts[::-1] for series, style in chart.styles.items()}
        are_apart = len({style.in_grey for style in styles.values()}) == len(styles)
        if charts[0].form == "curves" and len(styles) <= MOST_IN_ONE_AXES and are_apart:
            yield _side_by_side(charts, titles)


def _side_by_side(charts: list[Chart], titles: list[str]) -> Chart:
    parts = [chart.data.assign(part=title) for chart, title in zip(charts, titles, strict=True)]
    options = {k: v for k, v in charts[0].options.items() if k not in ("size", "legend", "y_range")}
    if len({repr(chart.options.get("y_range")) for chart in charts}) == 1:
        options["y_range"] = charts[0].options.get("y_range")
    return replace(
        charts[0],
        suite="",
        section="overview",
        name="overview",
        data=pd.concat(parts, ignore_index=True),
        styles={series: style for chart in charts for series, style in chart.styles.items()},
        names={series: name for chart in charts for series, name in chart.names.items()},
        options=options | {"parts": titles},
    )


def _best_of_each_league(looks: list[Looks], titles: list[str], like: Chart) -> Iterator[Chart]:
    rows, styles, names, groups = [], {}, {}, {}
    for each, title in zip(looks, titles, strict=True):
        for name, row in _leaders(Contests(each.suite).leagues).items():
            series = f"{title}: {name}"
            styles[series], names[series], groups[series] = each.of(row.entry), name, title
            rows.append({"series": series, "part": title, "label": row.label} | row.score._asdict())
    if not rows:
        return
    data, scale = pd.DataFrame(rows), looks[0].suite.scale()
    yield Chart(
        suite="",
        section="overview",
        form="dots",
        name="overview",
        caption=f"{scale.heading} of the leader of each league{with_intervals(data)}. "
        f"{conditions([each.suite for each in looks])}".strip(),
        data=data,
        styles=styles,
        names=names,
        options={key: like.options.get(key) for key in ("y_title", "log", "math")}
        | {"groups": groups, "bars": not like.options["log"], "keeps_order": True},
    )


def _leaders(leagues: list[Standings]) -> dict[str, Standing]:
    found = {}
    for league in (each for each in leagues if each.groups.get("")):
        best = league.contenders[0]
        name = split_name(best.name)[0]
        found[f"{capitalised(setting(CAP, league.place[CAP]))}: {name}"] = best
    shown = {row.label for row in found.values()}
    own = [r for r in leagues[-1].rows if r.is_own and r.score.drops and r.label not in shown]
    bounds = leagues[-1].groups.get(BOUND, []) if leagues[-1].capacity > 0 else []
    marked = {row.name + f" [{row.caveat}]" * bool(row.caveat): row for row in own[:2]}
    return found | marked | ({"Capacity": bounds[0]} if bounds else {})
