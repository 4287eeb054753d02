"""Skips and failures, gathered for people to read."""

import re
import shlex
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from precobench.reports.statistics.data import SuiteData
from precobench.suites.spoken import spoken_place

_POINTS_NAMED = 3


@dataclass
class ProblemGroup:
    """An entry's trials whose messages differ only in numbers, and the first of them."""

    suite: str
    name: str
    status: str
    message: str
    traceback: str
    trial: str
    points: dict[str, None]
    count: int = 0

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
                head = (suite.name, suite.layout.names[entry["label"]], cell.status[n])
                key = (*head, re.sub(r"\d[\d.,e+-]*", "", cell.message[n]))
                if key not in found:
                    trial = f"{cell.id}:{cell.stored[n]}"
                    found[key] = ProblemGroup(*head, cell.message[n], cell.traceback[n], trial, {})
                found[key].count += 1
                found[key].points[where] = None
    return sorted(found.values(), key=lambda problem: problem.status)


def replay_command(problem: ProblemGroup, folder: Path | None, manifest: dict[str, Any]) -> str:
    """A class or an array from a notebook cannot be named on a command line."""
    if folder is None or manifest["in_memory"]:
        extra = "".join(f", {argument}=..." for argument in manifest["in_memory"])
        return f'pb.replay(results, "{problem.trial}"{extra})'
    debugger = [] if problem.message.startswith("Octave") else ["--pdb"]
    return shlex.join(["precobench", "replay", str(folder), problem.trial, *debugger])
