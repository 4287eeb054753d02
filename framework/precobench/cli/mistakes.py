"""A command line that could not be parsed, put in one line with the nearest valid form."""

import re
from typing import Any

import typer

from precobench.contracts.errors import suggest

UsageError: Any = typer.BadParameter.__mro__[1]  # Typer does not export it


def explain(error: Any, words: list[str]) -> str:
    message = " ".join(error.format_message().replace("Value error, ", "").split()).rstrip(".")
    command = error.ctx.command_path if error.ctx else "precobench"
    stop = "" if message.endswith("?") else "."
    return f"{message}{stop} {_advice(message, words) or f'See {command} --help.'}"


def _advice(message: str, words: list[str]) -> str:
    line = " ".join(words)
    if choice := re.search(r"'([^']*)' is not one of (.*)", message):
        nearest = suggest(choice[1], re.findall(r"'([^']*)'", choice[2]))
        return nearest if nearest.startswith("Did") else ""
    if unknown := re.match(r"No such option:? '?--([\w.-]+)", message):
        if words[:1] != ["run"] or f"--{unknown[1]}" in message[unknown.end() :]:
            return ""
        value = re.search(rf"--{re.escape(unknown[1])}[= ]+(?!--)(\S+)", line)
        key = unknown[1].replace("-", "_")
        return f"A suite's key is set with --set {key}={value[1]}." if value else ""
    if "extra argument" not in message:
        return ""
    if spaced := re.search(r"--set ([\w.-]+)(?: = ?|= | )(?!--)(.+?)(?= --|$)", line):
        return f"Write it without spaces: --set {spaced[1]}={spaced[2].replace(' ', '')}"
    if bare := next((word for word in words[2:][::-1] if re.match(r"[\w.-]+=", word)), ""):
        return f"Each key needs its own --set, and no spaces: --set {bare}"
    return "Put a name that has spaces in quotes."
