"""A figure before it is drawn."""

from dataclasses import dataclass, field
from typing import Any, Literal

import pandas as pd

from precobench.reports.figures.style import Style


@dataclass(frozen=True, kw_only=True)
class Chart:
    """`data` is all that is drawn, and is saved too. `styles` is keyed by its `series` column."""

    suite: str
    section: Literal["curves", "comparisons", "cdf", "cost", "patterns"]
    form: Literal["curves", "dots", "matrix", "cdf", "cost", "patterns"]
    name: str
    caption: str
    data: pd.DataFrame
    styles: dict[str, Style] = field(default_factory=dict)
    options: dict[str, Any] = field(default_factory=dict)


def marked(label: str, *, over_budget: bool, perfect: bool) -> str:
    """A figure taken out of its report must still say which series had an advantage."""
    if over_budget:
        return f"{label} [over budget]"
    return f"{label} [perfect CSI]" if perfect and "perfect" not in label else label
