"""Write a working plugin to start from."""

import keyword
import re
from pathlib import Path
from typing import Literal, TypeAlias

import jinja2

from precobench.contracts.errors import InputError
from precobench.loading.discovery import discover
from precobench.octave.header import KINDS

PluginKind: TypeAlias = Literal[
    "statistical",
    "trained",
    "perfect",
    "robust",
    "feedback",
    "multi-antenna",
    "csi",
    "scenario",
    "metric",
]


def create(
    name: str, kind: PluginKind, *, package: bool, folder: Path, language: str = "python"
) -> Path:
    """One file, or an installable project with a test. Nothing is ever overwritten."""
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9]*([-_][A-Za-z0-9]+)*", name) or len(name) > 60:
        raise InputError(f"{name!r} cannot be a name. Use letters, digits and hyphens: my-beams.")
    catalog = discover()
    if taken := dict(catalog.classes()).get(name):
        raise InputError(f"The name {name!r} is already taken by {taken.origin.name}.")
    stem = name.replace("-", "_").lower()
    if language == "octave" and (package or kind not in KINDS):
        raise InputError(f"An Octave plugin is a .m file of one of the kinds {', '.join(KINDS)}.")
    suffix = ".m" if language == "octave" else ".py"
    target = folder / (name if package else stem + suffix)

    class_name = "".join(word[0].upper() + word[1:] for word in re.split("[-_]", name))
    # The prefix keeps a plugin called "random" or "numpy" from hiding that module.
    module = f"precobench_plugin_{stem}"
    files = {target: kind + suffix}
    if files[target] == "trained.m":
        files[folder / f"{stem}_pilots.m"] = "pilots.m"
    for path in filter(Path.exists, files):
        raise InputError(f"{path} already exists.")
    if package:
        files = {
            target / "src" / module / "__init__.py": f"{kind}.py",
            target / "tests" / "test_conformance.py": "test.py",
            target / "pyproject.toml": "pyproject.toml",
            target / "README.md": "README.md",
        }
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader(__name__), keep_trailing_newline=True
    )
    try:
        for path, template in files.items():
            text = templates.get_template(f"{template}.jinja").render(
                name=name,
                kind=kind,
                module=module,
                stem=stem,
                cls=f"{class_name}Plugin" if keyword.iskeyword(class_name) else class_name,
            )
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(text, encoding="utf-8")
    except OSError as error:
        raise InputError(f"Cannot write {target}: {error.strerror}.") from error
    return target
