"""The files that a .m plugin may use. Octave's own reading is out of the harness's sight."""

import re
from pathlib import Path

from precobench.contracts.errors import InputError
from precobench.contracts.text import read_text
from precobench.octave.header import DECLARATION

_MAX_BYTES = 4 << 20
_NAME = re.compile(
    r"""(?:['"]|\b(?:load|run|cd|addpath) +)(?=([\w.~/][\w./ -]{0,200}?)(?:['";]|$))""", re.M
)
_LEAVES_NO_TRACE = re.compile(r"\b(?:cd|chdir|rmpath|restoredefaultpath)\b|\bpath *\( *[^ )]")
_ENDINGS = ("", ".mat", ".m")


def read_code(path: Path) -> str:
    return read_text(path, max_bytes=_MAX_BYTES)


def code_in(folder: Path) -> list[Path]:
    """What Octave can call when this folder is on its path."""
    patterns = ("[!.]*.m", "private/*.m", "[+@]*/**/*.m")
    return sorted(path for each in patterns for path in folder.glob(each) if path.is_file())


def code_beside(plugin: Path) -> dict[str, str]:
    """The text of all .m files in its folder, less the other plugins that none of these names."""
    texts = {}
    for path in code_in(plugin.parent):
        try:
            texts[path] = read_code(path)
        except InputError:  # then it is no code that Octave could run
            if path == plugin:
                raise
    others = {path for path, text in texts.items() if DECLARATION.search(text)} - {plugin}
    while named := {path for path in others if _is_named(path, texts, others)}:
        others -= named
    kept = (path for path in texts if path not in others)
    return {path.relative_to(plugin.parent).as_posix(): texts[path] for path in kept}


def data_named_in(files: dict[str, str], *folders: Path) -> list[str]:
    """The other files that the code names in quotes or after `load` or `run`, from these folders.

    A name may be split into a folder and a file. A script that is found so is read in its turn.
    Code that visits a folder, or takes it off the path again, may call anything in those it names.
    """
    known, texts, found = {folders[0] / name for name in files}, list(files.values()), set[Path]()
    places, words, visits = set(folders), set[str](), False
    while texts:
        words |= set(_NAME.findall("\n".join(texts)))
        places |= {each / word for each in folders for word in words if (each / word).is_dir()}
        paths = {each / f"{word}{end}" for each in places for word in words for end in _ENDINGS}
        visits = visits or any(map(_LEAVES_NO_TRACE.search, texts))
        if visits:
            own = folders[0].resolve()
            paths |= {path for each in places if each.resolve() != own for path in code_in(each)}
        new = {path for path in paths - known - found if path.is_file()}
        texts, found = [read_code(path) for path in new if path.suffix == ".m"], found | new
    return sorted(map(str, found))


def can_run_in_place(folder: Path, files: dict[str, str]) -> bool:
    """Not on a cluster without a shared disk, after an edit, or in any encoding but UTF-8."""
    try:
        return all(
            (folder / name).read_text(encoding="utf-8-sig") == text for name, text in files.items()
        )
    except (UnicodeError, OSError):
        return False


def _is_named(path: Path, texts: dict[Path, str], unused: set[Path]) -> bool:
    word = re.compile(rf"\b{re.escape(path.stem)}\b")
    return any(word.search(text) for each, text in texts.items() if each not in unused)
