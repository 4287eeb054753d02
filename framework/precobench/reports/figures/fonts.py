"""Fonts for whatever script the labels are in."""

from functools import cache

from matplotlib import font_manager
from matplotlib.ft2font import FT2Font

BASE_FAMILY = "DejaVu Sans"  # ships with matplotlib, so figures match on every machine


@cache
def _characters(path: str) -> frozenset[int]:
    try:
        font = FT2Font(path)
    except (OSError, RuntimeError):
        return frozenset()
    return frozenset(font.get_charmap() if font.scalable else ())


def families_for(text: str) -> tuple[list[str], set[str]]:
    """Font families that together cover the text, and the characters that no installed font has."""
    families = [BASE_FAMILY]
    wanted = (
        set(map(ord, text)) - _characters(str(font_manager.findfont(BASE_FAMILY))) - {ord("\n")}
    )
    fonts = [font for font in font_manager.fontManager.ttflist if "Last Resort" not in font.name]
    for font in sorted(fonts, key=lambda font: ("Sans" not in font.name, font.name)):
        if not wanted:
            break
        if font.style == "normal" and font.weight == 400 and wanted & _characters(font.fname):
            families.append(font.name)
            wanted -= _characters(font.fname)
    return families, set(map(chr, wanted))
