"""Scales and ticks that can be read for any sweep."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

_SUPERSCRIPT = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_DIGIT_INCHES = 0.066


def power_of_ten(exponent: int) -> str:
    """In plain characters, since no text here is parsed as mathematics."""
    return "10" + str(exponent).translate(_SUPERSCRIPT)


def log_ticks(axis: Axis, ends: list[float] | None = None) -> None:
    low, high = sorted(axis.get_view_interval())
    axis.set_minor_formatter(NullFormatter())
    if ends:
        axis.set_view_interval(ends[0], ends[1], ignore=True)
        if max(ends) / min(ends) < 100:  # too few decades to label
            is_wide = max(ends) > 5 * min(ends)
            axis.set_major_locator(LogLocator(subs=(1, 2, 5)) if is_wide else MaxNLocator(5))
            axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
            return
    elif high / low < 100:  # so that at least two decades are labelled
        axis.set_view_interval(10 ** math.floor(math.log10(low)), 10 ** math.ceil(math.log10(high)))
    axis.set_major_formatter(FuncFormatter(lambda v, _: power_of_ten(round(math.log10(v)))))


def scale_x(axes: Axes, values: np.ndarray, options: dict[str, Any], inches: float) -> None:
    """`values` are those of the sweep, which make the best ticks where they fit in `inches`."""
    ends = options.get("x_range")
    is_geometric = len(values) > 2 and values[0] > 0 and values[-1] >= 50 * values[0]
    is_geometric = is_geometric and np.median(values) < values[-1] / 4 and min(ends or [1]) > 0
    if options.get("x_log", is_geometric) and values[-1] > 0:
        axes.set_xscale("log", nonpositive="mask")
        axes.minorticks_off()
        positive = values[values > 0]
        low, high = sorted(ends) if ends else (positive[0], positive[-1])
        candidates = [positive[(low <= positive) & (positive <= high)], *_round_values(low, high)]
        span = math.log(high / low) or 1
        fitting = (t for t in candidates if len(t) > 1 and _fit(t, np.log(t) / span * inches))
        ticks = next(fitting, np.unique([low, high]))
        axes.set_xticks(ticks, list(map(_spelled, ticks)))
    elif _are_steps(values, inches) and not ends:
        axes.set_xticks(values)
    else:
        room = inches / (_DIGIT_INCHES * (1.5 + len(f"{float(f'{np.abs(values).max():.3g}'):g}")))
        is_whole = bool((values == values.round()).all())
        bins = int(np.clip(room, 2, 8))
        axes.xaxis.set_major_locator(MaxNLocator(bins, steps=[1, 2, 4, 5, 10], integer=is_whole))
    if ends:
        axes.set_xlim(*ends)


def _spelled(tick: float) -> str:
    exponent = round(math.log10(tick))
    is_decade = abs(exponent) > 3 and math.isclose(tick, 10.0**exponent)
    return power_of_ten(exponent) if is_decade else f"{tick:g}"


def _are_steps(values: np.ndarray, inches: float) -> bool:
    if not 2 < len(values) <= 8:
        return False
    are_even = np.allclose(np.diff(values, 2), 0, atol=1e-9 * np.ptp(values))
    return are_even and _fit(values, values / np.ptp(values) * inches)


def _fit(ticks: np.ndarray, places: np.ndarray) -> bool:
    """Whether short labels at these places, in inches, leave a gap between each other."""
    lengths = np.array([len(_spelled(tick) if tick > 0 else f"{tick:g}") for tick in ticks])
    has_room = np.diff(places) >= _DIGIT_INCHES * ((lengths[1:] + lengths[:-1]) / 2 + 1)
    is_round = all(math.isclose(tick, float(f"{tick:.3g}")) or tick % 1 == 0 for tick in ticks)
    return bool(has_room.all()) and is_round


def _round_values(low: float, high: float) -> list[np.ndarray]:
    """Ever sparser ticks for a logarithmic axis."""
    decades = 10.0 ** np.arange(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    choices = [np.outer(decades, steps).ravel() for steps in (range(1, 10), (1, 2, 5), (1, 3))]
    choices += [decades[::every] for every in (1, 2, 3, 5, 10)]
    return [each[(each >= low * 0.999) & (each <= high * 1.001)] for each in choices]
