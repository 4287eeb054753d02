"""Pick the reader for a path list."""

from pathlib import Path

import precobench as pb
from precobench_plugins.scenarios.readers.arrays import TEXT_FORMATS, ArrayFile, file_format
from precobench_plugins.scenarios.readers.paths import (
    deepmimo_v3,
    deepmimo_v4,
    insite,
    qd_realization,
    raymobtime,
    table,
)
from precobench_plugins.scenarios.readers.paths.rays import Options, Rays

READERS = (deepmimo_v4, deepmimo_v3, raymobtime, qd_realization, insite, table)


def read_rays(path: Path, options: Options) -> Rays:
    found = next((reader for reader in READERS if reader.recognises(path)), table)
    if found is table and file_format(path) not in (None, *TEXT_FORMATS):
        with ArrayFile(path) as file:
            raise pb.InputError(
                "this is not a DeepMIMO v3 or Raymobtime file of paths. For channel coefficients, "
                f'use name = "channel-file". {file.listing()}'
            )
    if options.header and found is not table:
        raise pb.InputError(f"header is for a table of text, and {path} names its own.")
    if options.transmitter is not None and found is not qd_realization:
        raise pb.InputError(f"transmitter is for qd-realization's JSON, which {path} is not.")
    return found.read(path, options)


def pairs_in(path: Path) -> list[str]:
    """What `pair` may be for this file."""
    reader = next((each for each in (deepmimo_v4, deepmimo_v3) if each.recognises(path)), None)
    return reader.pairs(path) if reader else []


def transmitters_in(path: Path) -> list[int]:
    """What `transmitter` may be for this file, the likeliest first."""
    return qd_realization.transmitters(path) if qd_realization.recognises(path) else []
