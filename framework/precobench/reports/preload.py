"""Load pandas, seaborn and the page while the workers are busy. They take over a second."""

import threading
from contextlib import suppress
from importlib import import_module


class Preload:
    """Only if `is_wanted`: while trials run in this process, imports are credited to plugins."""

    def __init__(self, is_wanted: bool, *, with_figures: bool) -> None:
        self._is_wanted, self._with_figures = is_wanted, with_figures
        self._thread = threading.Thread(target=self._load)

    def start(self) -> None:
        if self._is_wanted and self._thread.ident is None:
            self._thread.start()

    def close(self) -> None:
        if self._thread.is_alive():
            self._thread.join()

    def _load(self) -> None:
        with suppress(Exception):  # whatever fails here fails again where it is needed
            import_module("precobench.reports.results")
            if self._with_figures:
                import_module("precobench.reports.figures.drawing.rendering").warm_up()
                import_module("precobench.reports.pages.html").page_template()
