"""Tell a table's column that only numbers its rows from its horizontal axis."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

# As pandas, R, MATLAB and people head it.
_NAMES = re.compile(
    r"|unnamed:? ?[\d.]*|level_\d+|\.\.\.\d+|#|№|(row|line|serial|sl?)?[ _.]*(n[or]\.?|number)"
    r"|i|id|idx|index|rows?|row[ _.]?(names?|id)|line",
    re.IGNORECASE,
)


def row_numbers(
    header: list[str],
    columns: Mapping[int, list[float]],
    axis: int | None,
    swept: Mapping[str, list[Any]],
) -> tuple[set[int], list[str]]:
    """The columns to pass over, and a sentence for each one that was in doubt.

    Args:
        columns: The numbers of each that has any, by its place.
        axis: The column that is named as a swept parameter, if any.
    """
    passed, doubts = set[int](), []
    for place, values in columns.items():
        others = [n for n in columns if n not in (*passed, place)]
        if place == axis or not others or not all(each.is_integer() for each in values):
            continue
        is_named_so, is_count = bool(_NAMES.fullmatch(header[place])), counts(values)
        is_first, name = place < min(others), repr(header[place] or f"column {place + 1}")
        own = _swept_among(values, swept)
        rival = max(_swept_among(columns[n], swept) for n in others)
        if is_named_so and (axis is not None or not is_first):
            passed |= {place} if is_count or is_first else set()
        elif not is_first or not (is_named_so or is_count):
            continue
        elif (
            len(others) > 1 and is_named_so and (rival > own or (is_count and own <= max(1, rival)))
        ):
            passed.add(place)  # sorting or filtering a table leaves its rows' numbers out of step
        elif (len(others) > 1 or is_named_so) and len(values) > 2 and rival > max(1, own):
            passed.add(place)
            doubts.append(f"{name} seems only to number the rows, so it is passed over.")
        elif is_named_so and is_count and own < len(values):
            doubts.append(
                f"{name} may only number the rows, but is taken for the horizontal axis. "
                "Name the right column as the swept parameter."
            )
    return passed, doubts


def counts(values: list[float]) -> bool:
    """Whether they are 0, 1, 2, … or 1, 2, 3, …, in any order."""
    return min(values) in (0, 1) and bool((np.diff(sorted(values)) == 1).all())


def _swept_among(values: list[float], swept: Mapping[str, list[Any]]) -> int:
    """How many values of one sweep they hold."""
    found = set(values)
    numbers = ({v for v in sweep if type(v) in (int, float)} for sweep in swept.values())
    return max((len(found & each) for each in numbers), default=0)
