"""Which figure stands where on the page, and which are inside it."""

import base64
from pathlib import Path
from typing import NamedTuple, get_args

from precobench.reports.figures.chart import Chart, OfNetworks
from precobench.reports.figures.charts import main_chart
from precobench.reports.overview import Overview
from precobench.reports.statistics.data import SuiteData
from precobench.reports.statistics.standings import Standings

MOST_BYTES = 5_300_000
"""Of the PNG files in a page, which then stays small enough to mail. It links to the others."""
_BY_IMPORTANCE = ("overview", "losses", "comparisons", "curves", "cdf", "cost", "patterns")


class Image(NamedTuple):
    """Without a `png`, the page only links to it."""

    stem: str
    caption: str
    png: str


class Images:
    def __init__(self, charts: dict[str, Chart], folder: Path, overview: Overview) -> None:
        self._charts, self._folder = charts, folder
        self._titles = {part.suite.name: part.suite.title for part in overview.parts}
        leagues = [standings for part in overview.parts for standings in part.leagues]
        self._in_view = list(filter(None, map(self._stem_beside, leagues)))
        of_networks = (stem for stem in charts if charts[stem].form in get_args(OfNetworks))
        self._of_networks = [s for s in of_networks if overview.contests and s not in self._in_view]
        self._in_view += self._of_networks
        self._first = self._for_the_first_screen(overview, leagues)
        rest = sorted(charts, key=lambda stem: _BY_IMPORTANCE.index(charts[stem].section))
        self._inside, size = set[str](), 0
        for stem in [*filter(None, [self._first]), *self._in_view, *rest]:
            if stem not in self._inside or stem == self._first:  # which may stand twice
                size += (folder / f"{stem}.png").stat().st_size
                self._inside |= {stem} if size <= MOST_BYTES else set()

    def _stem_beside(self, standings: Standings) -> str:
        chart = main_chart(standings, self._charts.values())
        return next((stem for stem, each in self._charts.items() if each is chart), "")

    def _for_the_first_screen(self, overview: Overview, leagues: list[Standings]) -> str:
        """That of all the parts. Otherwise of the first league with the user's entry, or else of
        the part with the most ranked entries."""
        for stem, chart in self._charts.items():
            if chart.section == "overview":
                return stem
        if len(overview.parts) == 1:
            with_own = [each for each in leagues if any(row.is_own for row in each.contenders)]
            return self._stem_beside((with_own or leagues)[0])
        return self._stem_beside(max(leagues, key=lambda each: len(each.groups.get("", ()))))

    def _image(self, stem: str) -> Image | None:
        if not stem:
            return None
        png = (self._folder / f"{stem}.png").read_bytes() if stem in self._inside else b""
        return Image(stem, self._charts[stem].caption, base64.b64encode(png).decode())

    @property
    def first(self) -> Image | None:
        if not (image := self._image(self._first)):
            return None
        title = self._titles.get(self._charts[self._first].suite) if len(self._titles) > 1 else ""
        return image._replace(caption=f"{title}. {image.caption}") if title else image

    def beside(self, standings: Standings, *, again: bool) -> Image | None:
        """Only if `again` may it be that of the first screen."""
        stem = self._stem_beside(standings)
        return self._image(stem if again or stem != self._first else "")

    def losses(self, suite: SuiteData) -> Image | None:
        own = {chart.section: s for s, chart in self._charts.items() if chart.suite == suite.name}
        return self._image(own.get("losses", ""))

    def of_network(self, suite: SuiteData) -> list[Image | None]:
        """The users' rates and the map, which stand with a part's ranking and are not folded."""
        return [self._image(s) for s in self._of_networks if self._charts[s].suite == suite.name]

    def others(self, suite: SuiteData) -> list[Image]:
        stems = [stem for stem, chart in self._charts.items() if chart.suite == suite.name]
        folded = [stem for stem in stems if stem not in self._in_view]
        folded = [stem for stem in folded if self._charts[stem].section != "losses"]
        folded.sort(key=lambda stem: self._charts[stem].section != "comparisons")
        return list(filter(None, map(self._image, folded)))
