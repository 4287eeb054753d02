"""The metric that ranks, against the bits that the harness counted."""

import math
from collections.abc import Iterator
from typing import Any

import pandas as pd

from precobench.reports.figures.chart import (
    MOST_IN_ONE_AXES,
    Chart,
    mark_of,
    marked,
    with_intervals,
    with_shared_mark_in_caption,
)
from precobench.reports.figures.grouping import panels_by_family
from precobench.reports.figures.looks import Looks
from precobench.reports.figures.members import MAX_CURVES
from precobench.reports.figures.style import Style
from precobench.reports.statistics.data import CellData
from precobench.reports.statistics.resources import resources
from precobench.suites.labels import differing_keys, label_without
from precobench.suites.series import entry_values
from precobench.suites.spoken import CAP, spoken_place, unambiguous

Member = tuple[dict[str, Any], CellData, float]
"""An entry, its cell and its bits."""


def bits_chart(looks: Looks) -> Iterator[Chart]:
    """At the headline point. An entry with no feedback, or with no limit, is a level line."""
    suite = looks.suite
    point = suite.points[suite.headline]
    families: dict[tuple[str, str], list[Member]] = {}
    for entry, cell in zip(suite.entries, suite.cells[suite.headline], strict=True):
        if len(cell.scored):
            member = (entry, cell, resources(entry, cell).bits)
            families.setdefault((entry["family"], entry["precoder"]), []).append(member)
    counts = {bits for members in families.values() for *_, bits in members} - {0, math.inf}
    if len(counts) < 2:
        return
    rows, styles, levels = [], dict[str, Style](), []
    names, marks, kinds = {}, {}, {}
    for (family, _), members in families.items():
        differing = differing_keys([entry_values(entry) for entry, *_ in members])
        along = _key_that_sets_the_bits(members, differing)
        for entry, cell, bits in members:
            label = label_without(along, family, entry_values(entry), differing)
            label = label if bits in counts else entry["label"]
            mark = mark_of(entry, point | {"link": point["link"] | _NO_CAP}, cell)
            if (series := marked(label, mark)) in styles or len(styles) < MAX_CURVES:
                styles.setdefault(series, looks.of(entry))
                names[series] = marked(suite.layout.named(label, entry), mark)
                marks[series], kinds[series] = mark, entry["precoder"]
                levels += [] if bits in counts else [series]
                rate = cell.estimate(suite.rank_by)._asdict()
                across = [bits] if bits in counts else sorted(counts)
                rows += [{"series": series, "feedback_bits": each, **rate} for each in across]
    place = {key: value for key, value in point["swept"].items() if key != CAP}
    where = spoken_place(place)
    data = pd.DataFrame(rows)
    chart = Chart(
        suite=suite.name,
        section="curves",
        form="curves",
        name="rate-against-bits",
        caption=f"{suite.scale().heading} against feedback{' at ' * bool(where)}{where}"
        f"{with_intervals(data)}. Level lines are entries with no feedback, or with no limit on "
        "it.",
        data=data,
        styles=styles,
        names=unambiguous(names),
        options={
            "x": "feedback_bits",
            "bands": suite.record["figure"]["bands"],
            "x_title": suite.scale("feedback_bits").title,
            "y_title": suite.scale().title,
            "log": False,
            "levels": levels,
        }
        | ({"panels": panels_by_family(kinds)} if len(styles) > MOST_IN_ONE_AXES else {}),
        metric=suite.rank_by,
        place=place,
    )
    yield with_shared_mark_in_caption(chart, marks)


_NO_CAP = {"feedback_bits": "unlimited"}  # the axis shows the bits, so no mark is needed


def _key_that_sets_the_bits(members: list[Member], differing: list[str]) -> list[str]:
    """The parameter, if any, whose changes alone give the most different numbers of bits."""

    def counts(key: str) -> int:
        seen: dict[str, set[float]] = {}
        for entry, _, bits in members:
            rest = repr([item for item in entry_values(entry).items() if item[0] != key])
            seen.setdefault(rest, set()).update({bits} - {0, math.inf})
        return max(map(len, seen.values()))

    best = max((key for key in differing if key != "csi"), key=counts, default=None)
    return [best] if best and counts(best) > 1 else []
