"""NetCDF 3. Version 4 is HDF5."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from precobench_plugins.scenarios.readers.arrays import packing
from precobench_plugins.scenarios.readers.arrays.contents import Format, Roots, Variable


def _variable(file: Any, name: str) -> Variable:
    stored = file.variables[name]
    load = partial(_load, file, name) if stored.data.dtype.kind in "iuf" else None
    return Variable(tuple(map(int, stored.shape)), stored.data.dtype.name, load, stored.dimensions)


def _load(file: Any, name: str) -> np.ndarray:
    stored = file.variables[name]
    attributes = {key: getattr(stored, key) for key in packing.ATTRIBUTES if hasattr(stored, key)}
    return packing.unpacked(stored.data.astype(stored.data.dtype.newbyteorder("=")), attributes)


@contextmanager
def _open(path: Path) -> Iterator[Roots]:
    from scipy.io import netcdf_file

    class Mapped(netcdf_file):  # type: ignore[misc]
        def __del__(self) -> None:
            """SciPy warns if a traceback still holds a mapped array. The map closes with it."""
            with warnings.catch_warnings(action="ignore"):
                self.close()

    with path.open("rb") as stream:
        file = Mapped(stream, mmap=True)  # so that only what is asked for is read
        try:
            yield {name: partial(_variable, file, name) for name in file.variables}
        finally:
            file.__del__()


FORMAT = Format("NetCDF 3", lambda head: head[:4] in (b"CDF\1", b"CDF\2"), _open)
