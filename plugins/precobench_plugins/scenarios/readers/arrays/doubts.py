"""What a file's values or names suggest is wrong, each with the setting that mends it."""

import re
from typing import TypeAlias

import numpy as np

import precobench as pb
from precobench_plugins.scenarios.readers.arrays import ArrayFile

Numbers: TypeAlias = float | tuple[float, ...]


def fill_setting(fills: tuple[float, ...]) -> float | list[float]:
    return _plain(fills[0]) if len(fills) == 1 else list(map(_plain, fills))


def offset_setting(offset: complex, is_complex: bool) -> float | list[float]:
    """One number is taken from both parts."""
    if offset.real == offset.imag or not is_complex:
        return _plain(offset.real)
    return [_plain(offset.real), _plain(offset.imag)]


def _plain(number: float) -> float:
    return int(number) if abs(number) < 1e15 and number % 1 == 0 else number


def of_values(found: pb.Artefacts, stored: np.ndarray, source: str, is_complex: bool) -> str:
    doubts = []
    if found.fills:
        doubts += [
            found.fill_doubt(stored, source),
            f"To leave such users out, set fill_value = {fill_setting(found.fills)} and "
            "leave_out_nan = true.",
        ]
    if found.offset:
        setting = offset_setting(found.offset, is_complex)
        doubts += [found.offset_doubt(source), f"To subtract it, set remove_offset = {setting}."]
    return " ".join(doubts)


def of_ray_gains(file: ArrayFile, name: str) -> str:
    """Sionna RT's `paths.a` has five axes. The same from `paths.cir` has a sixth, for time."""
    is_gains = re.fullmatch(r"(.*[._/])?a(_?(re|real))?", name)
    has_delays = any(re.fullmatch(r"(.*[._/])?tau", each) for each in file.top_level)
    if not (is_gains and has_delays and len(file.variable(name).shape) == 5):
        return ""
    return (
        f"{name!r} looks like Sionna RT's paths.a, which lacks the phase of each path's delay. "
        'Use the first result of paths.cir(out_type="numpy"), which has six axes.'
    )
