"""The runs in a results folder."""

import json
import shlex
from pathlib import Path
from typing import Any

from precobench.cli.console import console, table
from precobench.store.folder import open_store, results_folder
from precobench.store.manifest import cells_of


def show_runs(folder: Path) -> None:
    rows = table("Run", "Started (UTC)", "Suite", "Drops", "Trials", "Changed", numeric=(0, 3, 4))
    with open_store(results_folder(folder)) as store:
        for run in range(1, store.count_runs() + 1):
            manifest = store.manifest(run)
            wanted = _drops_by_cell(manifest)
            held, total = (
                sum(map(store.count_trials, wanted, wanted.values())),
                sum(wanted.values()),
            )
            changes = [Path(file).name for file in manifest["plugin_files"]]
            changes += [
                f"{key}={json.dumps(value, ensure_ascii=False)}"
                for key, value in (manifest["overrides"] | manifest["precision"]).items()
            ]
            rows.add_row(
                str(run),
                manifest["started"][:19].replace("T", " "),
                manifest["suite"] or "from Python",
                f"{max(wanted.values()):,}",
                f"{total:,}" if held == total else f"{held:,} of {total:,}",
                ", ".join(changes),
            )
    console().print(rows)


def larger_run_hint(folder: Path, manifest: dict[str, Any]) -> str:
    """A small run replaces the report of a large one, which must not look lost."""
    if (run := manifest["run"] - 1) < 1:
        return ""
    with open_store(folder) as store:
        before = sum(_drops_by_cell(store.manifest(run)).values())
    if before <= sum(_drops_by_cell(manifest).values()):
        return ""
    command = shlex.join(["precobench", "report", str(folder), "--run", str(run)])
    return f"The run before this one had {before:,} trials, and is kept: {command}"


def _drops_by_cell(manifest: dict[str, Any]) -> dict[int, int]:
    suites = sorted(manifest["suites"], key=lambda suite: suite["drops"])
    return {cell: suite["drops"] for suite in suites for cell in cells_of(suite)}
