"""Check that each name in a `[figure]` table means something that is drawn."""

import re
import warnings
from collections.abc import Iterator

from precobench.contracts.errors import suggest
from precobench.contracts.parameters import ParameterError
from precobench.suites.figure import FigureSettings
from precobench.suites.series import Layout, Record, Series

_MARKS = re.compile(r"( \[[^\]]*\])+(?=$|: )")  # as in "ZF [perfect CSI]"
_ONE_LINE = re.compile(r"[^\x00-\x1f\x7f-\x9f]{1,120}")


def check_names(figure: FigureSettings, suite: Record, *, is_strict: bool) -> None:
    """A name that was copied from a legend loses the marks that the report adds to it."""
    layout = Layout(suite)
    drawn = list(dict.fromkeys(_all_series(layout, suite)))
    known = {alias for series in drawn for alias in series.aliases}

    def resolved(name: str, key: str) -> str:
        bare = name if name in known else _MARKS.sub("", name)
        if bare not in known and is_strict:
            legend = [series.name for series in drawn] + [e["precoder"] for e in suite["entries"]]
            raise ParameterError(f"{key} names no entry {name!r}. {suggest(name, legend)}", key)
        return bare

    figure.order = tuple(resolved(name, "order") for name in figure.order)
    styles, figure.styles = figure.styles, {}
    for name, style in styles.items():
        figure.styles.setdefault(resolved(name, "styles"), {}).update(style)
    _warn_of_rival_styles(figure, layout)
    _check_renamed(figure, suite, is_strict)
    _check_subjects(figure, suite, is_strict)


def _all_series(layout: Layout, suite: Record) -> Iterator[Series]:
    keys = (layout.x, layout.lines)
    places = {repr([p["swept"].get(key) for key in keys]): p["swept"] for p in suite["points"]}
    for series in {layout.series(at, e) for at in places.values() for e in suite["entries"]}:
        yield series
        yield from (layout.overlay(name, series) for name in suite["figure"]["overlay"])
    yield from (layout.overlay(name, None) for name in suite["figure"]["overlay"])
    yield from (layout.published(point["label"], point["at"]) for point in suite["published"])


def _check_renamed(figure: FigureSettings, suite: Record, is_strict: bool) -> None:
    as_written = Layout(suite | {"figure": suite["figure"] | {"names": {}}})
    valid = {*figure.overlay, *(series.label for series in as_written.curves.values())}
    valid |= {entry["label"] for entry in suite["entries"]}
    valid |= {entry["family"] for entry in suite["entries"] if "{" not in entry["family"]}
    valid |= {as_written.published(p["label"], p["at"]).label for p in suite["published"]}
    for old, new in figure.names.items():
        if is_strict and old not in valid:
            raise ParameterError(f"names has no entry {old!r}. {suggest(old, valid)}", "names")
        if not _ONE_LINE.fullmatch(new):
            message = f"the name for {old!r} must be one line of text, at most 120 characters."
            raise ParameterError(message, "names")
    renamed, holders = Layout(suite), dict[str, str]()
    for entry in suite["entries"] if is_strict and figure.names else ():
        old, new = (layout.named(entry["label"], entry) for layout in (as_written, renamed))
        if holders.setdefault(new, old) != old:
            message = f"names would call both {holders[new]!r} and {old!r} {new!r}."
            raise ParameterError(message, "names")


def _check_subjects(figure: FigureSettings, suite: Record, is_strict: bool) -> None:
    layout = Layout(suite)
    valid = {alias for entry in suite["entries"] for alias in layout.alone(entry).aliases}
    for subject, names in figure.subject.items():
        if not (names and _ONE_LINE.fullmatch(subject)):
            message = "a subject needs a name of one line and some entries, as in "
            raise ParameterError(message + 'subject.SLNR = ["slnr", "dft-slnr"].', "subject")
        for name in (each for each in names if is_strict and each not in valid):
            message = f"subject names no entry {name!r}. {suggest(name, valid)}"
            raise ParameterError(message, "subject")


def _warn_of_rival_styles(figure: FigureSettings, layout: Layout) -> None:
    chosen: dict[tuple[str, str], object] = {}
    for label, curve in layout.curves.items():
        for key, value in figure.styles.get(label, {}).items():
            if chosen.setdefault((curve.label, key), value) != value:
                warnings.warn(
                    f"{label!r} is one point of the curve {curve.name!r}, and another of its "
                    f"points has another {key}. The last one holds: style the curve by its name.",
                    stacklevel=1,
                )
