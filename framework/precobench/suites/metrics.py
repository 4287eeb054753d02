"""A suite's `metrics` and `rank_by`: the harness's own, and those of plugins."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from precobench.contracts.metrics import Metric
from precobench.suites.catalog import Catalog
from precobench.suites.document import Document
from precobench.suites.settings import METRICS, METRICS_ADDED
from precobench.suites.sweeps import as_list, expand

_OF_THE_HARNESS = (*METRICS, *METRICS_ADDED)


class Measured(NamedTuple):
    names: list[str]
    rank_by: str
    plugins: list[Metric]


def metrics_of(document: Document, catalog: Catalog) -> Measured:
    """Each is a name, or a table with its parameters. What ranks need not be listed too."""
    listed = as_list(document.tables.get("metrics", "sum_rate"), words=True)
    is_weighted = bool(as_list(document.tables["link"].get("weights", ())))
    rank_by = document.tables.get("rank_by", "weighted_sum_rate" if is_weighted else "sum_rate")
    asked = [("metrics", each) for each in listed + ["weighted_sum_rate"] * is_weighted]
    found: dict[str, Metric | None] = {}
    for key, written in asked if rank_by == "sum_rate" else [*asked, ("rank_by", rank_by)]:
        table = dict(written) if isinstance(written, Mapping) else {"name": written}
        name = table.pop("name", "")
        if not isinstance(name, str) or name not in (*_OF_THE_HARNESS, *catalog.metrics):
            valid = [*_OF_THE_HARNESS, *catalog.metrics]
            raise document.error(catalog.not_found("metric", name, valid), key=key)
        if table and (name in found or name in _OF_THE_HARNESS):
            cause = "is listed twice" if name in found else "takes no parameters"
            raise document.error(f"the metric {name} {cause}.", key=key)
        if name not in found:
            found[name] = _built(name, table, key, document, catalog)
    ranking = rank_by["name"] if isinstance(rank_by, Mapping) else rank_by
    return Measured(list(found), ranking, [each for each in found.values() if each])


def _built(
    name: str, values: dict[str, Any], key: str, document: Document, catalog: Catalog
) -> Metric | None:
    if name in _OF_THE_HARNESS:
        return None
    first, *others = expand(catalog.metrics[name].item, values, document, "")
    if others:
        raise document.error(f"a parameter of the metric {name} cannot be swept.", key=key)
    return first.built
