"""Declare a file that the harness cannot see a plugin read."""

import os
import sys
from pathlib import Path

DEPENDS_ON = "precobench.depends_on"


def depends_on(path: str | os.PathLike[str]) -> Path:
    """Say that results depend on a file or a folder, so that an edit computes them again.

    The harness sees what Python, h5py and torch open. Call this for what is opened by other
    compiled code or by another process. It works at import, in `setup` and in `design`.

    Returns:
        The path, so that the call can wrap an argument: `solver.load(pb.depends_on(file))`.
    """
    sys.audit(DEPENDS_ON, os.fspath(path))
    return Path(path)
