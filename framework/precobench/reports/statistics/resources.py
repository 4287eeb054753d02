"""What an entry was handed free, and what it used of pilots and feedback."""

import math
from typing import Any, NamedTuple

import numpy as np

from precobench.reports.statistics.data import CellData

BOUND, WEIGHTED_BOUND = "bound: sum capacity", "bound: weighted sum capacity"


class Resources(NamedTuple):
    bits: float  # the most that a user fed back in a block
    pilot_power: float  # of a pilot symbol, over P


def resources(entry: dict[str, Any], cell: CellData) -> Resources:
    """Format 1 did not measure these, but they follow from the entry's kind."""
    bits, power = (cell.values[name][cell.scored] for name in ("feedback_bits", "pilot_power"))
    if len(bits) and not np.isnan(bits).any():
        return Resources(float(bits.max()), float(power.mean()))
    if entry["kind"] != "trained" or not len(bits):
        return Resources(math.inf if entry["kind"] == "perfect" else 0, 0)
    is_full = entry["parameters"]["pilot_power"] == "full"
    return Resources(math.inf, 1 if is_full else 1 / cell.user_rates.shape[1])


def is_weighted(point: dict[str, Any]) -> bool:
    return not set(point["link"].get("weights", ())) <= {1}


def gift(entry: dict[str, Any], point: dict[str, Any]) -> str:
    """Why an entry is the bound or a reference. One that is handed nothing free can be ranked."""
    if entry.get("bound"):
        return WEIGHTED_BOUND if is_weighted(point) else BOUND
    if entry["kind"] == "perfect":
        return "reference: perfect CSI"
    if (entry.get("csi") or {}).get("free_pilots"):
        return "reference: free pilots"
    if entry.get("uplink_pilots") and point["link"]["duplex"] == "fdd":
        return "reference: TDD on an FDD link"
    return ""
