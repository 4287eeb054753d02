"""MAT version 4. It is flat and never compressed, so the file's size bounds what is loaded."""

import struct
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import numpy as np

import precobench as pb
from precobench_plugins.scenarios.readers.arrays.contents import Format, Roots, in_memory

MAX_BYTES = 1 << 30


def _recognises(head: bytes) -> bool:
    """It has no signature, only a first header that makes sense in one byte order."""
    for order in "<>" if len(head) > 20 else "":
        kind, rows, columns, is_complex, name = struct.unpack_from(f"{order}5i", head)
        if 0 <= kind < 2000 and min(rows, columns) >= 0 and is_complex in (0, 1) and 1 < name < 99:
            return True
    return False


@contextmanager
def _open(path: Path) -> Iterator[Roots]:
    from scipy.io import loadmat

    if (size := path.stat().st_size) > MAX_BYTES:
        raise pb.InputError(f"it has {size:,} bytes; the limit is {MAX_BYTES:,}")
    with warnings.catch_warnings(action="ignore"), path.open("rb") as file:
        held = loadmat(file)
    yield {name: partial(in_memory, np.asarray(each)) for name, each in held.items()}


FORMAT = Format("MAT v4", _recognises, _open, is_matlab=True)
