"""Put what the drops show into a suite's part of the manifest."""

import warnings
from dataclasses import fields
from typing import Any

from precobench.engine.survey.drawing import Drops, unnoticed
from precobench.suites.dependence import describe_dependence
from precobench.suites.plan import Plan, Point


def note_dependence(suite: dict[str, Any], plan: Plan, drops: int) -> None:
    """Only drops that can run out are looked at: the others are drawn independently."""
    for point, records in _by_scenario(suite, plan):
        if point.extent.drops is None:
            continue
        from precobench.engine.survey.dependence import find_dependence  # SciPy is slow to load

        with unnoticed():
            found = find_dependence(Drops(point, plan.settings.seed).sampled, drops)
        if said := describe_dependence(found, drops):
            warnings.warn(said, stacklevel=1)
            listed = suite.setdefault("dependences", [])
            for record in records:
                record["dependence"] = len(listed)
            listed.append({field.name: getattr(found, field.name) for field in fields(found)})


def _by_scenario(suite: dict[str, Any], plan: Plan) -> list[tuple[Point, list[dict[str, Any]]]]:
    """One point of each scenario, and the records of all its points."""
    found: dict[int, tuple[Point, list[dict[str, Any]]]] = {}
    for point, record in zip(plan.points, suite["points"], strict=True):
        found.setdefault(id(point.scenario), (point, []))[1].append(record)
    return list(found.values())
