"""Spare the command the second that seaborn spends importing parts of SciPy that no report uses.

SciPy is optional to seaborn, which wants it for density estimates and cluster maps. Only the
command does this, and only when the report is the first to import seaborn. A user's own program,
or a plugin that draws with seaborn, gets the whole of it.
"""

import inspect
import sys
from typing import Any

_UNUSED = ("scipy.stats", "scipy.cluster")
_DRAWING = "precobench.reports.figures.drawing"


class _Refusal:
    def find_spec(self, name: str, *_: Any) -> None:
        if name in _UNUSED and _DRAWING in sys.modules and _importer().startswith("seaborn."):
            raise ModuleNotFoundError(name)


def _importer() -> str:
    """The module whose import statement is being carried out."""
    frame = inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").startswith((__name__, "importlib")):
        frame = frame.f_back
    return frame.f_globals.get("__name__", "") if frame else ""


def install() -> None:
    sys.meta_path.insert(0, _Refusal())
