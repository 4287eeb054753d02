"""The timings at each point, beside the gaps, as rows of text."""

import math
from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

from precobench.reports.statistics import gaps
from precobench.reports.wording import duration, number, of_drops, times
from precobench.timing.command import Timings
from precobench.timing.study import Study


class Section(NamedTuple):
    """One point.

    Attributes:
        rows: Each entry that was timed, slowest last.
        remarks: Why an entry was not timed, or is not to be taken at its score.
    """

    heading: str
    headers: list[str]
    rows: list[list[str]]
    remarks: list[str]


def sections(study: Study, timings: Timings) -> Iterator[Section]:
    for _, cases in groupby(enumerate(study.cases), lambda each: each[1].group):
        yield _section(study, timings, [number for number, _ in cases])


def _section(study: Study, timings: Timings, numbers: list[int]) -> Section:
    standings = study.standing(study.cases[numbers[0]])[0]
    rows = {n: study.standing(study.cases[n])[1] for n in numbers}
    timed = {row.label: study.timed[n] for n, row in rows.items() if n in study.timed}
    lines, remarks, paces = [], [], dict[str, None]()
    for n in sorted(study.timed.keys() & numbers, key=lambda n: study.timed[n].seconds):
        row, own = rows.pop(n), study.timed[n]
        other = gaps.yardstick(standings, row, gaps.pace_setter(standings) or own.compared_with)
        speed = math.nan
        if other and other.label in timed:
            paces[other.name], speed = None, timed[other.label].seconds / own.seconds
        low, high = timings.spreads.get(n, (math.nan, math.nan))
        scores = [number(own.score), number(own.gap), of_drops(own.share_matched)]
        lines.append([row.name, duration(own.seconds), duration(high - low), times(speed), *scores])
        remarks += [f"{row.name}: {said}" for said in (row.note, gaps.unproven(row)) if said]
    for n, row in rows.items():
        why = timings.errors.get(n) or next(filter(None, row.cell.message), "")
        remarks.append(f"{row.name} {'failed' if n in timings.errors else 'is skipped'}: {why}")
    names = {row.label: row.name for row in standings.rows}
    against = dict.fromkeys(names[e.compared_with] for e in timed.values() if e.compared_with)
    heading = ", ".join(filter(None, [standings.suite.name, standings.where])) + "."
    heading += f" The speed is over {' or '.join(paces)}." * bool(paces)
    heading += f" The gap is to {' or '.join(against)}." * bool(against)
    headers = ["Entry", "Median", "IQR", "Speed", standings.scale.heading, "Gap", "No worse on"]
    return Section(heading, headers, lines, remarks)
