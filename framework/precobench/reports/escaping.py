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
_MATH_PIECE = re.compile(r"\\text\s*\{(?P<words>(?:\\.|[^\\}])*)\}|\\[a-zA-Z]+|\\.|[%&#]|[^ -~]")
_ESCAPED = re.compile(r"\\(?=[^a-zA-Z])")
_MATPLOTLIBS_OWN = {
    r"\mathdefault": r"\mathrm",
    r"\mathregular": r"\mathrm",
    r"\degree": r"{^\circ}",
}


def latex(text: str) -> str:
    """Scripts that pdfLaTeX lacks, such as Chinese, are left as they are, for XeLaTeX."""
    return _spelled(" ".join(text.split()))


def latex_with_math(text: str) -> str:
    """Commands between dollar signs are kept. The suite has checked that they are mathematics."""
    parts = re.split(r"(?<!\\)\$", " ".join(text.split()))
    return "".join(
        f"${_MATH_PIECE.sub(_in_math, part) or ' '}$"
        if n % 2
        else _spelled(part.replace(r"\$", "$"))
        for n, part in enumerate(parts)
    )


def _in_math(piece: re.Match[str]) -> str:
    """As Matplotlib draws it, which gives no meaning to & or #, or to anything in a \\text."""
    if (words := piece["words"]) is not None:
        return rf"\text{{{_spelled(re.sub(_ESCAPED, '', words))}}}"
    if piece[0].startswith("\\"):
        return _MATPLOTLIBS_OWN.get(piece[0], piece[0])
    spelled = _spelled(piece[0])
    if spelled.startswith("$"):
        return f"{{{spelled.strip('$')}}}"
    return spelled if piece[0].isascii() else rf"\text{{{spelled}}}"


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
