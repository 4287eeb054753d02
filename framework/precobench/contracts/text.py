"""Text files as editors and spreadsheets save them."""

import codecs
import locale
import warnings
from pathlib import Path

from precobench.contracts.errors import InputError

_MARKS = (  # UTF-32 first: its little-endian mark starts with UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


def read_text(path: Path, *, max_bytes: int) -> str:
    """A file's text with Unix line ends, from UTF-8, UTF-16, UTF-32 or a legacy code page.

    A file that is not Unicode is read in this system's code page or, where that is Unicode, as
    Windows-1252. Digits and ASCII names are the same in all of them; other text may not be.

    Raises:
        InputError: The file is missing, larger than `max_bytes`, or not text.
    """
    return read_and_guess(path, max_bytes)[0]


def read_and_guess(path: Path, max_bytes: int) -> tuple[str, str | None]:
    """The text, and the code page if it had to be guessed."""
    try:
        if (size := path.stat().st_size) > max_bytes:
            raise InputError(f"{path} has {size:,} bytes; the limit is {max_bytes:,}.")
        data = path.read_bytes()
        guess = None if (encoding := _unicode_form(data)) else _code_page()
        text = data.decode(encoding) if encoding else data.decode(str(guess), errors="replace")
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from error
    except UnicodeDecodeError as error:
        raise InputError(
            f"{path} is cut short or damaged at byte {error.start} ({error.encoding})."
        ) from error
    if "\0" in text:
        raise InputError(f"{path} is not a text file.")
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n"), guess


def warn_of_guess(path: Path, guess: str | None, used: str) -> None:
    """Only if the text that is `used` of the file could have come out otherwise."""
    if guess and not used.isascii():
        warnings.warn(
            f"{path} is not Unicode, so it was read as {guess}. If a label or a file name comes "
            "out wrong, save it as UTF-8.",
            stacklevel=1,
        )


def _unicode_form(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:4096]
    if head.count(0) > len(head) / 4:  # UTF-16 without a mark: ASCII leaves every other byte zero
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        return None
    return "utf-8"


def _code_page() -> str:
    own = codecs.lookup(locale.getencoding()).name
    return "cp1252" if own in ("utf-8", "ascii") else own
