"""Published statements, judged by stored results."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True, kw_only=True)
class Claim:
    """A statement, what was measured, and whether the two agree."""

    statement: str
    finding: str
    verdict: Literal["holds", "does not hold", "undecided"]
