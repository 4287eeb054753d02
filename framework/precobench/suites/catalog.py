"""The precoders, scenarios and suites that a suite may name."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Generic, TypeVar

from precobench.contracts.claims import Claim
from precobench.contracts.errors import suggest
from precobench.contracts.feedback import CSIScheme
from precobench.contracts.hooks import PROJECT
from precobench.contracts.metrics import Metric
from precobench.contracts.precoders import Precoder
from precobench.contracts.scenarios import Scenario

Item = TypeVar("Item")


@dataclass(frozen=True)
class Origin:
    """Where a plugin came from. An `explicit` one was passed to this call."""

    name: str
    version: str = ""
    explicit: bool = False


@dataclass(frozen=True)
class Listed(Generic[Item]):
    item: Item
    origin: Origin


@dataclass(frozen=True)
class Problem:
    """A plugin, or a part of one, that could not be used."""

    origin: Origin
    message: str

    def __str__(self) -> str:
        return f"{self.origin.name}: {self.message}"


@dataclass
class Catalog:
    """`asked_for` has the names of installed plugins that this call was given.

    `sum_capacity` is the built-in bound, which is kept even where a plugin takes its name.
    """

    precoders: dict[str, Listed[type[Precoder]]] = field(default_factory=dict)
    schemes: dict[str, Listed[type[CSIScheme]]] = field(default_factory=dict)
    scenarios: dict[str, Listed[type[Scenario]]] = field(default_factory=dict)
    metrics: dict[str, Listed[type[Metric]]] = field(default_factory=dict)
    suites: dict[str, Listed[Path]] = field(default_factory=dict)
    judges: dict[str, Callable[[Any], Iterable[Claim]]] = field(default_factory=dict)
    problems: list[Problem] = field(default_factory=list)
    asked_for: list[str] = field(default_factory=list)
    sum_capacity: type[Precoder] | None = None

    def classes(self) -> list[tuple[str, Listed[Any]]]:
        """The precoders, the CSI schemes, the scenarios and the metrics."""
        kinds = (self.precoders, self.schemes, self.scenarios, self.metrics)
        return [item for kind in kinds for item in kind.items()]

    def is_built_in(self, precoder: Precoder, scheme: CSIScheme | None) -> bool:
        origins = [self.precoders[precoder.name].origin]
        origins += [self.schemes[scheme.name].origin] if scheme else []
        return all(origin.name == PROJECT for origin in origins)

    def not_found(self, what: str, name: object, choices: Iterable[str]) -> str:
        """Why `name` is unknown: a near spelling, and any plugin that might have held it."""
        lines = [f"unknown {what} {name!r}. {suggest(name, choices)}"]
        if what in ("precoder", "CSI scheme", "scenario", "metric"):
            lines[0] += " One of your own needs --plugin FILE."
        lines += [f"A plugin could not be used. {problem}" for problem in self.problems]
        return "\n".join(lines)
