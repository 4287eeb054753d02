"""Numbers that were written in place of missing data, such as −9999.

One shows in either of two ways. It stands far above all other values, or it repeats from place to
place in data that does not otherwise repeat.
"""

import numpy as np

from precobench.physics.shapes import RealArray

_MOST_FILLS = 3
_FEWEST_OTHERS = 8
_GLANCE, _SAMPLE = 1 << 12, 1 << 16


def is_fill(values: np.ndarray, fills: tuple[float, ...]) -> np.ndarray:
    """Where either part is one of those numbers, as closely as single precision holds them."""
    found = np.zeros(values.shape, bool)
    for fill in fills:
        slack = 0 if abs(fill) < 1e15 and fill % 1 == 0 else 1e-6 * abs(fill)
        low, high = np.float64(fill - slack), np.float64(fill + slack)
        for part in (values.real, values.imag) if np.iscomplexobj(values) else (values,):
            found |= (low <= part) & (part <= high)
    return found


def likely_fills(values: np.ndarray) -> tuple[float, ...]:
    fills: tuple[float, ...] = ()
    while len(fills) < _MOST_FILLS and (found := _far_above(values) or _repeated(values)):
        fills += tuple(
            each if abs(each) < 1e15 and each % 1 == 0 else _short(each) for each in found
        )
        values = np.where(is_fill(values, fills), np.nan, values)
    return fills


def _far_above(values: np.ndarray) -> list[float]:
    parts = values.ravel("K").view(values.real.dtype)
    peak, sample = _peak(parts), parts[:: len(parts) // _GLANCE | 1]
    if len(np.unique(sample[np.abs(sample) > peak / 3])) > _MOST_FILLS:
        return []
    is_high = (parts > peak / 3) | (parts < -peak / 3)
    numbers, counts = np.unique(parts[is_high], return_counts=True)
    if len(numbers) > _MOST_FILLS:
        return []
    others = parts[~is_high & (parts != 0) & np.isfinite(parts)]
    if len(others) < _FEWEST_OTHERS:
        return []
    below = _peak(others)
    repeats = np.count_nonzero(np.abs(others) == below)  # as in drops that are all alike
    found = []
    for number, count in zip(numbers.tolist(), counts, strict=True):
        gap, is_repeated = abs(number) / below, count >= 3 * repeats
        if not np.isfinite(number) or (gap > 1e12 and 0 < number < 99):  # the rest is rounding
            continue
        needed = (3 if is_repeated else 20) if _is_typed(number) else 300 if is_repeated else 1e18
        if gap >= needed and (gap >= 300 or not _are_plane_waves(values, number)):
            found.append(float(number))
    return found


def _repeated(values: np.ndarray) -> list[float]:
    real = values.real
    if not len(pairs := _equal_neighbours(real)):
        return []
    numbers, counts = np.unique(pairs[:: len(pairs) // _SAMPLE + 1], return_counts=True)
    number, most = float(numbers[np.argmax(counts)]), counts.max()
    # A reference antenna is 1 in every drop, and a path at broadside has one positive gain.
    is_likely = number < 0 or (number > 1 and (number % 1 == 0 or number >= _peak(real)))
    if not is_likely or most < max(3, 4 * np.sort([0, *counts])[-2]):
        return []
    others = real[(real != number) & np.isfinite(real)].astype(float)
    if np.count_nonzero(others) < _FEWEST_OTHERS:
        return []
    at_other_end = np.count_nonzero(others == (others.max() if number < 0 else others.min()))
    is_clipping = 0.9 < abs(number) / _peak(others) < 1.2 and most < 12 * at_other_end
    is_offset = abs(number - others.mean()) < abs(number) / 4
    if is_clipping or is_offset or _is_a_low_level(number, most, others, values):
        return []
    return [] if _are_plane_waves(values, number) else [number]


def _is_a_low_level(number: float, pairs: int, others: RealArray, values: np.ndarray) -> bool:
    """Whether it is a few steps of a quantiser, at which a weak user's samples often agree."""
    levels = np.unique(others[:: len(others) // _SAMPLE + 1])
    step = np.diff(levels).min(initial=abs(number)) if np.any(levels % 1) else 1
    if abs(number) > 20 * step:
        return False
    beside = values.imag[values.real == number]  # a fill has one imaginary part too
    nearby = np.count_nonzero(np.abs(others) <= 2 * abs(number))
    return bool(pairs < 7 or 8 * nearby > pairs or np.mean(beside == np.median(beside)) < 0.9)


def _equal_neighbours(real: np.ndarray) -> RealArray:
    """The values, other than 0, that equal the next along some axis."""
    found = [np.empty(0)]
    for axis in range(real.ndim):
        lines = real.swapaxes(0, axis)
        if (is_equal := lines[1:] == lines[:-1]).any():
            found.append(lines[1:][is_equal & (lines[1:] != 0) & np.isfinite(lines[1:])])
    return np.concatenate(found)


def _are_plane_waves(values: np.ndarray, number: float) -> bool:
    """Whether the others keep their modulus along an axis. Broadside then looks like a fill."""
    moduli = np.where(is_fill(values, (number,)) | (values == 0), np.nan, np.abs(values))
    if not np.iscomplexobj(values) and 2 in values.shape[1:]:  # that axis may hold the parts
        last = values.ndim - 1 - values.shape[::-1].index(2)
        real, imaginary = np.moveaxis(values, last, 0)
        if _are_plane_waves(np.nan_to_num(real) + 1j * np.nan_to_num(imaginary), number):
            return True
    for axis in range(values.ndim):
        lines = moduli.swapaxes(0, axis)
        with np.errstate(invalid="ignore", over="ignore"):
            ratios = lines[1:] / lines[:-1]
        ratios = ratios[np.isfinite(ratios)]
        if len(ratios) > 1 and np.mean(np.abs(ratios - 1) < 0.02) > 0.9:
            return True
    return False


def _peak(parts: np.ndarray) -> float:
    peak = float(np.maximum(parts.max(initial=0), -parts.min(initial=0)))
    return peak if np.isfinite(peak) else _peak(parts[np.isfinite(parts)])


def _short(number: float) -> float:
    return short if np.isfinite(short := float(f"{number:.7g}")) else number


def _is_typed(number: float) -> bool:
    return number % 1 == 0 or abs(float(f"{number:.5g}") / number - 1) < 1e-7
