"""A suite as it was written, and where in it each key stands."""

import copy
import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from precobench.contracts.errors import InputError, suggest, suggest_path
from precobench.contracts.text import read_and_guess, warn_of_guess
from precobench.suites.catalog import Catalog

MAX_SUITE_BYTES = 1 << 20
TABLES = ("scenario", "link", "uplink", "figure", "every_entry")

_DATA = (".mat", ".npy", ".npz", ".h5", ".hdf5", ".nc", ".csv", ".p2m", ".pt", ".pkl")
_NOT_SUITES = dict.fromkeys(_DATA, "This prints one for it: precobench inspect {}")
_NOT_SUITES[".py"] = "To try a plugin: precobench run quickstart --plugin {}"
_HEADER = re.compile(r"\s*\[\[?\s*([\w.-]+)\s*\]")
_TYPING_SLIPS = (
    (r"[“”‘’]", "Use straight quotes."),
    (r'"[^"]*\\', "Write a path with / or in 'single quotes': a backslash starts an escape."),
    (r"=\s*-?\d+,\d", "Write decimals with a point, and lists in [brackets]."),
    ("[\u00a0\u3000]", "Replace the non-breaking or wide space with a plain one."),
    (r"[−–]", "Use a plain hyphen as the minus sign."),
    (r"\b(True|False|TRUE|FALSE)\b", "Write true and false in lower case."),
    (r"=\s*[A-Za-z]", "Put text in quotes."),
)


@dataclass
class Document:
    """The parsed tables of one suite. `overridden` holds the (table, key) pairs set by the call."""

    name: str
    tables: dict[str, Any]
    folder: Path
    source: str
    text: str = ""
    overridden: set[tuple[str, str]] = field(default_factory=set)

    def __post_init__(self) -> None:
        for table in TABLES:
            if not isinstance(self.tables.setdefault(table, {}), dict):
                raise self.error(f"{table} must be one table, written [{table}].", key=table)
        precoders = self.tables.get("precoder", [])
        self.tables["precoder"] = [precoders] if isinstance(precoders, dict) else precoders
        if not isinstance(self.tables["precoder"], list) or not all(
            isinstance(table, dict) for table in self.tables["precoder"]
        ):
            raise self.error("each precoder is a table, written [[precoder]].", key="precoder")

    def error(self, message: str, table: str = "", key: str = "", number: int = 0) -> InputError:
        """An error that names the file, the line and the table, the `number`-th of its name."""
        if self._is_from_every_entry(table, key, number):
            table, number = "every_entry", 0
        if (table, key) in self.overridden:
            option = "--drops" if key == "drops" else f"--set {table + '.' if table else ''}{key}"
            return InputError(f"{option}: {message}")
        place = [self.source]
        if line := self._line(table, key, number):
            place.append(f"line {line}")
        if table:
            place.append(f"[[precoder]] {number + 1}" if table == "precoder" else f"[{table}]")
        return InputError(f"{', '.join(place)}: {message}")

    def _is_from_every_entry(self, table: str, key: str, number: int) -> bool:
        """Whether a precoder has this key from `[every_entry]`, and not from its own table."""
        if table != "precoder" or key not in self.tables.get("every_entry", ()):
            return False
        return key not in self.tables["precoder"][number]

    def _line(self, table: str, key: str, number: int) -> int | None:
        current, seen, header_line = "", 0 if not table else -1, None
        for line, text in enumerate(self.text.split("\n"), start=1):
            if header := _HEADER.match(text):
                current = header[1]
                seen += current == table
                if (current, seen) == (table, number):
                    header_line = line
                if not table and current == key:
                    return line
            elif (current, seen) == (table, number) and re.match(rf"\s*{re.escape(key)}\s*=", text):
                return line
        return header_line


def load_documents(suite: str | Path | Mapping[str, Any], catalog: Catalog) -> list[Document]:
    """The suites meant by a shipped name, a file, a folder, or tables in memory."""
    if isinstance(suite, Mapping):
        return [Document("suite", copy.deepcopy(dict(suite)), Path.cwd(), "the suite")]
    path = locate_suite(suite, catalog)
    if path.suffix.lower() in _NOT_SUITES and path.is_file():
        raise InputError(f"{path} is not a suite. {_NOT_SUITES[path.suffix.lower()].format(path)}")
    files = sorted(path.glob("[!.]*.toml")) if path.is_dir() else [path]
    if not files:
        raise InputError(f"The folder {path} holds no .toml suite.")
    return [_parse(file) for file in files]


def locate_suite(suite: str | Path, catalog: Catalog) -> Path:
    """A file or a folder. One part of a shipped folder is named as in `paper/2-optimality`."""
    if is_shipped(suite, catalog):
        return catalog.suites[str(suite)].item
    if (path := Path(suite).expanduser()).exists():
        return path
    if len(path.parts) == 2 and is_shipped(path.parts[0], catalog):
        parts = {each.stem: each for each in catalog.suites[path.parts[0]].item.glob("*.toml")}
        if (part := path.name.removesuffix(".toml")) in parts:
            return parts[part]
        if parts and not path.parent.exists():
            raise InputError(f"{path.parent} has no part {part!r}. {suggest(part, parts)}")
    if path.suffix or len(path.parts) > 1 or Path(f"{path}.toml").is_file():
        siblings = [each.name for each in path.parent.glob("*.toml")]
        hint = suggest_path(path) or (suggest(path.name, siblings) if siblings else "")
        raise InputError(f"There is no suite at {path}. {hint}".strip())
    raise InputError(catalog.not_found("suite", str(suite), catalog.suites))


def is_shipped(suite: object, catalog: Catalog) -> bool:
    """A bare name is the shipped suite even beside a folder of that name, such as its results."""
    return isinstance(suite, str) and suite in catalog.suites


def _parse(path: Path) -> Document:
    text, guess = read_and_guess(path, MAX_SUITE_BYTES)
    try:
        tables = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        found = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(found[1]) - 1] if found else ""
        hint = next((hint for slip, hint in _TYPING_SLIPS if re.search(slip, line)), "")
        raise InputError(f"{path} is not valid TOML: {error}. {hint}".strip()) from None
    warn_of_guess(path, guess, repr(tables))
    return Document(path.stem, tables, path.resolve().parent, str(path), text)
