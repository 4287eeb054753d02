"""Say why trials that the last run had are computed again."""

import json
from collections.abc import Iterator, Mapping
from typing import Any

from precobench.store.database import Store, decoding

_MOST_NAMED = 3
_OF_THE_KEY = "the code, a value that it uses or an input has changed"


def explanations(manifest: dict[str, Any], store: Store, new: Mapping[int, str]) -> Iterator[str]:
    """One line for each reason.

    Args:
        manifest: This run's, which the store does not hold yet.
        new: For each cell that has no trials yet, by its id, the reason if one is known.
    """
    if not (new and store.count_runs()):
        return
    with decoding("the record of the last run"):
        asked_before = {asked for asked, _, _ in _cells(store.manifest())}
    labels: dict[str, dict[str, None]] = {}
    for asked, label, cell in _cells(manifest):
        if cell in new and (reason := new[cell] or _OF_THE_KEY * (asked in asked_before)):
            labels.setdefault(reason, {})[label] = None
    for reason, its in labels.items():
        more = f" and {len(its) - _MOST_NAMED} more" * (len(its) > _MOST_NAMED)
        comma = "; " if any("," in label for label in its) else ", "
        yield f"Computing {comma.join(list(its)[:_MOST_NAMED])}{more} again: {reason}."


def _cells(manifest: dict[str, Any]) -> Iterator[tuple[tuple[str, ...], str, int]]:
    """What the suite asked for in each, its entry's label, and its id."""
    for suite in manifest["suites"]:
        top = _written(suite, "seed", "blocks", "scoring", "metrics", "plugin_metrics")
        entries = [
            (_written(entry, "precoder", "parameters", "csi"), entry["label"])
            for entry in suite["entries"]
        ]
        for point, cells in zip(suite["points"], suite["cells"], strict=True):
            where = _written(point, "scenario", "link", "uplink")
            for (entry, label), cell in zip(entries, cells, strict=True):
                yield (top, where, entry), label, cell


def _written(record: dict[str, Any], *keys: str) -> str:
    return json.dumps([record.get(key) for key in keys], sort_keys=True)
