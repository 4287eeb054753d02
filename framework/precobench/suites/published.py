"""Other people's values, from a CSV file, to draw over the curves."""

import csv
import math
import re
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from precobench.contracts.errors import InputError, suggest
from precobench.contracts.text import read_and_guess, warn_of_guess
from precobench.suites.figure import DRAWABLE, is_drawable
from precobench.suites.row_numbers import counts, row_numbers

MAX_BYTES, MAX_CURVES = 1 << 20, 24
_LABELS = ("label", "series", "curve", "name")
_VALUES = ("y", "value", "mean")
_BLANKS = ("", "-", "–", "—", "nan", "na", "n/a")
# A spreadsheet's, in any language: #N/A, #DIV/0!, #NAME?, #¡VALOR!, #NV, Err:502.
_ERROR = r'#(?:[^\sa-z#,;|"]+[!?]|\w/\w|(?i:n/a)|NV|YOK|HIÁNYZIK|GETTING_DATA|NEN\w+)|Err:\d+'
_ROW_AFTER_ERROR = re.compile(rf'\s*"?({_ERROR})"?(\s*[,;|\t]|\s+[-−.\d#])|\s*#+[,;\t][-\d.]')
_HEADER_AFTER_NUMBER_SIGN = re.compile(r'\s*"?#"?([,;\t|])[^,;\t|]+\1[^,;\t|]')

Row = tuple[int, list[str]]
"""A line's number, and its cells."""


def read_published(
    path: Path, swept: Mapping[str, list[Any]], metrics: list[str], rank_by: str
) -> list[dict[str, Any]]:
    """Points, each with a `label`, `metric` and `value`, and the parameters that it is `at`.

    A table with a column of labels has a point in each row. In any other, each column of numbers
    is a curve, but for that of the horizontal axis, which is the first unless another is named so.
    A column that numbers the rows is neither.

    Args:
        swept: The values of each parameter that the suite sweeps.
    """
    text, guess = read_and_guess(path, MAX_BYTES)
    (line, header), *rows = _rows(path, text)
    has_header = not (_is_number(header[0]) or re.fullmatch(_ERROR, header[0]))
    if not has_header:  # as a plot digitiser saves it
        rows, header = [(line, header), *rows], [f"column {n + 1}" for n in range(len(header))]
    else:
        header = _with_row_numbers(header, rows)
    names = {key.rpartition(".")[2].lower(): key for key in swept} | {k.lower(): k for k in swept}
    names |= {each.lower(): each for each in metrics}
    keys = [names.get(key := re.sub(r"\s+", "_", cell.lower()), key) for cell in header]
    across, curves = (
        (0, {}) if set(keys) & set(_LABELS) else _columns(path, header, keys, rows, swept)
    )
    if not has_header:
        curves = {n: path.stem + f" {k}" * (len(curves) > 1) for k, n in enumerate(curves, 1)}
    x = keys[across] if keys[across] in swept else "x"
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
                points += [
                    {
                        "label": label,
                        "metric": rank_by,
                        "value": _number(cells[n]),
                        "at": {x: _number(cells[across])},
                    }
                    for n, label in curves.items()
                    if not _is_blank(cells[n])
                ]
        except InputError as error:
            raise InputError(f"{path}, line {line}: {error}") from None
    if not 0 < len(labels := {point["label"] for point in points}) <= MAX_CURVES:
        raise InputError(f"{path} has {len(labels)} curves, and there must be 1 to {MAX_CURVES}.")
    warn_of_guess(path, guess, "".join(labels))
    return points


def _with_row_numbers(header: list[str], rows: list[Row]) -> list[str]:
    """They may have no heading at all: R writes them first, and a blank one is lost if last."""
    if len(rows) > 1 and all(any(cells[len(header) :]) for _, cells in rows):
        for place, longer in ((0, ["", *header]), (len(header), [*header, ""])):
            if counts([_parse(cells[place]) for _, cells in rows]):
                return longer
    return header


def _columns(
    path: Path, header: list[str], keys: list[str], rows: list[Row], swept: Mapping[str, list[Any]]
) -> tuple[int, dict[int, str]]:
    """The place of the horizontal axis, and each curve's label by its place."""
    parsed = {n: [_parse("".join(cells[n : n + 1])) for _, cells in rows] for n in range(len(keys))}
    numeric = {n: own for n, each in parsed.items() if (own := list(filter(math.isfinite, each)))}
    named = next((n for n, key in enumerate(keys) if key in swept), None)
    passed, doubts = row_numbers(header, numeric, named, swept)
    for doubt in doubts:
        warnings.warn(f"In {path.name}, {doubt}", stacklevel=1)
    kept = [n for n in parsed if n not in passed]
    across = next((n for n in kept if keys[n] in ("x", *swept)), kept[0])
    return across, {n: header[n] for n in kept if n in numeric and n != across}


def _of_labelled_row(
    row: dict[str, str], swept: Mapping[str, list[Any]], metrics: list[str], rank_by: str
) -> list[dict[str, Any]]:
    if not (label := next(row[key] for key in _LABELS if key in row)):
        raise InputError("the label is missing.")
    if re.fullmatch(_ERROR, label):
        raise InputError(f"the label is a spreadsheet's error, {label}.")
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
    where = {
        k: text
        if text in swept.get(k, ()) or not _has_numbers(swept.get(k, [0]))
        else _number(text)
        for k, text in at.items()
    }
    return [
        {"label": label, "metric": metric, "value": _number(text), "at": where}
        for metric, text in values.items()
        if not _is_blank(text)
    ]


def _has_numbers(values: list[Any]) -> bool:
    return any(type(value) in (int, float) for value in values)


def _rows(path: Path, whole: str) -> list[Row]:
    """From the header on. Comments, blank rows and titles of one cell are passed over."""
    numbered = enumerate(whole.split("\n"), start=1)
    lines = {n: text for n, text in numbered if text.strip() and not _is_comment(text)}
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


def _is_comment(line: str) -> bool:
    is_row = _ROW_AFTER_ERROR.match(line) or _HEADER_AFTER_NUMBER_SIGN.match(line)
    return bool(re.match(r'\s*"?(#|sep=)', line)) and not is_row


def _is_blank(text: str) -> bool:
    return text.lower() in _BLANKS or bool(re.fullmatch(_ERROR, text))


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
    if not is_drawable(_parse(text)):
        raise InputError(f"{text!r} cannot be drawn: a number must be {DRAWABLE}.")
    return _parse(text)
