"""The shipped suites."""

from __future__ import annotations

from pathlib import Path

import precobench as pb

_SUITES = ("quickstart.toml", "munich.toml")


@pb.hookimpl
def precobench_suites() -> list[Path]:
    return [Path(__file__).parent / name for name in _SUITES]
