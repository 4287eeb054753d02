"""A precoder's `csi` key: a bare name, a table, or a list of either."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from precobench.contracts.errors import suggest
from precobench.contracts.feedback import CSIScheme
from precobench.contracts.parameters import declared_parameters, unknown_key
from precobench.suites.catalog import Catalog
from precobench.suites.document import Document
from precobench.suites.sweeps import as_list, expand

OF_THE_HARNESS = ("perfect", "trained")


class Source(NamedTuple):
    """Where an entry's CSI comes from. The harness's own two need no scheme."""

    name: str
    scheme: CSIScheme | None
    swept: dict[str, Any]


def takes_schemes(precoder: type) -> bool:
    return declared_parameters(precoder)["csi"].choices != ["perfect"]


def csi_tables(value: Any) -> list[Any]:
    """Each as a table with a name, as far as it can be made one."""
    given = as_list(value, words=True)
    return [{"name": each} if isinstance(each, str) else each for each in given]


def csi_sources(value: Any, document: Document, catalog: Catalog, number: int) -> list[Source]:
    def refuse(message: str) -> Exception:
        return document.error(message, "precoder", "csi", number)

    sources = []
    for table in csi_tables(value) or [None]:
        if not isinstance(table, Mapping) or not as_list(table.get("name", [])):
            raise refuse('csi takes a name, or a table such as { name = "lmmse", bits = 16 }.')
        values = {key: each for key, each in table.items() if key != "name"}
        for name in as_list(table["name"]):
            if name in OF_THE_HARNESS:
                if values:
                    raise refuse(f"csi = {name!r} takes no parameters, such as {min(values)!r}.")
                sources.append(Source(name, None, {}))
            elif isinstance(name, str) and name in catalog.schemes:
                cls = catalog.schemes[name].item
                for key in (key for key in values if key not in declared_parameters(cls)):
                    message = f"{name} has no key {key!r}. {_advice(cls, key, catalog)}"
                    raise document.error(message, "precoder", key, number)
                variants = expand(cls, values, document, "precoder", number)
                sources += [Source(name, each.built, each.swept) for each in variants]
            else:
                raise refuse(
                    catalog.not_found("CSI scheme", name, [*OF_THE_HARNESS, *catalog.schemes])
                )
    return sources


def _advice(cls: type, key: str, catalog: Catalog) -> str:
    valid = declared_parameters(cls)
    owners = [name for name, its in catalog.schemes.items() if key in declared_parameters(its.item)]
    if owners and not hasattr(cls, key):
        return f"It is a key of {', '.join(sorted(owners))}. {suggest('', valid)}"
    return unknown_key(cls, key, valid)


def inside_csi(key: str, csi: Any, catalog: Catalog) -> str:
    """Advice for a key beside `csi` that one of its schemes takes, or else nothing."""
    for table in csi_tables(csi):
        for name in as_list(table.get("name")) if isinstance(table, Mapping) else ():
            if key in scheme_parameters({"name": name}, catalog):
                return f'It belongs inside csi: csi = {{ name = "{name}", {key} = ... }}'
    return ""


def scheme_parameters(table: Any, catalog: Catalog) -> list[str]:
    names = as_list(table.get("name")) if isinstance(table, Mapping) else []
    known = [catalog.schemes[name].item for name in map(str, names) if name in catalog.schemes]
    return [key for cls in known for key in declared_parameters(cls)]
