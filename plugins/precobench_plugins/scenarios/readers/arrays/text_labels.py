"""The numbers and names that pandas and spreadsheets put above a matrix and beside it."""

import re

from precobench_plugins.scenarios.readers.spreadsheets import counts_up, names_an_index

_Row = tuple[int, list[str]]
_BEYOND_CHANCE = 4  # so many whole numbers do not count up by accident
_NAME = re.compile(r"(?!(nan|inf|j)([-+]|j?$))[a-z]")


def without_labels(above: list[str], rows: list[_Row]) -> list[_Row]:
    """The rows of coefficients alone. `above` is the header, if it was not taken for data."""
    is_whole = _are_whole(rows[-1][1])
    if len(rows) > 1 and _numbers_the_columns(rows[0][1], is_whole):
        above, rows = rows[0][1], rows[1:]
    # R writes no name above the rows' labels, and a blank one is lost among spaces.
    above = ["", *above] if len(above) == len(rows[0][1]) - 1 > 1 else above
    names = above if len(above) == len(rows[0][1]) else []
    labels = 0
    while all(len(cells) > labels + 1 for _, cells in rows):
        column = [cells[labels] for _, cells in rows]
        is_named = bool(names) and names_an_index(names[labels].replace("j", "i"))
        if is_named and _are_whole(column):
            labels += 1
        elif not labels and _labels_the_rows(column, rows[0][1][1:], is_whole):
            labels = 1
        else:
            break
    return [(line, cells[labels:]) for line, cells in rows] if labels else rows


def _are_whole(cells: list[str]) -> bool:
    return all(re.fullmatch(r"-?\d+(\.0)?", cell) for cell in cells)


def _numbers_the_columns(top: list[str], is_whole: bool) -> bool:
    corner = next((n for n, cell in enumerate(top) if cell and not _NAME.match(cell)), len(top))
    if corner:
        return counts_up(top[corner:]) or (not is_whole and _are_whole(top[corner:]))
    return len(top) >= _BEYOND_CHANCE and counts_up(top, (0,)) if is_whole else counts_up(top)


def _labels_the_rows(column: list[str], beside: list[str], is_whole: bool) -> bool:
    if all(map(_NAME.match, column)):
        return True
    if is_whole:
        return len(column) >= _BEYOND_CHANCE and counts_up(column)
    if len(column) == 1:
        return column[0] in ("0", "1") and "j" in beside[-1]
    # The rows of a table that was filtered or sorted keep their old numbers.
    is_kept = all(map(str.isdecimal, column)) and len(set(column)) == len(column) > 2
    return counts_up(column) or (is_kept and not any(_are_whole([cell]) for cell in beside))
