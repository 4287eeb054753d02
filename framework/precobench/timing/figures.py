"""The two figures of `precobench time`, drawn as the report's are."""

import tempfile
from collections.abc import Iterator
from math import nan
from pathlib import Path
from typing import Any

import pandas as pd

from precobench.reports.escaping import file_stem
from precobench.reports.figures.chart import MOST_IN_ONE_AXES, Chart, mark_of, marked
from precobench.reports.figures.looks import Looks, looks_of
from precobench.reports.figures.saving import save_charts
from precobench.reports.statistics import gaps
from precobench.reports.statistics.data import SuiteData
from precobench.reports.statistics.standings import Standings, leading
from precobench.reports.wording import axis_title, split_name
from precobench.suites.spoken import spoken_place
from precobench.timing.command import Timings
from precobench.timing.study import Study


def save_figures(study: Study, timings: Timings, folder: Path) -> list[str]:
    """As PDF, PNG and CSV. Returns their names. Each part of a folder of suites has its own two."""
    charts, suites = dict[str, Chart](), study.results._suites
    for plan, looks in enumerate(looks_of(suites)):
        suffix = f"-{file_stem(looks.suite.name)}" * (len(suites) > 1)
        if not (data := _frame(study, timings, plan)).empty:
            charts |= {chart.name + suffix: chart for chart in _charts(data, looks)}
    with tempfile.TemporaryDirectory() as unkept:  # no timing ever comes again
        save_charts(charts, folder, Path(unkept, "cache"), workers=0)
    return list(charts)


def _frame(study: Study, timings: Timings, plan: int) -> pd.DataFrame:
    rows = []
    for number, (low, high) in timings.spreads.items():
        if (case := study.cases[number]).plan == plan:
            timed, (standings, row) = study.timed[number], study.standing(case)
            found = gaps.gap(standings, row, gaps.yardstick(standings, row, timed.compared_with))
            ends = (found.shortfall.ci_low, found.shortfall.ci_high) if found else (nan, nan)
            rows.append(
                {"series": timed.label, "compared_with": timed.compared_with, "point": case.point}
                | {"median": timed.seconds, "q1": low, "q3": high}
                | {"gap": timed.gap, "gap_low": ends[0], "gap_high": ends[1]}
            )
    return pd.DataFrame(rows)


def _charts(data: pd.DataFrame, looks: Looks) -> Iterator[Chart]:
    """Both are at the last of the points where the most entries could be timed."""
    suite, counts = looks.suite, data["point"].value_counts()
    point = int(counts[counts == counts.max()].index.max())
    standings, size = Standings(suite, point), _size(suite)
    rows = leading([r for r in standings.rows if r.label in set(data["series"])], MOST_IN_ONE_AXES)
    marks = {row.label: mark_of(row.entry, suite.points[point], row.cell) for row in rows}
    shared: dict[str, Any] = {
        "suite": suite.name,
        "caption": "",
        "styles": {row.label: looks.of(row.entry) for row in rows},
        "names": {row.label: marked(row.name, marks[row.label]) for row in rows},
    }
    data, math = data[data["series"].isin(marks)], suite.record["figure"].get("math")

    fixed = {key: value for key, value in standings.place.items() if key != size}
    on_curve = [n for n, each in enumerate(suite.points) if each["swept"].items() >= fixed.items()]
    curve = data[data["point"].isin(on_curve)]
    users = next(cell.user_rates.shape[1] for cell in suite.cells[point] if len(cell.scored))
    sizes = [suite.points[number]["swept"].get(size, users) for number in curve["point"]]
    curve = curve.assign(**{size: sizes}, drops=suite.record["drops"])
    curve = curve.rename(columns={"median": "mean", "q1": "ci_low", "q3": "ci_high"})
    options = {"x": size, "x_title": axis_title(size), "log": True, "bands": True, "math": math}
    if len(set(sizes)) == 1:
        options["x_range"] = (sizes[0] - 2, sizes[0] + 2)
    yield Chart(
        section="curves",
        form="curves",
        name="time-against-size",
        data=curve[["series", size, "mean", "ci_low", "ci_high", "drops"]],
        options=options | {"y_title": _titled("Median design time (s)", spoken_place(fixed))},
        **shared,
    )

    here = data[data["point"] == point].drop(columns=["point", "q1", "q3"])
    names = {"median": "design_time", "gap": "mean", "gap_low": "ci_low", "gap_high": "ci_high"}
    yardsticks = [row.name for row in standings.rows if row.label in set(here["compared_with"])]
    against = split_name(yardsticks[0])[0] if yardsticks else "the best"
    unit = f" ({standings.scale.unit})" * bool(standings.scale.unit)
    yield Chart(
        section="cost",
        form="cost",
        name="gap-against-time",
        data=here.rename(columns=names),
        options={"y_title": _titled(f"Gap to {against}{unit}", standings.where)},
        **shared,
    )


def _size(suite: SuiteData) -> str:
    """The users or the antennas if they are swept, or else any swept number, or else the users."""
    numeric = [
        key
        for key, values in suite.layout.point_sweeps.items()
        if all(type(value) in (int, float) for value in values)
    ]
    choices = [key for key in ("users", "antennas", suite.layout.x) if key in numeric]
    return next(iter([*choices, *numeric]), "users")


def _titled(title: str, where: str) -> str:
    return f"{title}\nat {where}" if where else title
