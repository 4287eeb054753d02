"""Put a suite's networks into its part of the manifest: their sizes, and one drop for the map."""

import json
from typing import Any

from precobench.engine.survey.drawing import Drops, unnoticed
from precobench.referee.stages.transmit.limits import STATIONS
from precobench.store.database import TRIAL_COLUMNS, Store
from precobench.store.service_map import ServiceMap
from precobench.suites.plan import Plan

_FIRST_DROPS = 3
_MEASURES = 1 + list(TRIAL_COLUMNS).index("measures")


def note_networks(suite: dict[str, Any], plan: Plan, store: Store) -> None:
    """A scenario need not say that it has stations, but their load is on every trial's bill."""
    networks: dict[int, tuple[int, Any]] = {}
    for number in reversed(range(len(plan.points))):
        point = plan.points[number]
        if (key := id(point.scenario)) not in networks:
            with unnoticed():
                drops = Drops(point, plan.settings.seed)
                indices = _with_stations(suite, number, store)
                if found := next(drops.at(indices), None) if indices else None:
                    networks[key] = found[0], found[1].network
        index, network = networks.get(key, (0, None))
        if network:
            suite["points"][number]["stations"] = network.stations
            if "map" not in suite:  # of the last point that has one
                suite["map"] = ServiceMap.of(network, number, index).record()


def _with_stations(suite: dict[str, Any], point: int, store: Store) -> list[int]:
    """Drops on which a trial succeeded, so that none can crash this process."""
    if STATIONS.measure in suite["plugin_metrics"] and suite["points"][point]["stations"] == 1:
        return []
    first = min(_FIRST_DROPS, suite["drops"])
    rows = (row for cell in suite["cells"][point] for row in store.trials(cell, first))
    return sorted({r[0] for r in rows if STATIONS.measure in json.loads(r[_MEASURES] or "{}")})
