"""Who serves whom in one drop: a map or, for a drop without places, a matrix."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from precobench.physics.shapes import RealArray
from precobench.reports.figures.chart import Chart
from precobench.reports.statistics.data import SuiteData
from precobench.store.service_map import ServiceMap
from precobench.suites.spoken import counted, spoken_place

_MOST_LINES = 1500  # more are a grey mass
_PICKED = 3
_MOST_CELLS = 200  # along one side of the matrix


def service_chart(suite: SuiteData) -> Iterator[Chart]:
    if "map" not in suite.record:
        return
    found = ServiceMap.read(suite.record["map"])
    has_places = found.station_places is not None and found.user_places is not None
    data, options, said = (_map if has_places else _matrix)(found)
    point, (stations, users) = suite.points[found.point], found.serves.shape
    swept = point["swept"].items()
    where = spoken_place({k: v for k, v in swept if k.rpartition(".")[2] not in point["link"]})
    which = f"drop {found.drop}" if found.drop else "the first drop"
    sizes = f"{counted(stations, 'station')} and {counted(users, 'user')}"
    caption = [f"Who serves whom in {which}{f' ({where})' * bool(where)}, with {sizes}."]
    caption += ["Every station serves every user." * bool(found.serves.all()), *said]
    yield Chart(
        suite=suite.name,
        section="patterns",
        form="service-map" if has_places else "service-matrix",
        name="who-serves-whom",
        caption=" ".join(filter(None, caption)),
        data=data,
        options=options,
    )


def _map(found: ServiceMap) -> tuple[pd.DataFrame, dict[str, Any], list[str]]:
    """A link starts at its user, and `dx` and `dy` lead to its station by the shortest way."""
    side, serves = found.wraps_at, found.serves & ~found.serves.all()
    stations, users = (
        np.mod(each, side) if side else np.array(each)
        for each in (found.station_places, found.user_places)
    )
    picked = _far_apart(users, serves, side) if serves.sum(axis=0).max() > 1 else []
    said = []
    if serves.sum() > _MOST_LINES:
        picked = picked or _far_apart(users, serves, side)
        serves = serves & np.isin(np.arange(len(users)), picked)
        said.append(f"Lines join only {counted(len(picked), 'user')} to their stations.")
    elif serves.any():
        coloured = f", in colour for {counted(len(picked), 'user')}" * bool(picked)
        said.append(f"Lines join each user to the stations that serve it{coloured}.")
    if side:
        said.append("The area wraps around, so what leaves at one edge comes in at the other.")
    sender, user = np.nonzero(serves)
    dx, dy = _shortest(stations[sender] - users[user], side).T
    rows = (
        {"what": "link", "station": sender, "user": user, "dx": dx, "dy": dy} | _xy(users[user]),
        {"what": "station", "station": np.arange(len(stations))} | _xy(stations),
        {"what": "user", "user": np.arange(len(users))} | _xy(users),
    )
    data = pd.concat(map(pd.DataFrame, rows), ignore_index=True)
    data = data.astype({"station": "Int64", "user": "Int64"}).round(3)
    return data, {"side": side, "picked": picked}, said


def _xy(places: RealArray) -> dict[str, RealArray]:
    return {"x": places[:, 0], "y": places[:, 1]}


def _shortest(steps: RealArray, side: float | None) -> RealArray:
    return steps - side * np.round(steps / side) if side else steps


def _far_apart(users: RealArray, serves: Any, side: float | None) -> list[int]:
    """Served users, from the one nearest the middle, so that their lines seldom cross."""
    served = np.flatnonzero(serves.any(axis=0))
    places = users[served]
    chosen = [np.linalg.norm(places - places.mean(axis=0), axis=1).argmin()]
    for _ in range(_PICKED - 1):
        apart = np.linalg.norm(_shortest(places[:, None] - places[chosen], side), axis=-1)
        chosen.append(apart.min(axis=1).argmax())
    return list(dict.fromkeys(served[chosen].tolist()))


def _matrix(found: ServiceMap) -> tuple[pd.DataFrame, dict[str, Any], list[str]]:
    """In a large network, a cell stands for several neighbours by number."""
    steps = [math.ceil(count / _MOST_CELLS) for count in found.serves.shape]
    table = pd.DataFrame(found.serves)
    for step in steps:
        table = table.groupby(table.index // step * step).mean().T
    data = table.rename_axis("station").reset_index().melt("station", None, "user", "serves")
    said = "A dark cell is a station that serves a user."
    if steps != [1, 1]:
        sizes = f"{counted(steps[0], 'station')} by {counted(steps[1], 'user')}"
        said = f"A cell is {sizes}, and is darker where more of them are joined."
    return data, {}, [said]
