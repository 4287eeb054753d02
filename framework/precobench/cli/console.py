"""A console on which users' text is never taken for markup."""

import os

from rich import box
from rich.console import Console
from rich.table import Column, Table

_PIPE_WIDTH = 160


def console(*, fitted: bool = False) -> Console:
    """A pipe is wide, so that scripts get whole lines. One that is `fitted` follows COLUMNS."""
    out = Console(markup=False, highlight=False, emoji=False)
    if not out.is_terminal and not (fitted and os.environ.get("COLUMNS", "").isdigit()):
        out.width = _PIPE_WIDTH
    return out


def table(*headers: str, numeric: tuple[int, ...] = ()) -> Table:
    columns = [
        Column(header, justify="right", no_wrap=True)
        if n in numeric
        else Column(header, overflow="fold")
        for n, header in enumerate(headers)
    ]
    return Table(*columns, box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
