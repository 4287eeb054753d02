"""Rebuild one trial from a run's manifest."""

import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from typing import Any

from precobench.contracts.errors import InputError
from precobench.contracts.scenarios import Scenario
from precobench.engine.assembly import assemble
from precobench.store.manifest import cells_of
from precobench.suites.catalog import Catalog
from precobench.suites.document import load_documents
from precobench.suites.planner import plan_suites
from precobench.workers.backends import InProcess


def replay_trial(
    manifest: dict[str, Any], trial: str, catalog: Catalog, scenario: Scenario | None
) -> dict[str, Any]:
    """`trial` is a cell's id and a drop's index, as "7:0"."""
    if not (parts := re.fullmatch(r"(\d+):(\d+)", trial)):
        raise InputError(f"A trial is written cell:drop, such as 7:0, not {trial!r}.")
    tables, role = _tables(manifest, cell=int(parts[1]), drop=int(parts[2]))
    with warnings.catch_warnings(action="ignore"):  # every default is spelled out here
        (plan,) = plan_suites(load_documents(tables, catalog), catalog, {}, scenario)
    for references in plan.references.values():
        if isinstance(reference := getattr(references, role), str):
            raise InputError(f"Trial {trial} is of a reference that is no more: {reference}.")
        plan = replace(plan, entries=[reference], references={})
    assembly = assemble([plan], in_process=True)
    with closing(InProcess(assembly.job)) as backend:
        outcome = backend.runner.replay(assembly.layout[0][0][0], int(parts[2]))
    assert outcome.user_rates is not None
    scores = {k: v for k, v in outcome._asdict().items() if v is not None and k != "pattern"}
    del scores["message"], scores["traceback"]
    measures = scores.pop("measures")
    return {"sum_rate": float(outcome.user_rates.sum()), **scores, **measures}


def has_trial(manifest: dict[str, Any], trial: str) -> bool:
    parts = re.fullmatch(r"(\d+):(\d+)", trial)
    return parts is not None and any(
        int(parts[1]) in cells_of(suite) and int(parts[2]) < suite["drops"]
        for suite in manifest["suites"]
    )


def _tables(manifest: dict[str, Any], cell: int, drop: int) -> tuple[dict[str, Any], str]:
    """A suite with just that cell's entry. For a reference of that entry, also its role."""
    for suite in manifest["suites"]:
        for entry, role, cells in _columns(suite):
            if cell in cells and drop < suite["drops"]:
                point = suite["points"][cells.index(cell)]
                csi = {"csi": entry["csi"]} if entry.get("csi") else {}
                details = suite.get("plugin_metrics", {})
                return {
                    **{key: suite[key] for key in ("seed", "blocks", "scoring")},
                    "explain": bool(role),
                    "metrics": [
                        {"name": name, **details[name]["parameters"]} if name in details else name
                        for name in suite["metrics"]
                    ],
                    **{key: point[key] for key in ("scenario", "link", "uplink")},
                    "precoder": [{"name": entry["precoder"], **entry["parameters"], **csi}],
                }, role
    raise InputError(f"The run has no trial {cell}:{drop}.")


def _columns(suite: dict[str, Any]) -> Iterator[tuple[dict[str, Any], str, Sequence[int]]]:
    """Each entry's cells by point, and then those of its references, each with its role."""
    for entry, cells in zip(suite["entries"], zip(*suite["cells"], strict=True), strict=True):
        yield entry, "", cells
    for entry in suite["entries"]:
        for role, cells in suite.get("references", {}).get(entry["label"], {}).items():
            if not isinstance(cells, str):
                yield entry, role, cells
