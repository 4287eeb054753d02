"""Octave's `save -hdf5`: each variable is a group of a `type` and a `value`, with axes reversed."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from precobench_plugins.scenarios.readers.arrays import hdf5, hdf5_access
from precobench_plugins.scenarios.readers.arrays.contents import EMPTY, Cell, Format, Node, Variable
from precobench_plugins.scenarios.readers.arrays.octave_text import NUMERIC

_MARK = "OCTAVE_NEW_FORMAT"


class _Walk(hdf5.Walk):
    def node(self, address: Any, depth: int) -> Node:
        if _MARK not in (group := self.file[address]).attrs:  # another program added it
            return super().node(address, depth)
        if "OCTAVE_EMPTY_MATRIX" in group.attrs:
            return EMPTY
        if not {"type", "value"} <= set(hdf5.members(group)):
            raise ValueError("a variable lacks its type or its value")
        kind, value = np.bytes_(group["type"][()]).decode(), group["value"]
        if NUMERIC.fullmatch(kind):
            return _reversed(self.dataset(value, value.ref, depth))
        if kind not in ("cell", "struct", "scalar struct"):
            return Variable((), "text" if "string" in kind else kind)
        if not self.enter(value, depth, len(value)):
            return EMPTY
        names = hdf5.members(value)
        if kind == "cell":
            by_place = {int(name[1:]): value[name].ref for name in names if name != "dims"}
            shape = tuple(map(int, value["dims"][:64][::-1]))
            return Cell(
                shape, [self.node(by_place[place], depth + 1) for place in sorted(by_place)]
            )
        fields = {name: self.node(value[name].ref, depth + 1) for name in names}
        if kind == "scalar struct":
            return fields
        # Each field of an array of structs is a cell, even where the array has one element.
        return {
            name: field.items[0] if isinstance(field, Cell) and len(field.items) == 1 else field
            for name, field in fields.items()
        }


def _reversed(stored: Node) -> Variable:
    assert isinstance(stored, Variable)
    load = stored.load
    return replace(
        stored,
        shape=stored.shape[::-1] or (1, 1),
        load=(lambda: np.atleast_2d(load().T)) if load else None,
    )


def wrote(path: Path) -> bool:
    """Whether Octave wrote this HDF5 file, which its first bytes do not say."""
    try:
        with hdf5_access.opened(path) as file:
            return any(_MARK in file[name].attrs for name in hdf5.members(file)[:64])
    except Exception:  # the reader reports any damage
        return False


FORMAT = Format("Octave HDF5", lambda head: False, _Walk.open, is_matlab=True)
