"""What a report says of cooperation, the power limit and the receiver, and of networks' users."""

from typing import Any

import numpy as np

from precobench.contracts.link import LinkKeys
from precobench.referee.stages.transmit.limits import STATIONS
from precobench.reports.statistics.data import CellData, SuiteData
from precobench.reports.statistics.resources import resources
from precobench.reports.wording import listed, number
from precobench.suites.spoken import counted, setting

_DEFAULTS = {key: getattr(LinkKeys(), key) for key in ("cooperation", "receiver", "power_limit")}
_FEW_BLOCKS = 100
LOW_SHARE = 0.05


def is_network(suite: SuiteData, point: int) -> bool:
    """An unfinished run has not looked at its drops, but its trials show it too."""
    if suite.points[point].get("stations", 1) > 1:
        return True
    is_ours = STATIONS.measure not in suite.record.get("plugin_metrics", ())
    return is_ours and any(STATIONS.measure in cell.values for cell in suite.cells[point])


def has_network(suite: SuiteData) -> bool:
    return any(is_network(suite, point) for point in range(len(suite.points)))


def fifth_percentile(cell: CellData) -> float:
    """Of the users' rates, pooled over the drops."""
    return float(np.quantile(cell.user_rates, LOW_SHARE)) if len(cell.scored) else np.nan


def low_rate(cell: CellData) -> str:
    """The same as text. Users that are switched off get 0, and not an iteration's last dust."""
    return number(round(fifth_percentile(cell), 4))


def values_of(suite: SuiteData, key: str) -> set[str]:
    return {point["link"].get(key, _DEFAULTS[key]) for point in suite.points}


def _in_use(suite: SuiteData) -> list[str]:
    if has_network(suite):
        return list(_DEFAULTS)
    return [k for k in ("receiver", "power_limit") if values_of(suite, k) != {_DEFAULTS[k]}]


def without_unused(table: dict[str, Any], name: str, suite: SuiteData) -> dict[str, Any]:
    """One of a point's tables, as its reader should see it."""
    unused = _DEFAULTS.keys() - _in_use(suite) if name == "link" else ()
    return {key: value for key, value in table.items() if key not in unused}


def conditions(suites: list[SuiteData]) -> str:
    """Sentences that name each once. One that is swept is left to the places that name it."""
    said = [
        [setting(key, *values) for key in _in_use(s) if len(values := values_of(s, key)) == 1]
        for s in suites
    ]
    shared = [words for words in said[0] if all(words in each for each in said)]
    homes: dict[str, list[str]] = {}
    for suite, each in zip(suites, said, strict=True):
        if own := [words for words in each if words not in shared]:
            homes.setdefault(listed(own, 3), []).append(f"“{suite.title}”")
    sentences = [f"With {listed(shared, 3)}."] if shared else []
    sentences += [f"In {listed(names, len(names))}, with {own}." for own, names in homes.items()]
    return " ".join(sentences)


def hardening_notes(suite: SuiteData) -> list[str]:
    return [*_of_few_blocks(suite), *_of_lost_phase(suite)]


def _of_lost_phase(suite: SuiteData) -> list[str]:
    names = dict.fromkeys(
        suite.layout.names[entry["label"]]
        for point, entry, cell in suite.each()
        if point["link"].get("receiver") == "hardening" and 0 < resources(entry, cell).bits < np.inf
    )
    if not names:
        return []
    return [
        "Feedback that drops the channel's phase leaves no mean gain, so it scores about 0 under "
        f"the hardening bound. Quantised feedback is used by {listed(list(names), 3)}."
    ]


def _of_few_blocks(suite: SuiteData) -> list[str]:
    counts = [cell.values.get("hardening blocks", np.inf) for *_, cell in suite.each()]
    if (fewest := min(np.nanmin(each) for each in counts)) >= _FEW_BLOCKS:
        return []
    return [
        f"The hardening bound takes its means over only {counted(int(fewest), 'block')} of a drop. "
        f"Under {_FEW_BLOCKS} it can be off by several percent or more, and more drops do not "
        "help. A drop needs about 500 scored blocks."
    ]


def power_notes(suite: SuiteData) -> list[str]:
    """How the harness sets the powers, where that is more than sharing out P in each block."""
    ways = values_of(suite, "cooperation") if has_network(suite) else set()
    said = {
        "Each of the L stations may radiate P/L.": bool(ways),
        "Centrally, a normalised beam's power is divided by the highest load among its own "
        "stations, be that above 1 or below.": "central" in ways,
        "Locally, a station knows only its own antennas, and design times are summed over the "
        "stations.": "local" in ways,
        "A limit on average scales a beam by one number for the whole drop, so single blocks may "
        "pass it.": "average" in values_of(suite, "power_limit"),
    }
    return [note for note, applies in said.items() if applies]
