"""The current run's trials, read from the store into arrays by drop."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from precobench.physics.shapes import RealArray
from precobench.reports.statistics.intervals import Estimate, error_rate, estimate, stopped_estimate
from precobench.store.database import TRIAL_COLUMNS, Store

NUMBERS = (
    *("radiated_power", "peak_power", "design_time", "overhead", "unserved", "exact"),
    *("bit_errors", "bits", "fades"),
)
MEASURES = ("feedback_bits", "pilot_power")


class CellData:
    """One entry at one point. `values` are indexed by drop, and NaN where there is no result."""

    def __init__(self, store: Store, cell: int, suite: dict[str, Any], objection: str) -> None:
        drops, self.objection = suite["drops"], objection
        self._stopped_on_precision = suite.get("stopped_on_precision", False)
        rows = store.trials(cell, drops)
        names = ["drop", *TRIAL_COLUMNS]
        column = dict(zip(names, list(zip(*rows, strict=True)) or [()] * len(names), strict=True))
        self.id, self.pattern = cell, store.pattern(cell)
        self.stored = np.array(column["drop"], dtype=int)
        self.status, self.message = column["status"], column["message"]
        self.traceback = column["traceback"]
        self.skipped, self.failed = self.status.count("skipped"), self.status.count("failed")

        blobs = [blob for blob in column["user_rates"] if blob is not None]
        self.scored = self.stored[[status == "ok" for status in self.status]]
        users = len(blobs[0]) // 8 if blobs else 1
        self.user_rates = np.frombuffer(b"".join(blobs), "<f8").reshape(-1, users)
        self.values: dict[str, RealArray] = {}
        self.diagnostics: dict[str, RealArray] = {}
        for name in NUMBERS:
            self.values[name] = np.full(drops, np.nan)
            self.values[name][self.stored] = np.array(column[name], dtype=float)
        for name, scores in _rate_metrics(self.user_rates).items():
            self.values[name] = np.full(drops, np.nan)
            self.values[name][self.scored] = scores
        for drop, text in zip(self.stored, column["diagnostics"], strict=True):
            for name, value in json.loads(text).items() if text else ():
                if name not in self.diagnostics:
                    self.diagnostics[name] = np.full(drops, np.nan)
                self.diagnostics[name][drop] = value
        for name in MEASURES:
            self.values[name] = np.full(drops, np.nan)
        for drop, text in zip(self.stored, column["measures"], strict=True):
            for name, value in json.loads(text).items() if text else ():
                if name not in self.values:
                    self.values[name] = np.full(drops, np.nan)
                self.values[name][drop] = value

    def estimate(self, metric: str) -> Estimate:
        if metric == "ber":
            return error_rate(*(self.values[name] for name in ("bit_errors", "bits", "fades")))
        if metric == "sum_rate" and self._stopped_on_precision:
            return stopped_estimate(self.values[metric])
        return estimate(self.values[metric])


def _rate_metrics(rates: RealArray) -> dict[str, RealArray]:
    peak = rates.max(axis=1, keepdims=True)
    shares = rates / np.where(peak > 0, peak, 1.0)
    # Jain's index. Where nobody is served it is 0/0, and we count that as 0.
    fairness = shares.sum(axis=1) ** 2 / (rates.shape[1] * np.maximum((shares**2).sum(axis=1), 1))
    return {"sum_rate": rates.sum(axis=1), "min_rate": rates.min(axis=1), "fairness": fairness}


@dataclass(frozen=True)
class SuiteData:
    """A suite's part of the manifest, and its cells by point and entry."""

    record: dict[str, Any]
    cells: list[list[CellData]]

    @property
    def name(self) -> str:
        return self.record["name"]

    @property
    def title(self) -> str:
        return self.record["title"] or self.name

    @property
    def points(self) -> list[dict[str, Any]]:
        return self.record["points"]

    @property
    def entries(self) -> list[dict[str, Any]]:
        return self.record["entries"]

    @property
    def metrics(self) -> list[str]:
        asked = self.record["metrics"]
        apart = ["unserved"] if "ber" in asked else []
        always = ["radiated_power", "design_time"]
        always += ["feedback_bits"] if self.record.get("counts_feedback") else []
        return list(dict.fromkeys(["sum_rate", *asked, *apart, *always]))

    @cached_property
    def headline(self) -> int:
        """The point shown in most detail: the last one that has any result."""
        scored = [n for n, row in enumerate(self.cells) if any(len(cell.scored) for cell in row)]
        return scored[-1] if scored else len(self.cells) - 1

    @property
    def missing(self) -> int:
        """Trials that an interrupted run has not reached."""
        return sum(self.record["drops"] - len(cell.stored) for row in self.cells for cell in row)

    @property
    def readings(self) -> list[str]:
        """How the scenario read its data, and any doubt about it."""
        said = (point.get(key) for key in ("note", "warning") for point in self.points)
        return list(dict.fromkeys(filter(None, said)))

    @property
    def notes(self) -> list[str]:
        found = [*self.readings, self.record["note"]]
        if self.missing:
            found.append(f"This run is unfinished: {self.missing} trials are missing.")
        return [note for note in found if note]

    def each(self) -> Iterator[tuple[dict[str, Any], dict[str, Any], CellData]]:
        """Every (point, entry, cell)."""
        for point, row in zip(self.points, self.cells, strict=True):
            for entry, cell in zip(self.entries, row, strict=True):
                yield point, entry, cell


def entry_values(entry: dict[str, Any]) -> dict[str, Any]:
    """The precoder's parameters, and its scheme's after `csi.`."""
    of_scheme = {f"csi.{k}": v for k, v in (entry.get("csi") or {}).items() if k != "name"}
    return entry["parameters"] | of_scheme


def read_suites(store: Store, manifest: dict[str, Any]) -> list[SuiteData]:
    """Only the cells that the manifest names: what earlier code left in the store is not read."""
    objections = store.objections()

    def read(suite: dict[str, Any], cell: int) -> CellData:
        return CellData(store, cell, suite, objections.get(cell, ""))

    return [
        SuiteData(suite, [[read(suite, cell) for cell in row] for row in suite["cells"]])
        for suite in manifest["suites"]
    ]
