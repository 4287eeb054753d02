"""The metric that ranks, against the bits that the harness counted."""

import math
from collections.abc import Iterator
from typing import Any

import pandas as pd

from precobench.reports.figures.chart import Chart, marked, with_intervals
from precobench.reports.figures.curves import MAX_CURVES
from precobench.reports.figures.style import Style
from precobench.reports.statistics.data import CellData, SuiteData, entry_values
from precobench.reports.statistics.resources import resources
from precobench.suites.labels import describe_point, differing_keys, label_without

Member = tuple[dict[str, Any], CellData, float]
"""An entry, its cell and its bits."""


def bits_chart(suite: SuiteData, styles: dict[tuple[str, str], Style]) -> Iterator[Chart]:
    """At the headline point. An entry with no feedback, or with no limit, is a level line."""
    point = suite.points[suite.headline]
    families: dict[tuple[str, str], list[Member]] = {}
    for entry, cell in zip(suite.entries, suite.cells[suite.headline], strict=True):
        if len(cell.scored):
            member = (entry, cell, resources(entry, cell).bits)
            families.setdefault((entry["family"], entry["precoder"]), []).append(member)
    counts = {bits for members in families.values() for *_, bits in members} - {0, math.inf}
    if len(counts) < 2:
        return
    rows, looks, levels = [], dict[str, Style](), []
    for (family, precoder), members in families.items():
        differing = differing_keys([entry_values(entry) for entry, *_ in members])
        along = _key_that_sets_the_bits(members, differing)
        for entry, cell, bits in members:
            name = label_without(along, family, entry_values(entry), differing)
            name = name if bits in counts else entry["label"]
            series = marked(name, entry, point | {"link": point["link"] | _NO_CAP}, cell)
            if series in looks or len(looks) < MAX_CURVES:
                looks.setdefault(series, styles[precoder, entry["label"]])
                levels += [] if bits in counts else [series]
                rate = cell.estimate(suite.rank_by)._asdict()
                across = [bits] if bits in counts else sorted(counts)
                rows += [{"series": series, "feedback_bits": each, **rate} for each in across]
    where = describe_point({k: v for k, v in point["swept"].items() if k != "link.feedback_bits"})
    data = pd.DataFrame(rows)
    yield Chart(
        suite=suite.name,
        section="curves",
        form="curves",
        name="rate-against-bits",
        caption=f"{suite.scale().heading} against feedback{' at ' * bool(where)}{where}"
        f"{with_intervals(data)}. Level lines are entries with no feedback, or with no limit on "
        "it.",
        data=data,
        styles=looks,
        options={
            "x": "feedback_bits",
            "bands": suite.record["figure"]["bands"],
            "x_title": suite.scale("feedback_bits").title,
            "y_title": suite.scale().title,
            "log": False,
            "top": None,
            "levels": levels,
        },
        metric=suite.rank_by,
        place=where,
    )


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
