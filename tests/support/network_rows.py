"""The rows of tests/data/networks, each of which can run its own setting."""

import csv
import json
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

import precobench as pb
from precobench.loading.discovery import discover

DATA = Path(__file__).parents[1] / "data" / "networks"
NETWORKS = json.loads((DATA / "networks.json").read_text(encoding="utf-8"))
OF_THE_LINK = {"cooperation", "receiver", "power_limit", "power_db", "coherence"}
OF_THE_PRECODER = {"exponent", "kappa", "calibration_blocks"}


@cache
def drop_of(name):
    """Each covariance is a sum over the nodes of a Gauss-Hermite rule in both angles."""
    net = NETWORKS[name]
    nodes, weights = np.polynomial.hermite_e.hermegauss(40)
    azimuths = (
        np.transpose(net["azimuth_deg"])[..., None, None] + net["spread_deg"] * nodes[:, None]
    )
    elevations = np.transpose(net["elevation_deg"])[..., None, None]
    elevations = elevations + net["elevation_spread_deg"] * nodes
    sines = np.sin(np.radians(azimuths)) * np.cos(np.radians(elevations))
    places = np.arange(net["station_antennas"])[:, None]
    steering = np.exp(-1j * np.pi * places * sines.reshape(*sines.shape[:2], 1, -1))
    shares = np.outer(weights, weights).ravel() / weights.sum() ** 2
    gains = 10 ** (np.transpose(net["gain_db"])[..., None, None] / 10)
    factors = steering * np.sqrt(gains * shares)
    return pb.Drop.from_stations(factors, serves=net["serves"], pilot_groups=net["pilot_groups"])


def as_scenario(drop):
    """The scenario's table and its class."""

    class Given(pb.Scenario):
        name = "given"

        def draw(self, rng, index):
            return drop

    return {"name": "given", "antennas": drop.shape[0], "users": drop.shape[1]}, Given


def number_or_text(text):
    return json.loads(text) if text[0].isdigit() else text


class Row(NamedTuple):
    id: str
    scheme: str
    setting: dict
    quantity: str
    value: float
    tolerance: float

    @property
    def is_floor(self):
        return self.quantity.endswith("at least")

    def holds_for(self, found):
        highest = np.inf if self.is_floor else self.value + self.tolerance
        return self.value - self.tolerance <= found <= highest

    def measure(self, seed=0):
        if self.scheme == "none":
            return self._strongest_gain_db(seed)
        net = NETWORKS.get(self.setting.get("network"), {})
        setting, plugins, scenario = net | self.setting, [], {"name": self.setting.get("scenario")}
        if net:
            scenario, *plugins = as_scenario(drop_of(setting["network"]))
        uplink = {"uplink_db": setting["uplink_db"]}
        entry = {"name": self.scheme, "csi": {"name": "tdd"} | uplink}
        entry |= {key: setting[key] for key in OF_THE_PRECODER & setting.keys()}
        entry |= uplink if self.scheme in ("mmse", "p-mmse", "p-rzf") else {}
        link = {"duplex": "tdd"} | {key: setting[key] for key in OF_THE_LINK}
        suite = {"seed": seed, "blocks": setting["blocks"], "scenario": scenario, "link": link}
        suite |= {"precoder": [entry], "drops": setting.get("drops", 1)}
        trials = pb.run(suite, plugins=plugins, workers=0, report=False).trials
        assert set(trials["status"]) == {"ok"}, trials["message"].tolist()
        return trials[self.quantity.split()[0]].mean()

    def _strongest_gain_db(self, seed):
        scenario = discover().scenarios[self.setting["scenario"]].item()
        scenario.setup()
        rng, found = np.random.default_rng(seed), []
        for index in range(self.setting["drops"]):
            factors = scenario.draw(rng, index).beliefs.station_factors
            found.append((abs(factors) ** 2).sum(axis=-1).mean(axis=-1).max(axis=1))
        return np.mean(10 * np.log10(found))


def _read():
    with (DATA / "rows.csv").open(encoding="utf-8", newline="") as file:
        for row in csv.DictReader(file):
            pairs = (word.split("=") for word in row["setting"].split(";")[0].split())
            setting = {key: number_or_text(text) for key, text in pairs}
            numbers = float(row["value"]), float(row["tolerance"])
            yield Row(row["id"], row["scheme"], setting, row["quantity"], *numbers)


ROWS = list(_read())
