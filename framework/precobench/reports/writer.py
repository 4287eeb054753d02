"""Write everything that is derived from the store."""

from pathlib import Path
from typing import Any

from precobench.contracts.claims import Claim
from precobench.reports.escaping import file_stem, write_csv
from precobench.reports.figures.chart import Chart
from precobench.reports.figures.charts import all_charts
from precobench.reports.figures.saving import SUFFIXES, save_charts
from precobench.reports.pages.html import render_page
from precobench.reports.pages.text_tables import claims_markdown, ranking_latex
from precobench.reports.statistics import frames
from precobench.reports.statistics.data import SuiteData

_DERIVED = ("report.html", "summary.csv", "ranking.tex", "claims.md")
_INDEX = ".written"  # the figures that are ours, so that a user's own files there are never removed


def clear_outputs(folder: Path) -> None:
    """Remove what an earlier run derived, so that none of it is taken for this run's."""
    index = folder / "figures" / _INDEX
    stems = index.read_text(encoding="utf-8").split() if index.is_file() else []
    figures = [f"figures/{Path(stem).name}{suffix}" for stem in stems for suffix in SUFFIXES]
    for name in (*_DERIVED, *figures):
        (folder / name).unlink(missing_ok=True)


def write_summary(suites: list[SuiteData], folder: Path) -> None:
    write_csv(frames.summary(suites), folder / "summary.csv")


def write_report(
    manifest: dict[str, Any],
    suites: list[SuiteData],
    claims: list[Claim],
    folder: Path,
    workers: int | None = None,
) -> Path:
    clear_outputs(folder)
    write_summary(suites, folder)
    (folder / "ranking.tex").write_text(ranking_latex(suites), encoding="utf-8")
    if claims:
        (folder / "claims.md").write_text(claims_markdown(claims), encoding="utf-8")

    charts: dict[str, Chart] = {}
    for chart in all_charts(suites):
        stem = file_stem(f"{chart.suite} {chart.name}" if len(suites) > 1 else chart.name)
        # Some file systems ignore case, and different names can lose the same characters.
        while stem.casefold() in map(str.casefold, charts):
            stem += "_"
        charts[stem] = chart
    (folder / "figures").mkdir(exist_ok=True)
    (folder / "figures" / _INDEX).write_text("\n".join(charts), encoding="utf-8")
    save_charts(charts, folder / "figures", workers)

    page = render_page(manifest, suites, claims, charts, folder)
    (folder / "report.html").write_text(page, encoding="utf-8", errors="replace")
    return folder / "report.html"
