"""Save charts as PDF, PNG and CSV, drawing only those that have not been drawn before."""

import hashlib
import itertools
import zipfile
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path

from precobench.reports.escaping import write_csv
from precobench.reports.figures.chart import Chart

_IMAGES = (".png", ".pdf")
SUFFIXES = (*_IMAGES, ".csv")
_IN_EVERY_FONT = 0x2300  # the base font has Latin, Greek, Cyrillic and the signs of mathematics


def save_charts(charts: dict[str, Chart], folder: Path, cache: Path, workers: int | None) -> None:
    """`charts` are keyed by file name, without a suffix.

    `cache` keeps the last report's images, each under a digest of all that it was drawn from.
    """
    code = [file.read_bytes() for file in sorted(Path(__file__).parent.rglob("*.py"))]
    pen = repr(
        (hashlib.sha256(b"".join(code)).hexdigest(), *map(version, ("matplotlib", "seaborn")))
    )
    keys = {}
    for stem, chart in charts.items():
        write_csv(chart.data, data := folder / f"{stem}.csv")
        recipe = repr(
            (pen, chart.form, chart.styles, chart.names, chart.options, _fonts_for(chart))
        )
        keys[stem] = hashlib.sha256(recipe.encode(errors="replace") + data.read_bytes()).hexdigest()
    images = _read(cache, [key + suffix for key in keys.values() for suffix in _IMAGES])
    lacking = {stem: key for stem, key in keys.items() if f"{key}.pdf" not in images}
    for stem, suffix in itertools.product(keys.keys() - lacking.keys(), _IMAGES):
        (folder / f"{stem}{suffix}").write_bytes(images[keys[stem] + suffix])
    if lacking:
        from precobench.reports.figures.parallel import draw_all  # seaborn is slow to load

        draw_all({folder / stem: charts[stem] for stem in lacking}, workers)
        stems = {key: stem for stem, key in keys.items()}
        with zipfile.ZipFile(cache, "w") as archive:
            for (key, stem), suffix in itertools.product(stems.items(), _IMAGES):
                archive.writestr(key + suffix, (folder / f"{stem}{suffix}").read_bytes())


def _read(cache: Path, names: list[str]) -> dict[str, bytes]:
    """A cache that is missing or damaged, however that is, only means drawing again."""
    with suppress(Exception), zipfile.ZipFile(cache) as archive:
        held = set(archive.namelist())
        return {n: archive.read(n) for n in names if all(Path(n).stem + s in held for s in _IMAGES)}
    return {}


def _fonts_for(chart: Chart) -> object:
    """So that a label in another script is drawn again once a font for it is installed."""
    if max(map(ord, chart.text), default=0) < _IN_EVERY_FONT:
        return None
    from precobench.reports.figures.fonts import families_for

    families, unknown = families_for(chart.text)
    return families, sorted(unknown)
