"""NumPy's .npy and .npz."""

import io
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import IO

import numpy as np

from precobench_plugins.scenarios.readers.arrays.contents import Format, Roots, Variable
from precobench_plugins.scenarios.readers.arrays.parts import from_records, is_complex_type

_LONGEST_HEADER = 1 << 14
_PICKLED = (
    "pickled Python objects, which could run code and are never loaded. "
    "If you trust them, load them yourself and save a plain array"
)


def _variable(open_stream: Callable[[], IO[bytes]]) -> Variable:
    with open_stream() as stream:
        head = io.BytesIO(stream.read(_LONGEST_HEADER))
    npy = np.lib.format
    is_first = npy.read_magic(head) == (1, 0)
    shape, _, dtype = (npy.read_array_header_1_0 if is_first else npy.read_array_header_2_0)(head)

    def load() -> np.ndarray:
        with open_stream() as stream:
            return from_records(npy.read_array(stream, allow_pickle=False))

    if is_complex_type(dtype):
        return Variable(shape, dtype.name if dtype.kind == "c" else "complex pairs", load)
    kind = _PICKLED if dtype.hasobject else dtype.name
    return Variable(shape, kind, load if dtype.kind in "iuf" else None)


@contextmanager
def _open_single(path: Path) -> Iterator[Roots]:
    variable = _variable(lambda: path.open("rb"))
    yield {"array": lambda: variable}


@contextmanager
def _open_archive(path: Path) -> Iterator[Roots]:
    with zipfile.ZipFile(path) as archive:
        yield {
            member.removesuffix(".npy"): partial(_variable, partial(archive.open, member))
            for member in archive.namelist()
            if member.endswith(".npy")
        }


SINGLE = Format("NumPy", lambda head: head.startswith(b"\x93NUMPY"), _open_single)
ARCHIVE = Format("NumPy archive", lambda head: head[:4] in (b"PK\3\4", b"PK\5\6"), _open_archive)
