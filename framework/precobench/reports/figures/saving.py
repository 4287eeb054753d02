"""Save charts as PDF, PNG and CSV, drawing only those that have not been drawn before."""

import hashlib
import zipfile
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path

from precobench.reports.escaping import write_csv
from precobench.reports.figures.chart import Chart
from precobench.reports.figures.parallel import draw_all

_IMAGES = (".png", ".pdf")
SUFFIXES = (*_IMAGES, ".csv")
_IN_EVERY_FONT = 0x2300  # the base font has Latin, Greek, Cyrillic and the signs of mathematics


def save_charts(charts: dict[str, Chart], folder: Path, cache: Path, workers: int | None) -> None:
    """`charts` are keyed by file name, without a suffix.

    `cache` keeps the last report's images, each under a digest of all that it was drawn from.
    """
    code = [file.read_bytes() for file in sorted(Path(__file__).parent.glob("*.py"))]
    pen = repr((hashlib.sha256(b"".join(code)).hexdigest(), version("matplotlib")))
    keys = {}
    for stem, chart in charts.items():
        write_csv(chart.data, data := folder / f"{stem}.csv")
        recipe = repr((pen, chart.form, chart.styles, chart.options, _fonts_for(chart)))
        keys[stem] = hashlib.sha256(recipe.encode(errors="replace") + data.read_bytes()).hexdigest()
    images = _read(cache, [key + suffix for key in keys.values() for suffix in _IMAGES])
    lacking = {key: charts[stem] for stem, key in keys.items() if f"{key}.pdf" not in images}
    for key, drawn in zip(lacking, draw_all(list(lacking.values()), workers), strict=True):
        images |= {key + suffix: each for suffix, each in zip(_IMAGES, drawn, strict=True)}
    for stem, key in keys.items():
        for suffix in _IMAGES:
            (folder / f"{stem}{suffix}").write_bytes(images[key + suffix])
    if lacking:
        with zipfile.ZipFile(cache, "w") as archive:
            for name, image in images.items():
                archive.writestr(name, image)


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
