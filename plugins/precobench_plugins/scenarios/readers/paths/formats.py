"""Pick the reader for a path list."""

from pathlib import Path

import precobench as pb
from precobench_plugins.scenarios.readers.arrays import ArrayFile, file_format, text_matrix
from precobench_plugins.scenarios.readers.paths import deepmimo_v3, deepmimo_v4, insite, table
from precobench_plugins.scenarios.readers.paths.rays import Options, Rays

READERS = (deepmimo_v4, deepmimo_v3, insite, table)


def read_rays(path: Path, options: Options) -> Rays:
    found = next((reader for reader in READERS if reader.recognises(path)), table)
    if found is table and file_format(path) not in (None, text_matrix.FORMAT):
        with ArrayFile(path) as file:
            raise pb.InputError(
                "this is not a DeepMIMO v3 file of paths. For channel coefficients, use "
                f'name = "channel-file". {file.listing()}'
            )
    if options.header and found is not table:
        raise pb.InputError(f"header is for a table of text, and {path} names its own.")
    return found.read(path, options)


def pairs_in(path: Path) -> list[str]:
    """What `pair` may be for this file."""
    reader = next((each for each in (deepmimo_v4, deepmimo_v3) if each.recognises(path)), None)
    return reader.pairs(path) if reader else []
