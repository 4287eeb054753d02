"""Keep the report's own colours clear of those that a suite has chosen."""

import math
from collections.abc import Sequence

import numpy as np

_ALIKE = 24  # in CIELAB. Thin lines that are closer than this pass for one colour
_TO_XYZ = np.array([[0.4124, 0.3576, 0.1805], [0.2126, 0.7152, 0.0722], [0.0193, 0.1192, 0.9505]])


def clear_of(colours: Sequence[str], taken: Sequence[str]) -> list[str]:
    """Those unlike every taken one, or all of them if none is. Each is written #RRGGBB."""
    others = list(map(cielab, taken))
    clear = [c for c in colours if all(math.dist(cielab(c), other) > _ALIKE for other in others)]
    return clear or list(colours)


def cielab(colour: str) -> tuple[float, float, float]:
    """Of an sRGB colour. Distances there follow what the eye sees."""
    rgb = np.array(list(bytes.fromhex(colour[1:]))) / 255
    linear = np.where(rgb > 0.04045, ((rgb + 0.055) / 1.055) ** 2.4, rgb / 12.92)
    xyz = _TO_XYZ @ linear / _TO_XYZ.sum(axis=1)
    x, y, z = np.where(xyz > (6 / 29) ** 3, np.cbrt(xyz), xyz * (29 / 6) ** 2 / 3 + 4 / 29)
    return 116 * y - 16, 500 * (x - y), 200 * (y - z)
