"""A benchmark for multi-user massive-MIMO precoders: plugins propose beams, the harness scores.

The names here and in `precobench.testing` are the public API. Each is imported on first use.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from precobench import linalg
    from precobench.api import inspect, load, replay, run
    from precobench.contracts.beams import Beams
    from precobench.contracts.claims import Claim
    from precobench.contracts.dependencies import depends_on
    from precobench.contracts.drop import Drop, Paths
    from precobench.contracts.errors import InputError, Skip
    from precobench.contracts.feedback import CSIScheme, Estimate, UplinkScheme, User
    from precobench.contracts.hooks import hookimpl
    from precobench.contracts.knowledge import AngleGrid, Statistics, Training, UplinkSamples
    from precobench.contracts.link import Link
    from precobench.contracts.metrics import Metric, Trial
    from precobench.contracts.parameters import parameter
    from precobench.contracts.precoders import (
        ChannelPrecoder,
        FeedbackPrecoder,
        RobustPrecoder,
        StatisticalPrecoder,
        TrainedPrecoder,
    )
    from precobench.contracts.scenarios import Extent, FileSummary, Scenario
    from precobench.contracts.screening import Artefacts
    from precobench.contracts.sharing import shared
    from precobench.contracts.text import read_text
    from precobench.physics.arrays import ULA, Panel
    from precobench.physics.ergodic import ergodic_rates, expected_log, log_quadrature
    from precobench.physics.shapes import ComplexArray, IntArray, RealArray
    from precobench.reports.results import Results
    from precobench.sampling import sample

__version__ = "0.1.0"

__all__ = [
    "ULA",
    "AngleGrid",
    "Artefacts",
    "Beams",
    "CSIScheme",
    "ChannelPrecoder",
    "Claim",
    "ComplexArray",
    "Drop",
    "Estimate",
    "Extent",
    "FeedbackPrecoder",
    "FileSummary",
    "InputError",
    "IntArray",
    "Link",
    "Metric",
    "Panel",
    "Paths",
    "RealArray",
    "Results",
    "RobustPrecoder",
    "Scenario",
    "Skip",
    "StatisticalPrecoder",
    "Statistics",
    "TrainedPrecoder",
    "Training",
    "Trial",
    "UplinkSamples",
    "UplinkScheme",
    "User",
    "depends_on",
    "ergodic_rates",
    "expected_log",
    "hookimpl",
    "inspect",
    "linalg",
    "load",
    "log_quadrature",
    "parameter",
    "read_text",
    "replay",
    "run",
    "sample",
    "shared",
]

_HOMES = {
    "api": ("inspect", "load", "replay", "run"),
    "contracts.beams": ("Beams",),
    "contracts.claims": ("Claim",),
    "contracts.dependencies": ("depends_on",),
    "contracts.drop": ("Drop", "Paths"),
    "contracts.errors": ("InputError", "Skip"),
    "contracts.feedback": ("CSIScheme", "Estimate", "UplinkScheme", "User"),
    "contracts.hooks": ("hookimpl",),
    "contracts.knowledge": ("AngleGrid", "Statistics", "Training", "UplinkSamples"),
    "contracts.link": ("Link",),
    "contracts.metrics": ("Metric", "Trial"),
    "contracts.parameters": ("parameter",),
    "contracts.precoders": (
        "ChannelPrecoder",
        "FeedbackPrecoder",
        "RobustPrecoder",
        "StatisticalPrecoder",
        "TrainedPrecoder",
    ),
    "contracts.scenarios": ("Extent", "FileSummary", "Scenario"),
    "contracts.screening": ("Artefacts",),
    "contracts.sharing": ("shared",),
    "contracts.text": ("read_text",),
    "physics.arrays": ("ULA", "Panel"),
    "physics.ergodic": ("ergodic_rates", "expected_log", "log_quadrature"),
    "physics.shapes": ("ComplexArray", "IntArray", "RealArray"),
    "reports.results": ("Results",),
    "sampling": ("sample",),
}

if not TYPE_CHECKING:  # so that type checkers still catch a misspelt name

    def __getattr__(name: str) -> Any:
        if name == "linalg":
            return import_module(f"{__name__}.linalg")
        for home, names in _HOMES.items():
            if name in names:
                globals()[name] = getattr(import_module(f"{__name__}.{home}"), name)
                return globals()[name]
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
