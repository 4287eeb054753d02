"""Skips and failures, gathered for people to read."""

import re
import shlex
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from precobench.reports.statistics.data import SuiteData
from precobench.reports.wording import listed
from precobench.suites.spoken import spoken_place

_POINTS_NAMED, _PARTS_NAMED = 3, 4


@dataclass
class ProblemGroup:
    """An entry's trials whose messages differ only in numbers, and the first of them.

    Skips are gathered across the parts of a run. Each part's failures have their own replay.
    """

    name: str
    status: str
    message: str
    traceback: str
    trial: str
    points: dict[str, None] = field(default_factory=dict)
    suites: dict[str, None] = field(default_factory=dict)
    count: int = 0

    @property
    def parts(self) -> str:
        return listed(list(self.suites), _PARTS_NAMED)

    @property
    def where(self) -> str:
        named = [point for point in self.points if point]
        more = len(named) - _POINTS_NAMED
        return "; ".join(named[:_POINTS_NAMED]) + (f"; and {more} more" if more > 0 else "")


def grouped_problems(suites: list[SuiteData]) -> list[ProblemGroup]:
    """Failures first."""
    found: dict[tuple[str, ...], ProblemGroup] = {}
    for suite in suites:
        for point, entry, cell in suite.each():
            where = spoken_place(point["swept"])
            for n in (n for n, status in enumerate(cell.status) if status != "ok"):
                head = (suite.layout.names[entry["label"]], cell.status[n])
                part = suite.name * (cell.status[n] == "failed")
                key = (part, *head, re.sub(r"\d[\d.,e+-]*", "", cell.message[n]))
                if key not in found:
                    trial = f"{cell.id}:{cell.stored[n]}"
                    found[key] = ProblemGroup(*head, cell.message[n], cell.traceback[n], trial)
                found[key].count += 1
                found[key].points[where] = found[key].suites[suite.name] = None
    return sorted(found.values(), key=lambda problem: problem.status)


def replay_command(problem: ProblemGroup, folder: Path | None, manifest: dict[str, Any]) -> str:
    """A class or an array from a notebook cannot be named on a command line."""
    if folder is None or manifest["in_memory"]:
        extra = "".join(f", {argument}=..." for argument in manifest["in_memory"])
        return f'pb.replay(results, "{problem.trial}"{extra})'
    debugger = [] if problem.message.startswith("Octave") else ["--pdb"]
    return shlex.join(["precobench", "replay", str(folder), problem.trial, *debugger])
