"""A cell's stored trials as the values of each metric, drop by drop."""

import json
from typing import Any

import numpy as np

from precobench.physics.shapes import RealArray
from precobench.store.database import TRIAL_COLUMNS

NUMBERS = (
    *("radiated_power", "peak_power", "design_time", "overhead", "unserved", "exact"),
    *("bit_errors", "bits", "fades"),
)


class Scores:
    """A cell's stored rows as arrays. `values` are indexed by drop, and NaN where there is none.

    Attributes:
        stored: The drops that have a trial.
        scored: Those whose trial succeeded. `user_rates` has a row for each.
    """

    def __init__(
        self, rows: list[tuple[Any, ...]], suite: dict[str, Any], link: dict[str, Any]
    ) -> None:
        names, self._drops = ["drop", *TRIAL_COLUMNS], suite["drops"]
        column = dict(zip(names, list(zip(*rows, strict=True)) or [()] * len(names), strict=True))
        self.stored = np.array(column["drop"], dtype=int)
        self.status, self.message = column["status"], column["message"]
        self.traceback = column["traceback"]

        blobs = [blob for blob in column["user_rates"] if blob is not None]
        self.scored = self.stored[[status == "ok" for status in self.status]]
        users = len(blobs[0]) // 8 if blobs else 1
        self.user_rates = np.frombuffer(b"".join(blobs), "<f8").reshape(-1, users)
        self.values = {name: self._by_drop(self.stored, column[name]) for name in NUMBERS}
        from_rates = _rate_metrics(self.user_rates)
        if "weighted_sum_rate" in suite["metrics"]:
            from_rates["weighted_sum_rate"] = (self.user_rates * (link["weights"] or 1)).sum(axis=1)
        self.values |= {name: self._by_drop(self.scored, each) for name, each in from_rates.items()}
        data_bits = self.values["bits"]
        self.values["ber"] = self.values["bit_errors"] / np.where(data_bits > 0, data_bits, np.nan)
        measured = ("feedback_bits", "pilot_power", *suite.get("plugin_metrics", ()))
        self.values |= {name: self._by_drop([], []) for name in measured}
        self.values |= self._unpacked(column["measures"])
        self.diagnostics = self._unpacked(column["diagnostics"])

    def _by_drop(self, drops: Any, values: Any) -> RealArray:
        spread = np.full(self._drops, np.nan)
        spread[drops] = np.array(values, dtype=float)
        return spread

    def _unpacked(self, texts: tuple[str | None, ...]) -> dict[str, RealArray]:
        parsed = json.loads(f"[{','.join(text or '{}' for text in texts)}]")
        names = dict.fromkeys(name for each in parsed for name in each)
        return {n: self._by_drop(self.stored, [each.get(n) for each in parsed]) for n in names}


def _rate_metrics(rates: RealArray) -> dict[str, RealArray]:
    peak = rates.max(axis=1, keepdims=True)
    shares = rates / np.where(peak > 0, peak, 1.0)
    # Jain's index. Where nobody is served it is 0/0, and we count that as 0.
    fairness = shares.sum(axis=1) ** 2 / (rates.shape[1] * np.maximum((shares**2).sum(axis=1), 1))
    return {"sum_rate": rates.sum(axis=1), "min_rate": rates.min(axis=1), "fairness": fairness}
