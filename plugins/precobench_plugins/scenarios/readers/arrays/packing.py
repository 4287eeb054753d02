"""NetCDF's and HDF5's conventions for missing values and for numbers packed into integers."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from precobench_plugins.scenarios.readers.arrays.contents import joined
from precobench_plugins.scenarios.readers.arrays.parts import from_records, is_complex_type, split

ATTRIBUTES = ("_FillValue", "missing_value", "scale_factor", "add_offset")
# What NetCDF leaves where nothing was written. It gives bytes no such meaning.
_FLOAT_FILL = 9.969209968386869e36
_INTEGER_FILLS = {"i2": 1 - 2**15, "i4": 1 - 2**31, "i8": 2 - 2**63}
_INTEGER_FILLS |= {"u2": 2**16 - 1, "u4": 2**32 - 1, "u8": 2**64 - 2}
_RUN = 4


def unpacked(stored: np.ndarray, attributes: Mapping[str, Any], blank: Any = 0) -> np.ndarray:
    """The numbers that are meant, with NaN where one is missing.

    Args:
        blank: What HDF5 was told to give where nothing was written.
    """
    parts = split(stored) if is_complex_type(stored.dtype) else (stored,)
    declared = [split(np.ravel(attributes[key]))[0] for key in ATTRIBUTES[:2] if key in attributes]
    marks = [each for each in declared if each.dtype.kind in "iuf"]
    blank = split(np.ravel(blank))[0][0]
    if not attributes and not blank and parts[0].dtype.kind == "f":
        return from_records(stored)
    missing = _is_missing(parts, marks, blank)
    if "scale_factor" in attributes or "add_offset" in attributes:
        scale, offset = attributes.get("scale_factor", 1.0), attributes.get("add_offset", 0.0)
        parts = tuple(
            without_default_fill(part) * np.float64(np.ravel(scale)[0]) + np.ravel(offset)[0]
            for part in parts
        )
    values = joined(*parts) if parts[1:] else parts[0]
    return np.where(missing, np.nan, values) if missing.any() else values


def _is_missing(parts: tuple[np.ndarray, ...], marks: list[np.ndarray], blank: Any) -> np.ndarray:
    missing = np.zeros(parts[0].shape, bool)
    for mark in np.hstack(marks) if marks else ():
        with np.errstate(invalid="ignore", over="ignore"):
            found = [part == mark.astype(part.dtype) for part in parts]
        # A number with one part of 0 is not missing.
        missing |= np.any(found, axis=0) if mark else np.all(found, axis=0)
    for part in parts:
        if default := blank or (not marks and _INTEGER_FILLS.get(part.dtype.str[1:])):
            missing |= _never_written(part, default)
    return missing


def _never_written(values: np.ndarray, mark: Any) -> np.ndarray:
    """Samples at full scale, or clipped, may equal the mark too. Those come with either sign."""
    if not (is_mark := values == mark).any() or is_mark.all():
        return is_mark
    middle = np.iinfo(values.dtype).max / 2 if values.dtype.kind == "u" else 0.0
    others, reach = values[~is_mark] - np.float64(middle), float(mark) - middle
    if np.abs(others).max() < abs(reach) / 8:
        return is_mark
    is_one_sided = is_mark.sum() > _RUN * np.count_nonzero(others == -reach)
    return _in_runs(is_mark) & is_one_sided


def _in_runs(is_mark: np.ndarray) -> np.ndarray:
    """Those that stand several in a row, along an axis or as they are stored."""
    found = np.zeros(is_mark.shape, bool)
    views: list[tuple[np.ndarray, np.ndarray]] = [(is_mark.ravel(), found.ravel())]
    views += [(is_mark.swapaxes(0, n), found.swapaxes(0, n)) for n in range(is_mark.ndim)]
    for marks, runs in views:
        if (count := len(marks) - _RUN + 1) > 0:
            starts = np.logical_and.reduce([marks[n : n + count] for n in range(_RUN)])
            for n in range(_RUN):
                runs[n : n + count] |= starts
    return found


def without_default_fill(values: np.ndarray) -> np.ndarray:
    """NetCDF's fill for floats as NaN. It outlives conversion to any format, and rounding."""
    if values.dtype.kind not in "fc" or values.real.itemsize < 4:
        return values
    low, high = 0.9999 * _FLOAT_FILL, 1.0001 * _FLOAT_FILL
    if not (values.ravel("K").view(values.real.dtype) > low).any():
        return values
    missing = np.any([(low < part) & (part < high) for part in split(values)], axis=0)
    return np.where(missing, np.nan, values)
