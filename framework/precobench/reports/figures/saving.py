"""Save charts as PDF, PNG and CSV."""

import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

from joblib import Parallel, cpu_count, delayed

from precobench.reports.escaping import write_csv
from precobench.reports.figures.chart import Chart

SUFFIXES = (".pdf", ".png", ".csv")
_CHARTS_PER_PROCESS = 3  # fewer do not repay a process's imports

_LOOK: dict[str, Any] = {
    "figure.dpi": 300,
    "font.size": 8,
    "legend.fontsize": 6.5,
    "legend.frameon": False,
    "legend.handlelength": 2.8,
    "legend.handletextpad": 0.5,
    "legend.labelspacing": 0.3,
    "legend.columnspacing": 1,
    "axes.grid": True,
    "axes.linewidth": 0.6,
    "grid.color": "0.9",
    "grid.linewidth": 0.5,
    "lines.linewidth": 1,
    "lines.markersize": 4,
    "lines.markeredgewidth": 0.7,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
    "text.parse_math": False,  # a $ in a label is a dollar sign
    "pdf.fonttype": 42,  # IEEE refuses Type 3 fonts
}


def save_charts(charts: dict[str, Chart], folder: Path, workers: int | None) -> None:
    """`charts` are keyed by file name, without a suffix."""
    processes = min(cpu_count() if workers is None else workers, len(charts) // _CHARTS_PER_PROCESS)
    Parallel(n_jobs=max(1, processes))(
        delayed(_save)(chart, folder, stem) for stem, chart in charts.items()
    )


def _save(chart: Chart, folder: Path, stem: str) -> None:
    import matplotlib.style
    import seaborn as sns
    from matplotlib.layout_engine import ConstrainedLayoutEngine

    from precobench.reports.figures.drawing import draw
    from precobench.reports.figures.fonts import families_for

    write_csv(chart.data, folder / f"{stem}.csv")
    families, unknown = families_for("".join([*chart.styles, *map(str, chart.options.values())]))
    look = ["default", sns.axes_style("ticks"), _LOOK | {"font.family": families}]
    with matplotlib.style.context(look), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = draw(_spelled_out(chart, unknown))
        # Laid out once: with a layout engine attached, every save would draw twice.
        ConstrainedLayoutEngine().execute(figure)
        figure.set_layout_engine(None)
        figure.savefig(folder / f"{stem}.png")
        figure.savefig(folder / f"{stem}.pdf", metadata={"CreationDate": None})


def _spelled_out(chart: Chart, unknown: set[str]) -> Chart:
    """Code points for characters that no font here has: empty boxes would all look alike."""
    if not unknown:
        return chart
    table = {ord(character): f"[U+{ord(character):04X}]" for character in unknown}
    names = chart.data.columns.intersection(["series", "rival"])
    return replace(
        chart,
        data=chart.data.assign(**{name: chart.data[name].str.translate(table) for name in names}),
        styles={series.translate(table): style for series, style in chart.styles.items()},
    )
