"""Arrange a suite's sweeps: one on the horizontal axis, and figures for the others' values."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from precobench.physics.sampling import INDEPENDENT
from precobench.reports.figures.chart import Chart, marked, with_intervals
from precobench.reports.figures.style import Style, nth_style
from precobench.reports.statistics.data import CellData, SuiteData, entry_values
from precobench.reports.statistics.intervals import Estimate, estimate
from precobench.reports.wording import axis_title
from precobench.suites.labels import describe_point, differing_keys, label_without, show
from precobench.suites.scales import is_logarithmic

MAX_PANELS, MAX_CURVES = 12, 60
_RELATIVE, _UNLIMITED = "relative_rate", "unlimited"
_TITLES = {
    _RELATIVE: "Sum rate / that at the first point",
    "radiated_power": "Power / budget (geometric mean)",
}


class _Member(NamedTuple):
    series: str
    style: Style
    x: Any
    cell: CellData


def _sweeps(parts: list[dict[str, Any]]) -> dict[str, list[Any]]:
    found: dict[str, dict[str, Any]] = {}
    for part in parts:
        for key, value in part["swept"].items():
            found.setdefault(key, {})[repr(value)] = value
    return {key: list(values.values()) for key, values in found.items()}


def _is_numeric(values: list[Any]) -> bool:
    return all(type(value) in (int, float) or value == _UNLIMITED for value in values)


def horizontal(suite: SuiteData) -> str:
    """The longest numeric sweep, or power on a tie; else a precoder's own; else none."""
    asked = suite.record["figure"]["x"]
    for sweeps, fewest in ((_sweeps(suite.points), 2), (_sweeps(suite.entries), 3)):
        numeric = {key: len(values) for key, values in sweeps.items() if _is_numeric(values)}
        numeric.pop("link.feedback_bits", None)  # a cap makes leagues, not a curve
        if asked in numeric:
            return asked
        if not asked and max(numeric.values(), default=0) >= fewest:
            return max(numeric, key=lambda key: (numeric[key], key == "power_db"))
    return ""


def panels(suite: SuiteData, styles: dict[tuple[str, str], Style]) -> dict[str, list[_Member]]:
    """The members of each figure, by a description of what is fixed in it."""
    x, figure = horizontal(suite), suite.record["figure"]
    lines, split = figure["lines"] if figure["lines"] != x else "", figure["split"]
    line_values = _sweeps(suite.points).get(lines, [])
    with_split = [
        entry["parameters"][split] for entry in suite.entries if split in entry["parameters"]
    ]
    split_values = list({repr(value): value for value in with_split}.values())
    curves = _curves_through(suite, x, styles)
    x_values = [v for v in _sweeps(suite.points + suite.entries).get(x, []) if v != _UNLIMITED]
    found: dict[str, list[_Member]] = {}
    for point, entry, cell in suite.each():
        series, style = entry["label"], styles[entry["precoder"], entry["label"]]
        if entry["swept"].get(x, _UNLIMITED) != _UNLIMITED:
            series, style = curves[entry["label"]]
        if point["swept"].get(x) == _UNLIMITED:  # a level line of its own
            series, style = (
                f"{series}, {x}={_UNLIMITED}",
                style._replace(dashes=(1, 1.2), fill="none"),
            )
        if split in entry["parameters"]:  # the whole figure has this value
            series = series.removesuffix(f" ({split}={show(entry['parameters'][split])})")
        if line_values:
            value = point["swept"][lines]
            series, style = (
                f"{series}, {lines}={show(value)}",
                style.variant(line_values.index(value)),
            )
        fixed = {key: value for key, value in point["swept"].items() if key not in (x, lines)}
        its_splits = [entry["parameters"][split]] if split in entry["parameters"] else split_values
        places = [describe_point(fixed | {split: each}) for each in its_splits]
        for place in dict.fromkeys(places or [describe_point(fixed)]):
            # An entry without the swept precoder parameter is a level line across the figure.
            values = (point["swept"] | entry["swept"]).get(x)
            across = x_values if x and values in (None, _UNLIMITED) else [values]
            found.setdefault(place, []).extend(_Member(series, style, at, cell) for at in across)
    return {place: _first_series(members) for place, members in found.items()}


def _first_series(members: list[_Member]) -> list[_Member]:
    """No legend or page holds more, and summary.csv has the rest."""
    shown = set(list(dict.fromkeys(member.series for member in members))[:MAX_CURVES])
    return [member for member in members if member.series in shown]


def _curves_through(
    suite: SuiteData, x: str, styles: dict[tuple[str, str], Style]
) -> dict[str, tuple[str, Style]]:
    """By label. Entries that differ only in `x` make one curve, in the style of the first."""
    families: dict[tuple[str, str], list[dict[str, Any]]] = {}
    for entry in suite.entries:
        families.setdefault((entry["family"], entry["precoder"]), []).append(entry)
    curves, first_styles = {}, dict[tuple[str, str], Style]()
    for (family, precoder), entries in families.items():
        differing = differing_keys([entry_values(entry) for entry in entries])
        for entry in entries:
            values, own = entry_values(entry), x.removeprefix("precoder.")
            name = label_without([own if own in values else f"csi.{x}"], family, values, differing)
            style = first_styles.setdefault((name, precoder), styles[precoder, entry["label"]])
            curves[entry["label"]] = name, style
    return curves


def curve_charts(suite: SuiteData, styles: dict[tuple[str, str], Style]) -> Iterator[Chart]:
    x, figure = horizontal(suite), suite.record["figure"]
    shown = list(panels(suite, styles).items())[-MAX_PANELS:]
    column = f"precoder.{x}" if x == "series" else x
    metrics = [*([_RELATIVE] if figure["relative"] and x else []), *suite.metrics]
    for metric in metrics:
        for place, members in shown:
            if not _is_worth_drawing(metric, members, suite):
                continue
            members = _marked(members, suite)
            members = _with_unserved(members) if metric == "ber" else members
            firsts = {member.series: member for member in reversed(members)}
            rows = [(m.series, m.x, *_estimate(metric, m, firsts[m.series])) for m in members]
            its_styles = {member.series: member.style for member in members}
            if metric == "sum_rate" and x:
                rows += _overlays(members, figure["overlay"], its_styles)
            data = pd.DataFrame(rows, columns=["series", "x", *Estimate._fields])
            if metric == "ber":
                data["unserved"] = [member.cell.estimate("unserved").mean for member in members]
            data = data[~np.isinf(data["mean"])]
            if not data["drops"].any():
                continue
            title = _TITLES.get(metric) or suite.scale(metric).title
            yield Chart(
                suite=suite.name,
                section="curves",
                form="curves" if x else "dots",
                name=f"{metric} {place}".replace(" = ", "-"),
                caption=_caption(title, place, metric, data) + _cut_short(members),
                data=data.rename(columns={"x": column}) if x else data.drop(columns="x"),
                styles=its_styles,
                options={
                    "x": column,
                    "bands": figure["bands"],
                    "x_title": axis_title(x),
                    "y_title": title,
                    "log": _is_logarithmic(metric, data),
                    "top": data["mean"][: len(members)].max() if len(rows) > len(members) else None,
                },
                metric=metric,
                place=place,
            )


def _is_worth_drawing(metric: str, members: list[_Member], suite: SuiteData) -> bool:
    """Metrics that are always recorded are drawn if asked for, or if they have something to say."""
    if metric == "radiated_power" and any(m.cell.estimate(metric).mean > 2 for m in members):
        return True
    if metric == "unserved":
        return any((member.cell.values[metric] > 0).any() for member in members)
    return metric in (_RELATIVE, "sum_rate", *suite.record["metrics"])


def _marked(members: list[_Member], suite: SuiteData) -> list[_Member]:
    """An advantage at any point marks the whole curve."""
    homes = {id(cell): (entry, point) for point, entry, cell in suite.each()}
    names: dict[str, str] = {}
    for series, _, _, cell in members:
        if names.get(series, series) == series:
            names[series] = marked(series, *homes[id(cell)], cell)
    return [member._replace(series=names[member.series]) for member in members]


def _with_unserved(members: list[_Member]) -> list[_Member]:
    """A low BER means less if the hard users were switched off, so the legend says how many."""
    shares: dict[str, list[float]] = {}
    for member in (each for each in members if len(each.cell.scored)):
        shares.setdefault(member.series, []).append(100 * member.cell.estimate("unserved").mean)

    def suffix(series: str) -> str:
        least, most = (
            f"{f(shares.get(series, [0])):.2g}".replace("1e+02", "100") for f in (min, max)
        )
        return "" if most == "0" else f" [{'up to ' * (least != most)}{most} % unserved]"

    return [member._replace(series=member.series + suffix(member.series)) for member in members]


def _estimate(metric: str, member: _Member, first: _Member) -> Estimate:
    if metric == "radiated_power":  # its tail can be so heavy that the mean is one drop's
        power = member.cell.values[metric]
        logs = estimate(np.log(np.where(power > 0, power, np.nan)), member.cell.dependence)
        mean, low, high = np.exp([logs.mean, logs.ci_low, logs.ci_high])
        return Estimate(mean, mean * logs.stderr, low, high, logs.drops)
    if metric != _RELATIVE:
        return member.cell.estimate(metric)
    rates, bases = member.cell.values["sum_rate"], first.cell.values["sum_rate"]
    both = ~np.isnan(rates + bases)
    if not both.any() or not bases[both].any():
        return estimate(np.array([math.nan]))
    dependence = member.cell.dependence
    base = estimate(np.where(both, bases, np.nan), dependence).mean
    ratio = estimate(np.where(both, rates, np.nan), dependence).mean / base
    # The delta method, on paired drops.
    found = estimate(ratio + (rates - ratio * bases) / base, dependence)
    if first.cell.dependence in (INDEPENDENT, dependence):
        return found
    return Estimate(found.mean, math.nan, math.nan, math.nan, found.drops)


def _overlays(
    members: list[_Member], names: list[str], styles: dict[str, Style]
) -> list[tuple[Any, ...]]:
    rows = []
    several = len({member.series for member in members}) > 1
    for name in names:
        for member in (each for each in members if name in each.cell.diagnostics):
            series = f"{member.series}: {name}" if several else name
            if series not in styles:
                styles[series] = nth_style(len(styles)).variant(1)
            found = estimate(member.cell.diagnostics[name], member.cell.dependence)
            rows.append((series, member.x, *found))
    return rows


def _is_logarithmic(metric: str, data: pd.DataFrame) -> bool:
    wide = data["mean"].max() > 20 * data["mean"].min()
    return is_logarithmic(metric) or (metric == "radiated_power" and wide)


def _cut_short(members: list[_Member]) -> str:
    is_full = len({member.series for member in members}) == MAX_CURVES
    return f" Only the first {MAX_CURVES} entries are drawn." if is_full else ""


def _caption(title: str, place: str, metric: str, data: pd.DataFrame) -> str:
    caption = f"{title}{' at ' + place if place else ''}{with_intervals(data)}."
    if metric == "ber":
        caption += " Unserved users are not counted. Where there are any, the label says how many."
        if (data["mean"] == 0).any():
            caption += " An arrow marks an upper bound, where no bit was wrong."
    return caption
