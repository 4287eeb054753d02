"""Other people's values, from a CSV file, to draw over the curves."""

import csv
import math
import re
from collections.abc import Collection
from pathlib import Path
from typing import Any

from precobench.contracts.errors import InputError, suggest
from precobench.contracts.text import read_text

MAX_BYTES, MAX_CURVES = 1 << 20, 24
_LABELS = ("label", "series", "curve", "name")
_VALUES = ("y", "value", "mean")
_BLANKS = ("", "-", "–", "—", "nan", "na", "n/a", "#n/a")

Row = tuple[int, list[str]]
"""A line's number, and its cells."""


def read_published(
    path: Path, swept: Collection[str], metrics: list[str], rank_by: str
) -> list[dict[str, Any]]:
    """Points, each with a `label`, `metric` and `value`, and the parameters that it is `at`.

    A table with a column of labels has a point in each row. In any other, the first column is the
    horizontal axis, and each of the rest is a curve.
    """
    (line, header), *rows = _rows(path)
    if _is_number(header[0]):  # no header, as a plot digitiser saves it
        rows, count = [(line, header), *rows], len(header) - 1
        header = ["x", *(path.stem + f" {n + 1}" * (count > 1) for n in range(count))]
    names = {key.rpartition(".")[2].lower(): key for key in swept} | {k.lower(): k for k in swept}
    names |= {each.lower(): each for each in metrics}
    keys = [names.get(key := re.sub(r"\s+", "_", cell.lower()), key) for cell in header]
    points = []
    for line, cells in rows:
        try:
            if any(cells[len(header) :]):
                raise InputError(f"{len(cells)} fields, but the header has {len(header)}.")
            if len(cells) < len(header):
                raise InputError(f"only {len(cells)} fields. Leave a missing value's cell empty.")
            if set(keys) & set(_LABELS):
                points += _of_labelled_row(
                    dict(zip(keys, cells, strict=False)), swept, metrics, rank_by
                )
            else:
                points += _of_wide_row(header, cells, keys[0] if keys[0] in swept else "x", rank_by)
        except InputError as error:
            raise InputError(f"{path}, line {line}: {error}") from None
    if not 0 < (curves := len({point["label"] for point in points})) <= MAX_CURVES:
        raise InputError(f"{path} has {curves} curves, and there must be 1 to {MAX_CURVES}.")
    return points


def _of_wide_row(header: list[str], cells: list[str], x: str, metric: str) -> list[dict[str, Any]]:
    return [
        {"label": label, "metric": metric, "value": _number(cell), "at": {x: _number(cells[0])}}
        for label, cell in zip(header[1:], cells[1:], strict=False)
        if cell.lower() not in _BLANKS
    ]


def _of_labelled_row(
    row: dict[str, str], swept: Collection[str], metrics: list[str], rank_by: str
) -> list[dict[str, Any]]:
    if not (label := next(row[key] for key in _LABELS if key in row)):
        raise InputError("the label is missing.")
    if (own := row.get("metric") or rank_by) not in metrics:
        raise InputError(f"the suite has no metric {own!r}. {suggest(own, metrics)}")
    values = {
        own if key in _VALUES else key: row[key] for key in (*_VALUES, *metrics) if key in row
    }
    at = {key: row[key] for key in ("x", *swept) if row.get(key)}
    if not values or (swept and not at):
        raise InputError(
            f"beside its label, a row needs a column named y or {rank_by}, and one named x or "
            "as a swept parameter."
        )
    where = {k: _number(text) if k == "x" or _is_number(text) else text for k, text in at.items()}
    return [
        {"label": label, "metric": metric, "value": _number(text), "at": where}
        for metric, text in values.items()
        if text.lower() not in _BLANKS
    ]


def _rows(path: Path) -> list[Row]:
    """From the header on. Comments, blank rows and titles of one cell are passed over."""
    numbered = enumerate(read_text(path, max_bytes=MAX_BYTES).split("\n"), start=1)
    lines = {
        n: text for n, text in numbered if text.strip() and not re.match(r'\s*"?(#|sep=)', text)
    }
    bare = [re.sub(r'"[^"]*"', "", text) for text in lines.values()]
    usual = (mark for mark in "\t;,|" if 2 * sum(mark in text for text in bare) > len(bare))
    delimiter, rows = next(usual, " "), list[Row]()
    for line, text in lines.items():
        try:
            spaced = text.strip() if delimiter == " " else text
            cells = next(
                csv.reader([spaced], delimiter=delimiter, skipinitialspace=True, strict=True)
            )
        except csv.Error as error:
            raise InputError(f"{path}, line {line}: {error}.") from None
        cells = [" ".join(cell.split()) for cell in cells]
        if sum(map(bool, cells)) > (not rows):
            rows.append((line, cells))
    if not rows:
        raise InputError(f"{path} holds no table of two columns or more.")
    while not rows[0][1][-1]:
        rows[0][1].pop()
    return rows


def _parse(text: str) -> float:
    try:
        return float(text.replace("−", "-").replace(",", ".").replace("_", "?").lstrip("'"))
    except ValueError:
        return math.nan


def _is_number(text: str) -> bool:
    return math.isfinite(_parse(text))


def _number(text: str) -> float:
    if not _is_number(text):
        raise InputError(f"{text!r} is not a finite number.")
    return _parse(text)
