"""Which names are the real and the imaginary part of one array."""

import re
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from precobench_plugins.scenarios.readers.arrays.contents import joined

_IMAGINARY = ("imaginary", "imag", "img", "im")
# The surest come first. So H_r takes H_i before H_i can be read as the in-phase part of H_q.
_MARKERS = {
    "real": (*_IMAGINARY, "i"),
    "re": (*_IMAGINARY, "i"),
    "r": ("i", *_IMAGINARY),
    "inphase": ("quadrature", "quad"),
    "in_phase": ("quadrature", "quad"),
    "i": ("q",),
}
_UNMARKED_REAL = re.compile(r"(?i:[_. -]?(imaginary|imag|im)|[_. -]i)$|^(?i:imag|im)[_. -]?")


class Parts(NamedTuple):
    real: str
    imaginary: str
    stem: str


def pair_parts(names: Iterable[str]) -> list[Parts]:
    """Names that differ only in their markers, wherever in the name those stand.

    >>> pair_parts(["hIm_test", "hRe", "hRe_test"])
    [Parts(real='hRe_test', imaginary='hIm_test', stem='h_test')]
    """
    free = dict.fromkeys(names)
    spellings: dict[str, list[str]] = {}
    for name in free:
        spellings.setdefault(name.lower(), []).append(name)
    pairs = []
    for each in _possible_pairs(list(free), spellings):
        if each.real in free and each.imaginary in free and each.real != each.imaginary:
            del free[each.real], free[each.imaginary]
            pairs.append(each)
    return pairs


def _possible_pairs(names: list[str], spellings: dict[str, list[str]]) -> Iterator[Parts]:
    for marker, partners in _MARKERS.items():
        for name in names:
            for found in re.finditer(marker, name, re.IGNORECASE):
                before, after = name[: found.start()], name[found.end() :]
                stem = re.sub(r"([_./ -])[_./ -]", r"\1", before + after).strip("_./ -")
                for partner in partners:
                    for twin in spellings.get(f"{before}{partner}{after}".lower(), ()):
                        if twin.startswith(before) and twin.endswith(after):  # h is not H
                            yield Parts(name, twin, stem)
    for name in names:  # H beside H_imag
        if (stem := _UNMARKED_REAL.sub("", name, count=1)) != name:
            yield Parts(stem, name, stem)


def is_complex_type(dtype: np.dtype[Any]) -> bool:
    """NumPy's own, or a record of two parts, which is how HDF5 and NetCDF store them."""
    return dtype.kind == "c" or _fields(dtype) is not None


def from_records(values: np.ndarray) -> np.ndarray:
    fields = _fields(values.dtype)
    return joined(values[fields.real], values[fields.imaginary]) if fields else values


def split(values: np.ndarray) -> tuple[np.ndarray, ...]:
    """The real part and any imaginary one, each in the type that it is stored in."""
    if fields := _fields(values.dtype):
        return values[fields.real], values[fields.imaginary]
    return (values.real, values.imag) if values.dtype.kind == "c" else (values,)


def _fields(dtype: np.dtype[Any]) -> Parts | None:
    names = dtype.names or ()
    is_two_numbers = len(names) == 2 and all(dtype[name].kind in "iuf" for name in names)
    return next(iter(pair_parts(names)), None) if is_two_numbers else None
