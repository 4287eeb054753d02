"""Getting at an HDF5 file's data: past a user block, another program's hold, and a filter."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

import precobench as pb

SIGNATURE = b"\x89HDF\r\n\x1a\n"
UNCLOSED = "another program has it open for writing, or did not close it"
# For a filter whose name the file does not give. The HDF Group registers these numbers.
_FILTERS = {4: "SZIP", 307: "bzip2", 32001: "Blosc", 32004: "LZ4", 32008: "Bitshuffle"}
_FILTERS |= {32013: "ZFP", 32015: "Zstandard", 32026: "Blosc2"}


def superblock(path: Path) -> bytes:
    """Its start, or nothing. It may follow a user block of any power of two from 512 bytes."""
    size, at = path.stat().st_size, 0
    with path.open("rb") as file:
        while at < size:
            file.seek(at)
            if (found := file.read(24)).startswith(SIGNATURE):
                return found
            at = max(512, 2 * at)
    return b""


def is_unclosed(path: Path) -> bool:
    """A writer sets a flag in the superblock, and clears it on closing."""
    block = superblock(path).ljust(24, b"\0")
    return block[20] == 1 if block[8] < 2 else block[11] in (1, 5)


@contextmanager
def opened(path: Path) -> Iterator[Any]:
    """The file, read-only, whoever else holds it."""
    import h5py

    with ExitStack() as stack:
        try:
            file = h5py.File(path, "r", locking=False)
        except OSError:
            # If this process holds the file, its unwritten data must reach the workers too.
            with suppress(OSError), h5py.File(path, "r") as held:
                held.flush()
            # Through a stream, HDF5 heeds neither locks nor the writer's flag.
            file = h5py.File(stack.enter_context(path.open("rb")), "r")
        yield stack.enter_context(file)


def values_of(dataset: Any) -> np.ndarray:
    if _missing_filters(dataset):
        with suppress(ImportError):
            import_module("hdf5plugin")  # which registers its filters
    try:
        return np.asarray(dataset[()])
    except OSError:
        if not (missing := _missing_filters(dataset)):
            raise
    raise pb.InputError(
        f"it needs the compression filter {' and '.join(missing)}, which is not installed. "
        "The usual filters come with: pip install hdf5plugin. Or save it again with gzip"
    )


def _missing_filters(dataset: Any) -> list[str]:
    from h5py import h5z

    pipeline = dataset.id.get_create_plist()
    filters = map(pipeline.get_filter, range(pipeline.get_nfilters()))
    return [
        f"{_FILTERS.get(number) or name.decode(errors='replace')[:40]} (number {number})".strip()
        for number, _, _, name in filters
        if not h5z.filter_avail(number)
    ]
