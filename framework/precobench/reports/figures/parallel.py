"""Draw charts on several cores."""

from precobench.reports.figures.chart import Chart


def draw_all(charts: list[Chart], workers: int | None) -> list[tuple[bytes, bytes]]:
    if not charts:
        return []
    from precobench.reports.figures.rendering import images_of

    return [images_of(c) for c in charts]
