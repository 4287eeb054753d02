"""Users' text stays text in CSV, LaTeX, Markdown and file names. Jinja does the same for HTML."""

import re
import unicodedata
from pathlib import Path
from typing import Any

import pandas as pd

_LATEX = {
    **{character: f"\\{character}" for character in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "]": "{]}",
    "`": r"\textasciigrave{}",
    "×": r"$\times$",
    "±": r"$\pm$",
    "−": "$-$",
    "≤": r"$\leq$",
    "≥": r"$\geq$",
    "–": "--",
    "‖": r"$\|$",
    "²": "$^2$",
    **{chr(0x2080 + digit): f"$_{digit}$" for digit in range(10)},
}
for _letter in "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ":
    _name = unicodedata.name(_letter).split()[-1].lower().replace("lamda", "lambda")
    _LATEX[_letter] = f"$\\{_name.capitalize() if _letter.isupper() else _name}$"


def latex(text: str) -> str:
    """Scripts that pdfLaTeX lacks, such as Chinese, are left as they are, for XeLaTeX."""
    return _spelled(" ".join(text.split()))


def latex_with_math(text: str) -> str:
    """What stands between dollar signs is kept. The suite has checked that it is mathematics."""
    parts = re.split(r"(?<!\\)\$", text)
    return "".join(f"${part}$" if n % 2 else _spelled(part) for n, part in enumerate(parts))


def _spelled(text: str) -> str:
    return "".join(_LATEX.get(character, character) for character in text)


def markdown(text: str) -> str:
    return re.sub(r"([\\`*|<>\[\]$])", r"\\\1", " ".join(text.split()))


def file_stem(text: str) -> str:
    """Letters, digits, - and _ alone, so that no name can leave its folder."""
    stem = re.sub(r"[^\w-]+", "-", text).strip("-")
    return stem.encode()[:120].decode(errors="ignore") or "unnamed"


def _inert(value: Any) -> Any:
    """A leading apostrophe keeps a spreadsheet from running the cell as a formula."""
    is_formula = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{value}" if is_formula else value


def write_csv(frame: pd.DataFrame, path: Path) -> None:
    safe = frame.copy()
    for name in safe.columns:
        if not pd.api.types.is_numeric_dtype(safe[name]):
            safe[name] = safe[name].map(_inert)
    safe.rename(columns=_inert).to_csv(path, index=False, encoding="utf-8", lineterminator="\n")
