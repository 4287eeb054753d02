"""`precobench time`."""

import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

from precobench.cli.console import console, table
from precobench.contracts.errors import InputError
from precobench.workers.spares import ONE_THREAD, standing_by

if TYPE_CHECKING:
    from precobench.timing.command import Timings
    from precobench.timing.study import Study

_WIDTH = 100


def time_suite(
    suite: str,
    out: Path | None,
    plugins: list[Path],
    drops: int | None,
    overrides: dict[str, Any],
    options: list[str],
) -> int:
    """Returns the exit status. `options` are for pytest-benchmark."""
    _check_options(suite, options)
    folder = (out or Path("results", f"{Path(suite).resolve().stem}-time")).expanduser()
    os.environ.update(ONE_THREAD)  # for the libraries that read it as they load
    with standing_by(None):
        from precobench.timing.command import run_benchmarks
        from precobench.timing.study import Study

        study = Study(suite, plugins=plugins, drops=drops, overrides=overrides, workers=None)
        json = _writable(folder) / "benchmark.json"
        timings = run_benchmarks(study, json, options)
    _show(study, timings)
    from precobench.timing.figures import save_figures

    figures = save_figures(study, timings, folder)
    if timings.spreads:
        print(f"Timings: {json}")
    for name in figures:
        print(f"Figure: {folder / name}.pdf, .png and .csv")
    broken = any(each["explicit"] for each in study.results._manifest["plugin_problems"])
    return int(bool(timings.errors or timings.has_regressed or broken))


def _check_options(suite: str, options: list[str]) -> None:
    """pytest would take any other word for one of its own options, or for a file of tests."""
    for place, word in enumerate([suite, *options]):
        is_value = place > 1 and not word.startswith("-")
        if place == 0 and word.startswith("-"):
            raise InputError(f"Name the suite before {word}, as in: precobench time search {word}")
        if place and not (is_value or word.startswith("--benchmark-")):
            raise InputError(
                f"time does not take {word}. It takes --plugin, --out, --drops, --set, and "
                "pytest-benchmark's options, which start with --benchmark-."
            )
        if word.startswith("--benchmark-json"):
            raise InputError("benchmark.json is written in any case. Choose its folder with --out.")


def _writable(folder: Path) -> Path:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot write to {folder}: {error.strerror}.") from error
    if not os.access(folder, os.W_OK):
        raise InputError(f"Cannot write to {folder}.")
    return folder


def _show(study: "Study", timings: "Timings") -> None:
    from precobench.reports.networks import conditions
    from precobench.suites.spoken import counted
    from precobench.timing.table import sections

    out = console()
    out.width = min(out.width, _WIDTH)
    for section in sections(study, timings):
        out.print(section.heading, style="bold")
        rows = table(*section.headers, numeric=tuple(range(1, len(section.headers))))
        for cells in section.rows:
            rows.add_row(*cells)
        for each in (*[rows] * bool(section.rows), *section.remarks, ""):
            out.print(each)
    if settings := conditions(study.results._suites):
        out.print(settings)
    drops = counted(study.results._suites[0].record["drops"], "drop")
    out.print(f"Each time is for one design, on one thread, over the same {drops}.")
    if timings.table:
        print(f"\n{timings.table}")
    if timings.messages:
        print(timings.messages, file=sys.stderr)
