"""All that a worker needs for a run, and the pieces it is handed."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from precobench.engine.outcome import Outcome
from precobench.engine.trial import Conditions


class Setting(NamedTuple):
    """What fixes a drop's world, but for its index. `scenario` and `uplink` are keys of parts."""

    scenario: str
    uplink: str
    seed: int
    blocks: int


class Cell(NamedTuple):
    """One entry at one point. A trial is a cell on one drop."""

    setting: Setting
    precoder: str
    conditions: Conditions


class Task(NamedTuple):
    """Some cells, by their number in the job, on some drops."""

    cells: tuple[int, ...]
    drops: range


Row: TypeAlias = tuple[int, int, Outcome]
"""A cell's number, a drop's index, and the outcome."""


class Source(NamedTuple):
    """A module's code, as it was when its results were keyed."""

    filename: str
    text: str
    is_package: bool


class InputFile(NamedTuple):
    """Where a worker finds an input, and its sizes and times of change when it was keyed."""

    path: Path
    stamp: tuple[tuple[int, int], ...] | None


@dataclass(frozen=True, kw_only=True)
class Job:
    """Cells, and the precoders, scenarios and uplink settings (`parts`) that they name by key.

    For another process each part is pickled apart, so that one that cannot be loaded fails alone.
    """

    cells: list[Cell]
    parts: Mapping[str, Any]
    sources: Mapping[str, Source] = field(default_factory=dict)
    files: Mapping[Path, InputFile] = field(default_factory=dict)
    framework: str = ""
    timeout: float | None = None
