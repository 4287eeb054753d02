"""Text files as editors and spreadsheets save them."""

import codecs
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

    A file that is not Unicode is read as Windows-1252. Digits and ASCII names are the same in
    every legacy code page, so only accented text can come out differently.

    Raises:
        InputError: The file is missing, larger than `max_bytes`, or not text.
    """
    try:
        if (size := path.stat().st_size) > max_bytes:
            raise InputError(f"{path} has {size:,} bytes; the limit is {max_bytes:,}.")
        text = _decode(path.read_bytes())
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from error
    except UnicodeDecodeError as error:
        raise InputError(
            f"{path} is cut short or damaged at byte {error.start} ({error.encoding})."
        ) from error
    if "\0" in text:
        raise InputError(f"{path} is not a text file.")
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _decode(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding)
    head = data[:4096]
    if head.count(0) > len(head) / 4:  # UTF-16 without a mark: ASCII leaves every other byte zero
        return data.decode("utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be")
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        return data.decode("cp1252", errors="replace")
