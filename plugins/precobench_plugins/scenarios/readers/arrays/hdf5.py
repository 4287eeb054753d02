"""HDF5, which is also NetCDF 4."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import precobench as pb
from precobench_plugins.scenarios.readers.arrays import hdf5_access, packing
from precobench_plugins.scenarios.readers.arrays.contents import (
    MAX_VALUES,
    Format,
    Nesting,
    Node,
    Roots,
    Variable,
)
from precobench_plugins.scenarios.readers.arrays.parts import is_complex_type


class Walk:
    """Looks into one part of an open file. It follows no link out of the file, and no loop."""

    def __init__(self, file: Any) -> None:
        self.file, self._nesting = file, Nesting()
        self._seen: set[Any] = set()

    @classmethod
    @contextmanager
    def open(cls, path: Path) -> Iterator[Roots]:
        with hdf5_access.opened(path) as file:
            yield {name: partial(cls(file).node, name, 0) for name in members(file)}

    def node(self, address: Any, depth: int) -> Node:
        """What lies at a path or a reference."""
        item = self.file[address]
        if hasattr(item, "dtype"):
            return self.dataset(item, address, depth) if hasattr(item, "shape") else {}
        if not self.enter(item, depth, len(item)):
            return {}
        return {name: self.node(item[name].ref, depth + 1) for name in members(item)}

    def enter(self, container: Any, depth: int, elements: int) -> bool:
        """False for one that has been met before."""
        if container.id in self._seen:
            return False
        self._seen.add(container.id)
        self._nesting.enter(depth, elements)
        return True

    def dataset(self, item: Any, address: Any, depth: int) -> Node:
        is_complex = is_complex_type(item.dtype)
        if item.external or item.is_virtual:
            return Variable(item.shape or (), "stored in other files")
        is_numeric = item.shape is not None and (is_complex or item.dtype.kind in "iuf")
        return Variable(
            item.shape or (),
            "complex" if is_complex else item.dtype.name,
            partial(self.load, address) if is_numeric else None,
            self._axis_names(item),
        )

    def load(self, address: Any) -> np.ndarray:
        item = self.file[address]
        if math.prod(item.chunks or ()) > MAX_VALUES:
            raise pb.InputError(f"a chunk has over {MAX_VALUES:,} values, which is the limit")
        attributes = {key: item.attrs[key] for key in packing.ATTRIBUTES if key in item.attrs}
        return packing.unpacked(hdf5_access.values_of(item), attributes, item.fillvalue)

    def _axis_names(self, item: Any) -> tuple[str, ...]:
        if "DIMENSION_LIST" not in item.attrs:
            return ()
        return tuple(axis[0].name.rpartition("/")[2] if len(axis) else "?" for axis in item.dims)


def members(group: Any) -> list[str]:
    import h5py

    return [
        name
        for name in group
        if not name.startswith("#") and isinstance(group.get(name, getlink=True), h5py.HardLink)
    ]


FORMAT = Format("HDF5 or NetCDF 4", lambda head: head.startswith(b"\x89HDF"), Walk.open)
