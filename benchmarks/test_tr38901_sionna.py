"""What the stored statistics do not cover, beside Sionna itself: other panels and carriers, a
tilt, path loss, indoor users, the chance of a line of sight, and CDL-B and CDL-E.

Both sides draw one wideband channel for each user, and a Kolmogorov–Smirnov test compares them.
Below 6 GHz Sionna has only the legacy walls in town, and by default its rural users sit in cars.
"""

import numpy as np
import pytest
from scipy.stats import ks_2samp

from precobench_plugins.scenarios.panels.antennas import Antenna
from precobench_plugins.scenarios.panels.rays import line_of_sight
from precobench_plugins.scenarios.tr38901.cdl import CDL
from precobench_plugins.scenarios.tr38901.system import TR38901
from precobench_plugins.scenarios.tr38901.wideband import frequency_response

sionna = pytest.importorskip("sionna.phy.channel.tr38901")
torch = pytest.importorskip("torch")

USERS, OFFSETS_HZ = 3000, 1e6 * np.arange(-8, 9)
CASES = [
    {"model": "uma", "carrier_ghz": 28, "rows": 4, "columns": 2, "downtilt_deg": 12},
    {"model": "uma", "indoor": 1, "carrier_ghz": 7, "columns": 2, "max_distance_m": 900},
    {"model": "uma", "indoor": 1, "building_loss": "legacy", "rows": 2, "columns": 2},
    {"model": "umi", "carrier_ghz": 60, "rows": 1, "columns": 8, "max_distance_m": 400},
    {"model": "umi", "indoor": 1, "building_loss": "high", "carrier_ghz": 10, "columns": 2},
    {"model": "rma", "carrier_ghz": 0.7, "polarizations": 1, "columns": 3, "max_distance_m": 4000},
    {"model": "rma", "indoor": 1, "rows": 2, "columns": 3, "bs_height_m": 60},
]


def arrays(scenario):
    common = {"carrier_frequency": 1e9 * scenario.carrier_ghz, "precision": "double"}
    polarization = ("dual", "cross") if scenario.polarizations == 2 else ("single", "V")
    return common | {
        "ut_array": sionna.PanelArray(1, 1, "single", "V", "omni", **common),
        "bs_array": sionna.PanelArray(
            scenario.rows, scenario.columns, *polarization, "38.901", **common
        ),
        "direction": "downlink",
    }


def ours(scenario, rays, rng):
    ends = scenario._station, Antenna.of_user(1)
    phases = rng.uniform(-np.pi, np.pi, (*rays[0].powers.shape, 2, 2))
    scattered = frequency_response(rays[0], phases, *ends, OFFSETS_HZ)[:, :, 0]
    return scattered + line_of_sight(rays[1], *ends).conj().mT


def theirs(coefficients, delays):
    turns = np.exp(-2j * np.pi * OFFSETS_HZ[:, None] * delays.numpy().reshape(len(delays), 1, -1))
    return turns @ coefficients.numpy().reshape(len(delays), -1, turns.shape[-1]).mT


def assert_alike(*sides):
    def metrics(response):
        shares = np.linalg.eigvalsh(response @ response.conj().mT)[:, ::-1].cumsum(axis=1)
        likeness = abs(np.vecdot(response[:, 1:], response[:, :-1]).sum(axis=1)) / shares[:, -1]
        return shares[:, -1], shares[:, 0] / shares[:, -1], shares[:, 2] / shares[:, -1], likeness

    p_values = [ks_2samp(*pair).pvalue for pair in zip(*map(metrics, sides), strict=True)]
    print("p for the gain, the top 1 and 3 modes and the coherence:", np.round(p_values, 3))
    assert min(p_values) > 1e-3


@pytest.mark.parametrize("case", CASES, ids=str)
def test_cells(case):
    (scenario := TR38901(normalize=False, **case)).setup()
    rng, found = np.random.default_rng(0), []
    walls = (
        {}
        if scenario.model == "rma"
        else {"o2i_model": scenario.building_loss.replace("legacy", "low")}
    )
    no_cars = {"in_car": torch.zeros((250, 1), dtype=torch.bool)} if scenario.model == "rma" else {}
    cls = {"uma": sionna.UMa, "umi": sionna.UMi, "rma": sionna.RMa}[scenario.model]
    model, batch = cls(**walls, **arrays(scenario)), 250
    zeros = torch.zeros((batch, 1, 3), dtype=torch.float64)
    for _ in range(USERS // batch):
        at = scenario.places(batch, rng)
        ground = at.distance * np.exp(1j * at.azimuth)
        model.set_topology(
            torch.tensor(np.stack([ground.real, ground.imag, at.height], axis=-1)[:, None]),
            zeros + torch.tensor([0, 0, at.station_height]),
            zeros,
            zeros + torch.tensor([0, np.radians(scenario.downtilt_deg), 0]),
            zeros,
            torch.tensor(at.is_indoors[:, None]),
            **no_cars,
        )
        found.append(theirs(*model(1, 1.0)))
    assert_alike(
        ours(scenario, scenario.rays(scenario.places(USERS, rng), rng), rng), np.concatenate(found)
    )


@pytest.mark.parametrize("name", "be")
def test_delay_lines(name):
    (scenario := CDL(model=name, rows=2, columns=3)).setup()
    rng, facing = np.random.default_rng(0), torch.zeros(3, dtype=torch.float64)
    model = sionna.CDL(name.upper(), 300e-9, ut_orientation=facing, **arrays(scenario))
    assert_alike(
        ours(scenario, scenario.rays(np.zeros(USERS), rng), rng), theirs(*model(USERS, 1, 1.0))
    )
