"""A list sweeps: one table becomes many configured objects."""

import itertools
import math
from collections.abc import Mapping
from contextlib import nullcontext
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, Generic, TypeVar

import numpy as np

from precobench.contracts.clean_start import repeatably
from precobench.contracts.errors import InputError, suggest_path
from precobench.contracts.parameters import (
    Configurable,
    Parameter,
    ParameterError,
    declared_parameters,
    map_paths,
    values_of,
)
from precobench.suites.document import Document
from precobench.suites.limits import MAX_CELLS

Value = TypeVar("Value")
Built = TypeVar("Built", bound=Configurable)


@dataclass(frozen=True)
class Variant(Generic[Value]):
    """One combination of a table's lists, and the value that each swept key has in it."""

    built: Value
    swept: dict[str, Any]


def as_list(value: Any, *, words: bool = False) -> list[Any]:
    """With `words`, text such as "a,b" is a list too, as `--set` leaves it."""
    if words and isinstance(value, str):
        return [word.strip() for word in value.split(",")]
    if isinstance(value, np.ndarray):
        value = value.tolist()
    return list(value) if isinstance(value, list | tuple | range) else [value]


def expand(
    cls: type[Built], values: Mapping[str, Any], document: Document, table: str, number: int = 0
) -> list[Variant[Built]]:
    """Every combination of the lists in `values`, validated."""
    declared = declared_parameters(cls)
    try:
        options = {key: options_of(key, value, declared.get(key)) for key, value in values.items()}
        swept = [key for key in options if len(options[key]) > 1]
        if (count := math.prod(map(len, options.values()))) > MAX_CELLS:
            raise InputError(f"the lists make {count:,} combinations; the limit is {MAX_CELLS:,}.")
        variants = []
        for combination in itertools.product(*options.values()):
            written = dict(zip(options, combination, strict=True))
            with nullcontext() if cls.__init__ is Configurable.__init__ else repeatably("init"):
                built = cls(**written)
            locate_files(built, document, table)
            shown = {key: getattr(built, key) for key in swept}
            shown |= {key: str(written[key]) for key in swept if declared[key].takes_path}
            variants.append(Variant(built, shown))
    except InputError as error:
        raise document.error(str(error), table, getattr(error, "key", ""), number) from None
    except Exception as error:  # a plugin's own __init__
        raise document.error(f"{cls.__name__} raised {error!r}", table, "", number) from None
    return variants


def options_of(key: str, value: Any, declared: Parameter | None) -> list[Any]:
    """The values that a key is swept over, or its one value."""
    if declared is not None and declared.field.annotation is np.ndarray:
        return [value]
    options = as_list(value, words=declared is not None and bool(declared.choices))
    if declared is not None and declared.takes_list:
        return _options_of_a_list(value, options, declared)
    if not options:
        raise ParameterError(f"{key} is an empty list.", key)
    seen = set()
    for option in options:
        identity = option if isinstance(option, int | float) else repr(option)
        if identity in seen:
            raise ParameterError(f"{key} lists {option!r} twice.", key)
        seen.add(identity)
    return options


def _options_of_a_list(value: Any, items: list[Any], declared: Parameter) -> list[Any]:
    """A parameter may take a word or a number too. A list sweeps it unless it is a value itself."""
    is_single = not isinstance(value, list | tuple | range | np.ndarray)
    if is_single and declared.accepts(value):
        return [value]
    has_lists = any(isinstance(item, list | tuple) for item in items)
    is_sweep = bool(items) and all(map(declared.accepts, items))
    if declared.accepts(items) and not (has_lists and is_sweep):
        return [items]
    has_words = bool(declared.choices) and any(isinstance(item, str) for item in items)
    return items if is_sweep or has_lists or has_words else [items]


def locate_files(built: Configurable, document: Document, table: str) -> None:
    for key, value in values_of(built).items():
        folder = Path.cwd() if (table, key) in document.overridden else document.folder
        vars(built)[key] = map_paths(value, partial(_locate, folder, key))


def _locate(folder: Path, key: str, written: Path) -> Path:
    path = folder / written.expanduser()
    if not path.exists():  # a suite written on Windows
        path = folder / str(written).replace("\\", "/")
    if not path.exists():
        raise ParameterError(f"{key}: there is no {path}. {suggest_path(path)}".strip(), key)
    return path.resolve()
