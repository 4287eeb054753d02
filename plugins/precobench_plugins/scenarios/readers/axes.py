"""From an array as a file holds it to (drops, blocks, antennas, users)."""

import math
from difflib import get_close_matches

import numpy as np

import precobench as pb

_ORDER = ("drop", "block", "antenna", "user")
_NAMES = (*_ORDER, "part")


def parse_axes(axes: str, shape: tuple[int, ...], *, matlab: bool) -> list[str | int]:
    """A name or a fixed index for each axis. MATLAB drops trailing axes of length 1."""
    parsed: list[str | int] = []
    for word in (word.strip().lower() for word in axes.split(",")):
        if not word.isdecimal() and word.removesuffix("s") not in _NAMES:
            near = get_close_matches(word, _NAMES, n=1)
            hint = f"Did you mean {near[0]!r}?" if near else f"Use {', '.join(_NAMES)} or an index."
            raise pb.InputError(f"unknown axis {word!r}. {hint}")
        parsed.append(int(word) if word.isdecimal() else word.removesuffix("s"))
    if len(parsed) < len(shape) or (len(parsed) > len(shape) and not matlab):
        raise pb.InputError(f"axes names {len(parsed)} axes, but the array is {shape}.")
    for number, (axis, length) in enumerate(zip(parsed, _padded(shape, parsed), strict=True)):
        if isinstance(axis, int) and axis >= length:
            raise pb.InputError(f"axis {number + 1} has indices 0 to {length - 1}, not {axis}.")
        if axis == "part" and (length != 2 or parsed.count("part") > 1):
            raise pb.InputError("part must be one axis of length 2: real, then imaginary.")
    for needed in ("user", "antenna"):
        if needed not in parsed:
            raise pb.InputError(f"axes must name the {needed} axis of {shape}.")
    return parsed


def arrange(array: np.ndarray, axes: list[str | int], name: str) -> np.ndarray:
    """Axes that share a name are merged, and a missing drop or block axis has length 1."""
    array = array.reshape(_padded(array.shape, axes))
    picked = array[tuple(axis if isinstance(axis, int) else slice(None) for axis in axes)]
    kept = [axis for axis in axes if isinstance(axis, str)]
    if not np.isfinite(picked).all():
        found = iter(np.unravel_index(np.argmin(np.isfinite(picked)), picked.shape))
        where = tuple(axis if isinstance(axis, int) else int(next(found)) for axis in axes)
        raise pb.InputError(f"{name} holds NaN or infinity at index {where}, counting from 0.")
    if "part" in kept:
        if np.iscomplexobj(picked):
            raise pb.InputError(f"{name} is already complex, so no axis can be its parts.")
        real, imaginary = np.moveaxis(picked, kept.index("part"), 0)
        picked = real + 1j * imaginary
        kept.remove("part")
    groups = [[n for n, axis in enumerate(kept) if axis == each] for each in _ORDER]
    lengths = [math.prod(picked.shape[n] for n in group) for group in groups]
    return picked.transpose([n for group in groups for n in group]).reshape(lengths)


def _padded(shape: tuple[int, ...], axes: list[str | int]) -> tuple[int, ...]:
    return shape + (1,) * (len(axes) - len(shape))
