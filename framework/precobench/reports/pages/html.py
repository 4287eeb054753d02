"""report.html: one file, with its images inside and nothing fetched."""

import base64
import json
import shlex
from functools import cache
from pathlib import Path
from typing import Any

import jinja2
import numpy as np

from precobench.contracts.claims import Claim
from precobench.reports import wording
from precobench.reports.figures.chart import Chart
from precobench.reports.figures.curves import MAX_PANELS, panels
from precobench.reports.figures.style import assign_styles
from precobench.reports.notes import notes
from precobench.reports.pages.problems import grouped_problems, replay_command
from precobench.reports.statistics.data import SuiteData, entry_values
from precobench.reports.statistics.intervals import estimate
from precobench.reports.statistics.resources import resources
from precobench.reports.statistics.standings import Standing, Standings, is_over_budget
from precobench.reports.verdicts import remark, verdict
from precobench.suites.labels import describe_point

_POINTS_IN_DETAIL = 24
_DIAGNOSTIC_ROWS = 200
_KNOWLEDGE = {
    ("statistical", "beliefs"): "long-term beliefs",
    ("statistical", "uplink"): "uplink observations",
    ("trained", "beliefs"): "long-term beliefs and its own pilots",
    ("trained", "uplink"): "uplink observations and its own pilots",
    ("trained", ""): "estimates from one pilot per antenna",
    ("perfect", ""): "the true channel of every block",
}


@cache
def page_template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("precobench.reports.pages"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "interval": wording.interval,
        "half_width": wording.half_width,
        "percent": wording.percent,
        "values": entry_values,
        "number": wording.number,
        "duration": wording.duration,
        "settings": describe_point,
        "verdict": verdict,
    }
    environment.globals["remark"] = remark
    environment.get_template("parts.html")
    return environment.get_template("report.html")


def render_page(
    manifest: dict[str, Any],
    suites: list[SuiteData],
    claims: list[Claim],
    charts: dict[str, Chart],
    folder: Path,
    figures: Path,
) -> str:
    images = [
        {
            "chart": chart,
            "stem": stem,
            "png": base64.b64encode((figures / f"{stem}.png").read_bytes()).decode(),
        }
        for stem, chart in charts.items()
    ]
    return page_template().render(
        run=manifest,
        suites=[_suite(suite) for suite in suites],
        claims=claims,
        images=images,
        problems=[
            (each, replay_command(each, folder, manifest)) for each in grouped_problems(suites)
        ],
        command=_command(manifest),
        max_panels=MAX_PANELS,
    )


def _suite(suite: SuiteData) -> dict[str, Any]:
    shown = range(len(suite.points))[-_POINTS_IN_DETAIL:]
    headline = Standings(suite, suite.headline)
    return {
        "data": suite,
        "notes": notes(suite),
        "headline": headline,
        "ranked_by": headline.scale.words + f" ({headline.scale.unit})" * bool(headline.scale.unit),
        "others": [Standings(suite, point) for point in shown if point != suite.headline],
        "points_left_out": len(suite.points) - len(shown),
        "panels": len(panels(suite, assign_styles([suite.entries]))),
        "diagnostics": _diagnostics(suite),
        "accounts": [_accounts(row) for row in headline.rows],
    }


def _diagnostics(suite: SuiteData) -> list[tuple[str, str, str]]:
    rows = []
    for point, entry, cell in suite.each():
        means = [f"{name} {estimate(values).mean:.3g}" for name, values in cell.diagnostics.items()]
        if means:
            rows.append((entry["label"], describe_point(point["swept"]), ", ".join(means)))
    return sorted(rows, key=lambda row: row[0])[:_DIAGNOSTIC_ROWS]


def _accounts(row: Standing) -> dict[str, Any]:
    """What an entry knew, paid and radiated."""
    cell, scored = row.cell, bool(len(row.cell.scored))
    mean = {name: estimate(values).mean for name, values in cell.values.items()}
    radiated, used = cell.values["radiated_power"], resources(row.entry, cell)
    knew, scheme = _KNOWLEDGE[row.entry["kind"], row.entry["knows"]], row.entry.get("csi")
    return {
        "label": row.label,
        "knew": f"estimates by {scheme['name']}" if scheme else knew,
        "pilot_power": f"{used.pilot_power:.3g}" if used.pilot_power else "–",
        "bits": "unlimited" if np.isinf(used.bits) else f"{used.bits:g}" if scored else "–",
        "paid": f"{100 * mean['overhead']:.3g} %" if scored else "–",
        "radiated": f"{mean['radiated_power']:.3g}×" if scored else "–",
        "over_budget": f"median {np.nanmedian(radiated):.3g}×" if is_over_budget(cell) else "",
        "unserved": f"{100 * mean['unserved']:.3g} %" if scored else "–",
        "scoring": "–" if not scored else "exact" if mean["exact"] == 1 else "Monte Carlo",
    }


def _command(manifest: dict[str, Any]) -> str:
    if manifest["in_memory"] or not manifest["suite"]:
        return ""
    words = ["precobench", "run", manifest["suite"]]
    for file in manifest["plugin_files"]:
        words += ["--plugin", file]
    for key, value in manifest["overrides"].items():
        words += ["--set", f"{key}={json.dumps(value, ensure_ascii=False)}"]
    for key, value in manifest["precision"].items():
        words += [f"--{key.replace('_', '-')}", str(value)]
    return shlex.join(words)
