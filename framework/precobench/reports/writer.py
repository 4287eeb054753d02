"""Write everything that is derived from the store. Nothing goes until its replacement is ready."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from precobench.contracts.claims import Claim
from precobench.reports.escaping import write_csv
from precobench.reports.figures.charts import charts_by_name
from precobench.reports.figures.saving import SUFFIXES, save_charts
from precobench.reports.pages.html import render_page
from precobench.reports.pages.text_tables import claims_markdown, ranking_latex
from precobench.reports.statistics import frames
from precobench.reports.statistics.data import SuiteData

_DERIVED = ("report.html", "summary.csv", "ranking.tex", "claims.md")
_INDEX = ".written"  # the figures that are ours, so that a user's own files there are never removed
_DRAWN = ".figures.cache"
_DRAFT = ".report.new"


def write_summary_alone(suites: list[SuiteData], folder: Path) -> None:
    """An earlier run's report goes too, so that it is not taken for this run's."""
    with _replacing_outputs(folder) as draft:
        write_csv(frames.summary(suites), draft / "summary.csv")


def write_report(
    manifest: dict[str, Any],
    suites: list[SuiteData],
    claims: list[Claim],
    folder: Path,
    workers: int | None = None,
) -> Path:
    charts = charts_by_name(suites)
    with _replacing_outputs(folder) as draft:
        write_csv(frames.summary(suites), draft / "summary.csv")
        (draft / "ranking.tex").write_text(ranking_latex(suites), encoding="utf-8")
        if claims:
            (draft / "claims.md").write_text(claims_markdown(claims), encoding="utf-8")
        (figures := draft / "figures").mkdir()
        (figures / _INDEX).write_text("\n".join(charts), encoding="utf-8")
        save_charts(charts, figures, folder / _DRAWN, workers)
        page = render_page(manifest, suites, claims, charts, folder, figures)
        (draft / "report.html").write_text(page, encoding="utf-8", errors="replace")
    return folder / "report.html"


@contextmanager
def _replacing_outputs(folder: Path) -> Iterator[Path]:
    """Yields an empty folder. If all goes well, what is written there replaces the old outputs."""
    draft = folder / _DRAFT
    shutil.rmtree(draft, ignore_errors=True)
    draft.mkdir()
    try:
        yield draft
        new = {file.relative_to(draft) for file in draft.rglob("*") if file.is_file()}
        left_over = _outputs(folder) - new
        for name in sorted(new):
            (folder / name).parent.mkdir(exist_ok=True)
            shutil.move(draft / name, folder / name)
        for name in left_over:
            (folder / name).unlink(missing_ok=True)
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def _outputs(folder: Path) -> set[Path]:
    index = folder / "figures" / _INDEX
    stems = index.read_text(encoding="utf-8").split() if index.is_file() else []
    figures = [f"figures/{Path(stem).name}{suffix}" for stem in stems for suffix in SUFFIXES]
    return {Path(name) for name in (*_DERIVED, *figures, f"figures/{_INDEX}")}
