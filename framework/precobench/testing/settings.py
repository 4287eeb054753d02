"""Share `--set` among the plugins that are checked, as a run shares it among a suite's tables."""

import itertools
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from precobench.contracts.errors import InputError, suggest
from precobench.contracts.feedback import CSIScheme
from precobench.contracts.gain import with_gain
from precobench.contracts.metrics import Metric
from precobench.contracts.parameters import ParameterError, declared_parameters
from precobench.contracts.precoders import CSIPrecoder, Precoder
from precobench.contracts.scenarios import Scenario
from precobench.suites.catalog import Catalog
from precobench.suites.labels import describe_point
from precobench.suites.schemes import OF_THE_HARNESS, csi_tables
from precobench.suites.sweeps import as_list, options_of

_TABLES = {Precoder: "precoder", Scenario: "scenario", CSIScheme: "csi", Metric: "metric"}


class Subject(NamedTuple):
    """A plugin to check, and a precoder's CSI scheme. `name` has the values that are swept."""

    name: str
    plugin: Any
    scheme: CSIScheme | None = None


def subjects(classes: list[Any], settings: Mapping[str, Any], catalog: Catalog) -> list[Subject]:
    """One for each combination of a plugin's lists. A key that applies nowhere is refused."""
    shared, found = _Shared(settings), list[Subject]()
    is_gain_taken = any("gain" in declared_parameters(cls) for cls in classes)
    for cls in classes:
        asks = {"scenario.gain", f"{cls.name}.gain", *["gain"] * (not is_gain_taken)}
        is_scaled = issubclass(cls, Scenario) and asks & settings.keys()
        try:
            found += _subjects(with_gain(cls) if is_scaled else cls, shared, catalog)
        except ParameterError as error:
            raise InputError(f"{cls.name}: {error} Give parameters with --set key=value.") from None
    for key in (key for key in settings if key not in shared.used and classes):
        valid = {each for each in shared.known if ("." in each) == ("." in key)}
        raise InputError(f"--set: unknown key {key!r}. {suggest(key, valid)}".strip())
    return found


class _Shared:
    def __init__(self, settings: Mapping[str, Any]) -> None:
        self._settings, self.used, self.known = settings, set[str](), set[str]()

    def values_for(self, cls: Any, taken: tuple[str, ...] = ()) -> dict[str, Any]:
        """The most specific key wins. A bare one is not for the names that are `taken`."""
        table = next(name for kind, name in _TABLES.items() if issubclass(cls, kind))
        values = {}
        for name in declared_parameters(cls):
            for key in (*[name] * (name not in taken), f"{table}.{name}", f"{cls.name}.{name}"):
                self.known.add(key)
                if key in self._settings:
                    values[name] = self._settings[key]
                    self.used.add(key)
        return values


def _subjects(cls: Any, shared: _Shared, catalog: Catalog) -> Iterator[Subject]:
    values = shared.values_for(cls)
    if not issubclass(cls, CSIPrecoder):
        yield from (_named(built, None, swept) for built, swept in _variants(cls, values))
        return
    declared = declared_parameters(cls)
    tables = csi_tables(values.get("csi", declared["csi"].field.default))
    if not tables or not all(isinstance(table, Mapping) and "name" in table for table in tables):
        raise ParameterError('csi takes a name, or a table such as { name = "lmmse", bits = 16 }.')
    sources = [(str(name), table) for table in tables for name in as_list(table["name"])]
    for name, table in sources:
        schemes: list[tuple[Any, dict[str, Any]]] = [(None, {})]
        if name not in OF_THE_HARNESS:
            if name not in catalog.schemes:
                raise InputError(catalog.not_found("CSI scheme", name, catalog.schemes))
            kind, own = catalog.schemes[name].item, {k: v for k, v in table.items() if k != "name"}
            schemes = _variants(kind, own | shared.values_for(kind, taken=tuple(declared)))
        for built, swept in _variants(cls, values | {"csi": name}):
            for scheme, its in schemes:
                yield _named(built, scheme, {"csi": name} if len(sources) > 1 else {}, swept, its)


def _variants(cls: Any, values: dict[str, Any]) -> list[tuple[Any, dict[str, Any]]]:
    declared = declared_parameters(cls)
    options = {key: options_of(key, value, declared.get(key)) for key, value in values.items()}
    chosen = (
        dict(zip(options, each, strict=True)) for each in itertools.product(*options.values())
    )
    return [(cls(**own), {k: v for k, v in own.items() if len(options[k]) > 1}) for own in chosen]


def _named(plugin: Any, scheme: CSIScheme | None, *swept: dict[str, Any]) -> Subject:
    where = ", ".join(describe_point(each) for each in swept if each)
    return Subject(f"{plugin.name} ({where})" if where else plugin.name, plugin, scheme)
