"""From `[[precoder]]` tables to labelled entries."""

import re
from typing import Any

from precobench.contracts.errors import suggest
from precobench.contracts.parameters import declared_parameters, unknown_key, values_of
from precobench.contracts.precoders import Precoder
from precobench.suites.catalog import Catalog
from precobench.suites.document import Document
from precobench.suites.labels import differing_keys, full_label
from precobench.suites.plan import Entry
from precobench.suites.sweeps import Variant, as_list, expand


def build_entries(document: Document, catalog: Catalog) -> list[Entry]:
    found: list[tuple[int, str, Variant[Precoder]]] = []
    for number, table in enumerate(document.tables["precoder"]):
        label = table.get("label", "")
        if not isinstance(label, str) or not re.fullmatch(r"[^\x00-\x1f\x7f-\x9f]{0,120}", label):
            message = "label must be one line of text, at most 120 characters."
            raise document.error(message, "precoder", "label", number)
        variants = _expand_table(table, number, document, catalog)
        found += [(number, label.strip(), variant) for variant in variants]
    if not found:
        raise document.error('it names no precoder. Add [[precoder]] with name = "slnr", say.')

    swept = dict.fromkeys(key for _, _, variant in found for key in variant.swept)
    namesakes: dict[tuple[str, str], list[dict[str, Any]]] = {}
    for _, label, variant in found:
        namesakes.setdefault((variant.built.name, label), []).append(_values(variant))
    differing = {group: differing_keys(rows) for group, rows in namesakes.items()}
    entries: dict[str, Entry] = {}
    for number, label, variant in found:
        name, values = variant.built.name, _values(variant)
        full = full_label(label or name, values, differing[name, label])
        if full in entries:
            message = f"{full!r} is already in the suite. Remove one, or give it its own label."
            raise document.error(message, "precoder", "label", number)
        entries[full] = Entry(
            precoder=variant.built,
            label=full,
            family=label or name,
            swept={key: values[key] for key in swept if key in values},
        )
    return list(entries.values())


def _expand_table(
    table: dict[str, Any], number: int, document: Document, catalog: Catalog
) -> list[Variant[Precoder]]:
    variants = []
    for name in named(table, "precoder", document, catalog, number):
        cls = catalog.precoders[name].item
        valid = ["name", "label", *declared_parameters(cls)]
        for key in table:
            if key not in valid:
                message = f"{name} has no key {key!r}. {unknown_key(cls, key, valid)}"
                raise document.error(message, "precoder", key, number)
        values = {key: value for key, value in table.items() if key not in ("name", "label")}
        variants += expand(cls, values, document, "precoder", number)
    return variants


def named(
    table: dict[str, Any], what: str, document: Document, catalog: Catalog, number: int = 0
) -> list[str]:
    """The registered precoders or scenarios that a table names."""
    listed = catalog.precoders if what == "precoder" else catalog.scenarios
    names = as_list(table.get("name", []))
    if not names:
        slip = next((key for key in table if suggest(key, ["name"]).startswith("Did")), "")
        hint = f"Did you mean 'name' for {slip!r}?" if slip else suggest("", listed)
        raise document.error(f"the {what} needs a name. {hint}", what, slip, number)
    for name in names:
        if not isinstance(name, str) or name not in listed:
            raise document.error(catalog.not_found(what, name, listed), what, "name", number)
    return names


def _values(variant: Variant[Precoder]) -> dict[str, Any]:
    return values_of(variant.built) | variant.swept
