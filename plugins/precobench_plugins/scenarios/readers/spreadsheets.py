"""What spreadsheets and pandas put into a table that is not data."""

import re
from collections.abc import Sequence

# Excel's errors are in capitals, and nearly all end in ! or ? or have a slash, in any language.
_CAPITALS = r"[^\W\da-z][^\Wa-z]*"
_ERROR = (
    rf"#[¡¿]?{_CAPITALS}(?:[./ ][^\Wa-z]+)?[!?]|#{_CAPITALS}/[^\Wa-z]+|#{{3,}}(?=[,;\t])"
    r"|(?i:#(?:nv|yok|hiányzik|není_k_dispozici|nedostupný|getting_data|n/a|div/0!?|name\?"
    r"|(?:value|ref|num|null)!))|(?:Err|Fehler|Errore|Erro|Fout) ?:5\d\d"
)
ERROR_CELL = re.compile(rf"(?<![^\s,;|\"'])(?:{_ERROR})(?![^\s,;|\"'])")
_INDEX_NAME = re.compile(r"|unnamed: ?[\d.]+|index|level_\d|idx?|n[or]\.?|row|#|user|ue|drop")


def is_comment(line: str) -> bool:
    """It starts with #, and not with an error such as #N/A."""
    line = line.lstrip().removeprefix('"')
    return line.startswith("#") and not ERROR_CELL.match(line)


def names_an_index(name: str) -> bool:
    return bool(_INDEX_NAME.fullmatch(name.strip().lower()))


def counts_up(cells: Sequence[str], starts: tuple[int, ...] = (0, 1)) -> bool:
    """Whether these are a table's own numbering, however the numbers are written."""
    try:
        first = complex(cells[0])
        return first in starts and all(complex(x) == first + n for n, x in enumerate(cells))
    except (ValueError, IndexError):
        return False
