"""`explain`: one stacked bar for each entry."""

from collections.abc import Iterator

import pandas as pd

from precobench.reports.explanation import MOST_BARS, Explanation
from precobench.reports.figures.chart import Chart, mark_of, marked, with_intervals
from precobench.reports.figures.looks import Looks
from precobench.reports.statistics.resources import is_weighted
from precobench.reports.verdicts import at
from precobench.suites.spoken import CAP, spoken_place


def losses_chart(looks: Looks) -> Iterator[Chart]:
    suite = looks.suite
    if not (bars := Explanation(suite).bars):
        return
    is_a_sweep = len({bar.standings.point for bar in bars}) > 1
    rows, styles, names = [], {}, {}
    for standings, row, losses in bars:
        mark = mark_of(row.entry, suite.points[standings.point], row.cell)
        series = marked(row.label, mark)
        styles[series], names[series] = looks.of(row.entry), marked(row.name, mark)
        place = {key: value for key, value in standings.place_as_drawn.items() if key != CAP}
        head = {"series": series, "point": spoken_place(place) * is_a_sweep}
        sizes = {" + ".join((part.name, *part.includes)): part.size for part in losses.parts}
        sizes["total"] = losses.total
        rows += [head | {"part": part, **size._asdict()} for part, size in sizes.items()]
    data, (standings, _, losses) = pd.DataFrame(rows), bars[-1]
    capacity = f"{'weighted ' * is_weighted(suite.points[standings.point])}sum capacity"
    where = "" if is_a_sweep else at(standings)
    caption = f"Where the {suite.scale(losses.metric).words} went{f' {where}' * bool(where)}."
    caption += f" A dot is the sum of a bar's parts{with_intervals(data)}."
    if len(suite.references) > MOST_BARS:
        caption += f" Of {len(suite.references)} entries, the best {MOST_BARS} are drawn."
    has_capacity = all(bar.losses.parts[0].name == "precoder" for bar in bars)
    title = f"Distance from the {capacity}" if has_capacity else "Rate lost"
    yield Chart(
        suite=suite.name,
        section="losses",
        form="losses",
        name="losses",
        caption=caption,
        data=data,
        styles=styles,
        names=names,
        options={"y_title": f"{title} ({suite.scale(losses.metric).unit})"},
    )
