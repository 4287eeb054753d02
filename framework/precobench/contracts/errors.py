"""The two ways to say no."""

from collections.abc import Iterable
from difflib import get_close_matches
from itertools import islice
from pathlib import Path


class InputError(ValueError):
    """A suite, file or option is at fault. The command prints the message and exits with 2."""


class Skip(Exception):
    """Raised by a precoder that does not apply at this point. The message is the reason."""


class ContractError(Exception):
    """A plugin returned something that the harness cannot use."""


def suggest(word: object, choices: Iterable[object]) -> str:
    """A sentence that gives the nearest valid spelling, or else all of them."""
    valid = {str(choice).lower(): str(choice) for choice in reversed(list(choices))}
    if nearest := get_close_matches(str(word).lower(), valid, n=1, cutoff=0.5):
        return f"Did you mean {valid[nearest[0]]!r}?"
    return f"Choose from: {', '.join(sorted(valid.values()))}." if valid else "It takes none."


def suggest_path(path: Path) -> str:
    """A sentence that gives the nearest path that exists, or nothing if none is near."""
    found = Path(path.anchor)
    for part in path.parts[bool(path.anchor) :]:
        try:
            names = (
                [part]
                if (found / part).exists()
                else [p.name for p in islice(found.iterdir(), 10_000)]
            )
        except (OSError, ValueError):
            return ""
        spelled = {name.lower(): name for name in names}
        near = [name for name in spelled if Path(name).stem == part.lower()]
        if not (near := near or get_close_matches(part.lower(), spelled, n=1, cutoff=0.75)):
            return ""
        found /= spelled[near[0]]
    return f"Did you mean {found}?" if found != path else ""
