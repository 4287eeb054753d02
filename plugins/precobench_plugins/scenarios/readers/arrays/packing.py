"""NetCDF's conventions for missing values and for numbers packed into integers."""

from collections.abc import Mapping
from typing import Any

import numpy as np

ATTRIBUTES = ("_FillValue", "missing_value", "scale_factor", "add_offset")
_NEVER_WRITTEN = 9.969209968386869e36  # NetCDF's default fill for floats


def unpacked(values: np.ndarray, attributes: Mapping[str, Any]) -> np.ndarray:
    """The numbers that are meant, with NaN where one is missing."""
    marks = [attributes[key] for key in ATTRIBUTES[:2] if key in attributes]
    marks += [_NEVER_WRITTEN] if values.dtype.kind == "f" and values.itemsize > 2 else []
    if values.dtype.kind != "c" and marks:
        missing = np.isin(values, np.hstack(marks).astype(values.dtype))
        values = np.where(missing, np.nan, values) if missing.any() else values
    if "scale_factor" in attributes or "add_offset" in attributes:
        scale, offset = attributes.get("scale_factor", 1.0), attributes.get("add_offset", 0.0)
        return values * np.float64(np.ravel(scale)[0]) + np.ravel(offset)[0]
    return values
