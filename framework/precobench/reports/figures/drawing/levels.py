"""The bound and the references of a ranking, as vertical lines with their markers above it."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from precobench.reports.figures.chart import Chart

_LINE_WIDTH, _MARKER_WIDTH = 0.012, 0.05  # as shares of the axis
_MOST_LANES = 6
_ENDING = re.compile(r"(.*?)(?: [(\[]([^()\[\]]*)[)\]])?")


class Level(NamedTuple):
    """The series that one line stands for, best first, and the row that its marker is in."""

    series: list[str]
    lane: int


def levels(chart: Chart, data: pd.DataFrame) -> list[Level]:
    """`data` has the whole ranking, best first. The user's own entry keeps a line to itself."""
    found, places = list[Level](), _places(chart, data)
    for series in (each for each in places if each in chart.options.get("levels", ())):
        gaps = [(abs(places[series] - places[each.series[0]]), each) for each in found]
        twins = [each for gap, each in gaps if gap < _LINE_WIDTH]
        if twins and not any(chart.styles[s].is_own for s in (series, twins[-1].series[0])):
            twins[-1].series.append(series)
        else:
            taken = {each.lane for gap, each in gaps if gap < _MARKER_WIDTH}
            found.append(Level([series], min(set(range(_MOST_LANES)) - taken, default=0)))
    return found


def _places(chart: Chart, data: pd.DataFrame) -> dict[str, float]:
    """Where each series is along the axis, in lengths of that."""
    values = data["mean"].to_numpy(float)
    ends = np.array(chart.options.get("y_range") or [], float)
    if chart.options["log"]:
        shown = np.where(values == 0, data["ci_high"], values)  # no errors
        values, ends = np.log(np.where(shown > 0, shown, np.nan)), np.log(ends)
    ends = ends if len(ends) else values[np.isfinite(values)]
    length = np.ptp(ends) if len(ends) else 0
    return dict(zip(data["series"], values / (length or 1), strict=True))


def with_merged_names(chart: Chart, drawn: list[Level]) -> Chart:
    """Such as "zf ≈ rzf [perfect CSI]", for the first series of each line."""
    names = dict(chart.names)
    for members in (level.series for level in drawn if len(level.series) > 1):
        stems: dict[str, list[str]] = {}
        for stem, ending in (_split(chart.names[series]) for series in members):
            stems.setdefault(ending and f" [{ending}]", []).append(stem)
        names[members[0]] = " ≈ ".join(" ≈ ".join(each) + end for end, each in stems.items())
    return replace(chart, names=names)


def _split(name: str) -> tuple[str, str]:
    found = _ENDING.fullmatch(name)
    return (found[1], found[2] or "") if found else (name, "")
