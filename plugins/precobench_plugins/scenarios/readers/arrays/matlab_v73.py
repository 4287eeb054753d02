"""MAT version 7.3: HDF5 with the axes reversed, and cells as references."""

from dataclasses import replace
from typing import Any

import numpy as np

from precobench_plugins.scenarios.readers.arrays import hdf5
from precobench_plugins.scenarios.readers.arrays.contents import EMPTY, Cell, Format, Node, Variable

_NUMBERS = {"double", "single", *(f"{u}int{n}" for u in ("", "u") for n in (8, 16, 32, 64))}


class _Walk(hdf5.Walk):
    def node(self, address: Any, depth: int) -> Node:
        if "MATLAB_sparse" in self.file[address].attrs:
            return Variable((), "sparse; save full(x) instead")
        return super().node(address, depth)

    def dataset(self, item: Any, address: Any, depth: int) -> Node:
        import h5py

        if "MATLAB_empty" in item.attrs:
            return EMPTY
        if h5py.check_ref_dtype(item.dtype):
            if not self.enter(item, depth, item.size):
                return EMPTY
            return Cell(item.shape[::-1], [self.node(each, depth + 1) for each in item[()].ravel()])
        found = super().dataset(item, address, depth)
        assert isinstance(found, Variable)
        kind = np.bytes_(item.attrs.get("MATLAB_class", b"double")).decode()
        return replace(
            found,
            shape=found.shape[::-1],
            type=f"complex {kind}" if found.is_complex else kind,
            load=found.load if kind in _NUMBERS else None,
        )

    def load(self, address: Any) -> np.ndarray:
        return super().load(address).T


FORMAT = Format("MAT v7.3", lambda head: head.startswith(b"MATLAB 7.3"), _Walk.open, is_matlab=True)
