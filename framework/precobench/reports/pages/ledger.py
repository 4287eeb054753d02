"""What each entry knew, paid and radiated, and what it reported about itself."""

from typing import Any

import numpy as np

from precobench.reports.statistics.data import SuiteData
from precobench.reports.statistics.intervals import estimate
from precobench.reports.statistics.resources import resources
from precobench.reports.statistics.rules import BUDGET, Case
from precobench.reports.statistics.standings import Standing
from precobench.suites.spoken import spoken_place, words

_DIAGNOSTIC_ROWS = 200
_KNOWLEDGE = {
    ("statistical", "beliefs"): "long-term beliefs",
    ("statistical", "uplink"): "uplink observations",
    ("trained", "beliefs"): "long-term beliefs and its own pilots",
    ("trained", "uplink"): "uplink observations and its own pilots",
    ("trained", ""): "estimates from one pilot per antenna",
    ("perfect", ""): "the true channel of every block",
}


def accounts(row: Standing) -> dict[str, Any]:
    """What an entry knew, paid and radiated."""
    cell, scored = row.cell, bool(len(row.cell.scored))
    mean = {name: estimate(values).mean for name, values in cell.values.items()}
    radiated, used = cell.values["radiated_power"], resources(row.entry, cell)
    is_over = BUDGET.objection(Case(row.entry, {}, cell))
    knew, scheme = _KNOWLEDGE[row.entry["kind"], row.entry["knows"]], row.entry.get("csi")
    return {
        "name": row.name,
        "is_own": row.is_own,
        "knew": f"estimates by {scheme['name']}" if scheme else knew,
        "pilot_power": f"{used.pilot_power:.3g}" if used.pilot_power else "–",
        "bits": "unlimited" if np.isinf(used.bits) else f"{used.bits:g}" if scored else "–",
        "paid": f"{100 * mean['overhead']:.3g} %" if scored else "–",
        "radiated": f"{mean['radiated_power']:.3g}×" if scored else "–",
        "over_budget": f"median {np.nanmedian(radiated):.3g}×" if is_over else "",
        "unserved": f"{100 * mean['unserved']:.3g} %" if scored else "–",
        "scoring": "–" if not scored else "exact" if mean["exact"] == 1 else "Monte Carlo",
    }


def diagnostics(suite: SuiteData) -> list[tuple[str, str, str]]:
    rows = []
    for point, entry, cell in suite.each():
        means = [
            f"{words(name)} {estimate(each).mean:.3g}" for name, each in cell.diagnostics.items()
        ]
        if means:
            name = suite.layout.names[entry["label"]]
            rows.append((name, spoken_place(point["swept"]), ", ".join(means)))
    return sorted(rows, key=lambda row: row[0])[:_DIAGNOSTIC_ROWS]
