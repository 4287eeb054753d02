"""Path lists as spreadsheets and scripts save them."""

import csv
import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import precobench as pb
from precobench_plugins.scenarios.readers.columns import Column, assign_roles, known_columns
from precobench_plugins.scenarios.readers.rays import Rays

MAX_BYTES = 256 << 20
_DELIMITERS = ",;\t| "
_TITLE_LINES = 100
_RANGES = {"azimuth": (-360, 360), "zenith": (0, 180), "elevation": (-90, 90)}


def read(path: Path) -> Rays:
    lines = pb.read_text(path, max_bytes=MAX_BYTES).split("\n")
    start, delimiter, names = _find_header(path, lines)
    try:
        roles = assign_roles(names)
    except pb.InputError as error:
        raise pb.InputError(f"{path}, line {start + 1}: {error}") from None
    measured = [roles[role] for role in ("azimuth", "zenith", "power") if role in roles]
    users, stations, owners, values = set(), set(), [], []
    for line, row in _rows(path, lines, start, delimiter, names):
        try:
            user = _user(row[roles["user"].position])
            users.add(user)
            if "station" in roles and (station := row[roles["station"].position]):
                stations.add(station)
                if len(stations) > 1:
                    raise pb.InputError(f"{roles['station'].name!r} changes. Keep one station.")
            if any(row[column.position] for column in measured):  # else a user without paths
                values.append([_value(row[column.position], column) for column in measured])
                owners.append(user)
        except pb.InputError as error:
            raise pb.InputError(f"{path}, line {line}: {error}") from None
    if not values:
        raise pb.InputError(f"{path} has a header but no paths.")
    number = {user: n for n, user in enumerate(sorted(users))}
    azimuth, *zenith, power = np.array(values).T
    return Rays(
        path,
        len(users),
        np.array([number[owner] for owner in owners]),
        azimuth,
        zenith[0] if zenith else np.full_like(azimuth, np.pi / 2),
        power,
        remark="" if zenith else "With no zenith column, all paths are horizontal.",
    )


def _split(lines: list[str], delimiter: str) -> Iterator[list[str]]:
    tidy = (
        (line.strip() + "\n" for line in lines) if delimiter == " " else (f"{x}\n" for x in lines)
    )
    return csv.reader(tidy, delimiter=delimiter, skipinitialspace=True)


def _find_header(path: Path, lines: list[str]) -> tuple[int, str, list[str]]:
    """The line and the delimiter that give the most known column names."""
    if not any(line.strip() for line in lines):
        raise pb.InputError(f"{path} is empty.")
    options = [
        (number, delimiter, [name.strip() for name in next(_split([line.lstrip("#%")], delimiter))])
        for delimiter in _DELIMITERS
        for number, line in enumerate(lines[:_TITLE_LINES])
        if line.strip()
        and len(line) < 10_000
        and (delimiter != " " or not set(line) & set(",;\t|"))
    ]

    def score(option: tuple[int, str, list[str]]) -> int:
        return sum(1 + bool(column.unit) for column in known_columns(option[2]))

    if not options or score(best := max(options, key=score)) < 2:
        raise pb.InputError(
            f"{path} has no header such as user,azimuth_deg,zenith_deg,power_db "
            f"in its first {_TITLE_LINES} lines."
        )
    return best


def _rows(
    path: Path, lines: list[str], start: int, delimiter: str, names: list[str]
) -> Iterator[tuple[int, list[str]]]:
    """Line numbers and full-width rows, without blank lines, comments and repeated headers."""
    width = max(n for n, name in enumerate(names) if name) + 1
    needed = max(column.position for column in known_columns(names)) + 1
    last = max(n for n, line in enumerate(lines) if line.strip()) + 1
    body = ["" if line.lstrip().startswith("#") else line for line in lines[start + 1 :]]
    reader = csv.reader([]) if not body else _split(body, delimiter)
    try:
        for row in reader:
            line, row = start + 1 + reader.line_num, [cell.strip() for cell in row]  # type: ignore[attr-defined]
            if not any(row) or row == names:
                continue
            # A short last row may have been cut in the middle of a number.
            if len(row) < (width if line >= last else needed):
                raise pb.InputError(
                    f"{path}, line {line}: only {len(row)} of {width} fields. Is it cut short?"
                )
            if any(row[len(names) :]):
                raise pb.InputError(
                    f"{path}, line {line}: {len(row)} fields under {len(names)} names. "
                    "Decimal commas need semicolons between the fields."
                )
            if any("\n" in cell for cell in row[:needed]) or line > last:
                raise pb.InputError(f"{path}, by line {line}: a quotation mark is never closed.")
            yield line, row
    except csv.Error as error:
        raise pb.InputError(f"{path} is not a readable table: {error}.") from None


def _number(text: str) -> float:
    return float(text.replace("−", "-").replace(",", ".").lstrip("'").replace("_", "?"))


def _user(text: str) -> tuple[float, str]:
    """A key under which 7, 07 and 7.0 are one user, and numbers sort as numbers."""
    if not text or text.lower() in ("nan", "na", "n/a", "#n/a", "null"):
        raise pb.InputError("the user is missing.")
    whole, _, fraction = text.lstrip("'").replace(",", ".").partition(".")
    if whole.isdecimal() and len(whole) < 30 and not fraction.strip("0"):
        return int(whole), ""
    try:  # NumPy's savetxt writes 7.000000000000000000e+00
        return (float(text), "") if "e+" in text.lower() else (math.inf, text)
    except ValueError:
        return math.inf, text


def _value(text: str, column: Column) -> float:
    """Radians from +x or from the zenith, or a linear power."""
    try:
        value = _number(text)
    except ValueError:
        value = math.nan
    if column.quantity == "loss" and column.unit == "db":
        value = -value
    if not (math.isfinite(value) or (value < 0 and column.unit == "db")):  # −inf dB is no path
        raise pb.InputError(f"{column.name} is {text!r}, not a finite number.")
    if column.quantity in _RANGES:
        degrees = value if column.unit == "deg" else math.degrees(value)
        low, high = _RANGES[column.quantity]
        if not low - 0.01 <= degrees <= high + 0.01:
            raise pb.InputError(
                f"{column.name} is {text}, outside {low}° to {high}°. Is the column's name right?"
            )
        return math.radians(90 - degrees if column.quantity == "elevation" else degrees)
    if column.unit == "db":
        if value > 300:
            raise pb.InputError(f"{column.name} is {text}: too large to be in dB.")
        return 10 ** (value / 10)
    if value < 0 or (value == 0 and column.quantity == "loss"):
        raise pb.InputError(f"{column.name} is {text}, which no linear power is. Is it in dB?")
    return 1 / value if column.quantity == "loss" else value
