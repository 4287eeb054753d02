"""Numeric arrays in MAT, NumPy and HDF5 files. Shapes are read, and checked, before any data."""

import math
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np

import precobench as pb

MAX_VALUES = 1 << 28
_MATLAB_NUMBERS = {"double", "single", *(f"{u}int{n}" for u in ("", "u") for n in (8, 16, 32, 64))}


class Variable(NamedTuple):
    """The shape is the one that the file's author saw, in MATLAB too."""

    shape: tuple[int, ...]
    type: str
    is_numeric: bool


def file_format(path: Path) -> str | None:
    """By content, since a .mat may be either of two formats."""
    with path.open("rb") as file:
        head = file.read(520)
    if head.startswith(b"\x93NUMPY"):
        return "NumPy"
    if head.startswith(b"PK"):
        return "NumPy archive"
    if head[512:516] == b"\x89HDF" or head.startswith((b"\x89HDF", b"MATLAB 7.3")):
        return "MAT v7.3" if head.startswith(b"MATLAB") else "HDF5"
    return "MAT v5" if head.startswith(b"MATLAB") or head[126:128] in (b"IM", b"MI") else None


class ArrayFile:
    """A file's variables. Nothing in it is ever unpickled."""

    def __init__(self, path: Path) -> None:
        self.path = path
        with self._reading("the file"):
            if not path.stat().st_size:
                raise pb.InputError(f"{path} is empty.")
            if (found := file_format(path)) is None:
                raise pb.InputError(f"{path} is not a MAT, .npy, .npz or HDF5 file.")
            self.format = found
            self.variables = dict(self._list())

    def listing(self) -> str:
        lines = [f"  {name}: {v.shape} {v.type}" for name, v in self.variables.items()]
        more = [f"  and {len(lines) - 40} more"] if len(lines) > 40 else []
        return "\n".join(
            [f"{self.path} ({self.format}) holds:", *(lines[:40] or ["  nothing"]), *more]
        )

    def read(self, name: str) -> np.ndarray:
        variable = self.variables.get(name)
        if variable is None:
            raise pb.InputError(f"there is no variable {name!r}. {self.listing()}")
        if not variable.is_numeric:
            raise pb.InputError(f"{name!r} is not an array of numbers. {self.listing()}")
        if not 0 < (size := math.prod(variable.shape)) <= MAX_VALUES:
            raise pb.InputError(
                f"{name!r} in {self.path} has {size:,} values; it needs 1 to {MAX_VALUES:,}."
            )
        with self._reading(repr(name)):
            return self._load(name)

    @contextmanager
    def _reading(self, what: str) -> Iterator[None]:
        try:
            yield
        except pb.InputError:
            raise
        except Exception as error:  # each library has its own errors for a damaged file
            raise pb.InputError(
                f"Cannot read {what} of {self.path}: it may be cut short or damaged ({error})."
            ) from error

    def _list(self) -> Iterator[tuple[str, Variable]]:
        if self.format == "NumPy":
            with self.path.open("rb") as file:
                yield "array", _npy_header(file)
        elif self.format == "NumPy archive":
            with zipfile.ZipFile(self.path) as archive:
                for member in (name for name in archive.namelist() if name.endswith(".npy")):
                    with archive.open(member) as stream:
                        yield member.removesuffix(".npy"), _npy_header(stream)
        elif self.format == "MAT v5":
            from scipy.io import whosmat

            for name, shape, kind in whosmat(str(self.path), appendmat=False):
                yield name, Variable(tuple(map(int, shape)), kind, kind in _MATLAB_NUMBERS)
        else:
            yield from self._list_hdf5()

    def _list_hdf5(self) -> Iterator[tuple[str, Variable]]:
        import h5py

        with h5py.File(self.path, "r", locking=False) as file:
            names: list[str] = []
            file.visit(names.append)
            for name in names:
                data = file[name]
                if not isinstance(data, h5py.Dataset) or name.startswith("#"):
                    continue
                shape, pair = data.shape or (), _complex_fields(data.dtype)
                numeric = (bool(pair) or data.dtype.kind in "iufc") and not data.external
                kind = "complex" if pair else str(data.dtype)
                if self.format == "MAT v7.3":
                    matlab = np.bytes_(data.attrs.get("MATLAB_class", b"double")).decode()
                    numeric &= matlab in _MATLAB_NUMBERS and "MATLAB_empty" not in data.attrs
                    shape, kind = shape[::-1], matlab
                yield name, Variable(shape, kind, numeric and not data.is_virtual)

    def _load(self, name: str) -> np.ndarray:
        if self.format == "NumPy":
            return np.load(self.path, allow_pickle=False)
        if self.format == "NumPy archive":
            with np.load(self.path, allow_pickle=False) as archive:
                return archive[name]
        if self.format == "MAT v5":
            from scipy.io import loadmat

            return loadmat(str(self.path), appendmat=False, variable_names=[name])[name]
        import h5py

        with h5py.File(self.path, "r", locking=False) as file:
            data = file[name][()]
        if pair := _complex_fields(data.dtype):
            data = data[pair[0]] + 1j * data[pair[1]]
        return data.T if self.format == "MAT v7.3" else data  # MATLAB stores columns first


def _npy_header(file: IO[bytes]) -> Variable:
    fmt = np.lib.format
    read = (
        fmt.read_array_header_1_0 if fmt.read_magic(file) == (1, 0) else fmt.read_array_header_2_0
    )
    shape, _, dtype = read(file)
    kind = "pickled objects, which are never loaded" if dtype.hasobject else str(dtype)
    return Variable(shape, kind, dtype.kind in "iufc")


def _complex_fields(dtype: np.dtype[Any]) -> tuple[str, ...]:
    names = dtype.names or ()
    lower = tuple(name.lower() for name in names)
    return names if lower in (("real", "imag"), ("re", "im"), ("r", "i")) else ()
