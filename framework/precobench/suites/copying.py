"""Copy a suite out to edit, with the files that it names."""

import re
import shutil
from collections.abc import Callable
from pathlib import Path

from precobench.contracts.errors import InputError
from precobench.suites.catalog import Catalog
from precobench.suites.document import Document, load_documents, locate_suite

_QUOTED = re.compile(r"""(["'])([^"'\n\\]{1,200})\1""")


def copy_suite(suite: str, destination: Path | None, catalog: Catalog) -> Path:
    """A file becomes a file, and a folder a folder. Nothing is ever overwritten.

    What it names goes into a folder `data` beside it, together with any README that credits it.
    """
    source, documents = locate_suite(suite, catalog), load_documents(suite, catalog)
    target = destination or Path(f"my-{source.name}")  # its own name would mean the shipped one
    if source.is_file() and target.suffix != ".toml":
        target = target / source.name
    folder, inputs = target if source.is_dir() else target.parent, dict[Path, Path]()

    def bring(file: Path) -> str:
        for each in (file, *file.parent.glob("README*")):
            inputs[folder / "data" / each.name] = each
        return f"data/{file.name}"

    texts = {
        folder / f"{each.name}.toml" if source.is_dir() else target: with_files(each, bring)
        for each in documents
    }
    taken = [path for path in texts if path.exists()]
    taken += [to for to, of in inputs.items() if to.exists() and not _is_same(to, of)]
    if taken:
        raise InputError(f"{taken[0]} already exists. Name another place to copy to.")
    try:
        for path in (*texts, *inputs):
            path.parent.mkdir(parents=True, exist_ok=True)
        for path, text in texts.items():
            path.write_text(text, encoding="utf-8")
        for path, original in inputs.items():
            shutil.copyfile(original, path)
    except OSError as error:
        raise InputError(f"Cannot write {target}: {error.strerror}.") from error
    return target


def with_files(document: Document, rename: Callable[[Path], str]) -> str:
    """A suite's text, with a new name for each file that it gives by a relative path."""

    def renamed(quoted: re.Match[str]) -> str:
        path = document.folder / quoted[2]
        if Path(quoted[2]).is_absolute() or not path.suffix or not path.is_file():
            return quoted[0]
        return f'"{rename(path.resolve())}"'

    return _QUOTED.sub(renamed, document.text)


def _is_same(first: Path, second: Path) -> bool:
    return first.is_file() and first.read_bytes() == second.read_bytes()
