"""64-port UMa links beside Sionna's, on one thread, and memory over many drops."""

import time
import tracemalloc

import numpy as np
import pytest

from precobench.physics.fading import draw_blocks
from precobench_plugins.scenarios.panels.antennas import Antenna
from precobench_plugins.scenarios.panels.rays import covariances, line_of_sight, ray_factors
from precobench_plugins.scenarios.tr38901.system import TR38901
from precobench_plugins.scenarios.tr38901.wideband import cluster_coefficients

USER = Antenna.of_user(1)


def ready(**parameters):
    scenario = TR38901(**parameters)
    scenario.setup()
    return scenario


def sionna_links(los, drops, precision):
    """A function that draws new geometry and one impulse response for 8 users in each drop."""
    torch = pytest.importorskip("torch")
    tr38901 = pytest.importorskip("sionna.phy.channel.tr38901")
    torch.set_num_threads(1)
    common = {"carrier_frequency": 3.5e9, "precision": precision}
    model = tr38901.UMa(
        o2i_model="low",
        ut_array=tr38901.PanelArray(1, 1, "single", "V", "omni", **common),
        bs_array=tr38901.PanelArray(4, 8, "dual", "cross", "38.901", **common),
        direction="downlink",
        enable_pathloss=False,
        enable_shadow_fading=False,
        **common,
    )
    rng, real = np.random.default_rng(0), torch.float64 if precision == "double" else torch.float32
    station, zeros = torch.zeros((drops, 1, 3), dtype=real), torch.zeros((drops, 8, 3), dtype=real)
    mast, outdoors = station + torch.tensor([0, 0, 25]), torch.zeros((drops, 8), dtype=torch.bool)

    def draw():
        ground = rng.uniform(35, 250, (drops, 8)) * np.exp(1j * rng.uniform(-1, 1, (drops, 8)))
        places = np.stack([ground.real, ground.imag, np.full(ground.shape, 1.5)], axis=-1)
        model.set_topology(
            torch.tensor(places, dtype=real), mast, zeros, station, zeros, outdoors, los
        )
        with torch.no_grad():
            return model(1, 1.0)

    return draw


@pytest.mark.parametrize("los", [False, True])
def test_beside_sionna(los):
    """Sionna draws the geometry and each cluster's coefficient, and so does `same work`.

    `a drop` is what a run does in its place: the geometry, the covariance, its root and a block.
    """
    scenario, rng = ready(los=los), np.random.default_rng(0)

    def same_work():
        for _ in range(16):
            scattered, direct = scenario.rays(scenario.places(8, rng), rng)
            phases = rng.uniform(-np.pi, np.pi, (*scattered.powers.shape, 2, 2))
            cluster_coefficients(scattered, phases, scenario._station, USER)
            line_of_sight(direct, scenario._station, USER)

    def drops():
        for _ in range(16):
            drop = scenario.draw(rng, 0)
            draw_blocks(drop.factors, 1, rng, drop.line_of_sight)

    sides = {"same work": (same_work, 128), "a drop": (drops, 128)}
    for precision in ("double", "single"):
        sides |= {
            (precision, n): (sionna_links(los, n, precision), 8 * n) for n in (1, 2, 4, 8, 16, 32)
        }
    seconds = {name: [] for name in sides}
    for name, (draw, links) in list(sides.items()) * 6:
        start = time.perf_counter()
        draw()
        seconds[name].append((time.perf_counter() - start) / links)
    each = {name: np.median(times[1:]) for name, times in seconds.items()}
    for precision in ("double", "single"):
        best = min((name for name in sides if name[0] == precision), key=each.get)
        ratios = {name: f"{each[best] / each[name]:.1f}" for name in ("same work", "a drop")}
        print(
            f"\nlos={los}: Sionna {best} takes {1e3 * each[best]:.2f} ms a link. We gain {ratios}"
        )


def test_covariances_by_lags(speedup):
    scenario, rng = ready(los=False), np.random.default_rng(0)
    arguments = scenario.rays(scenario.places(8, rng), rng)[0], scenario._station, USER

    def plain():
        factors = ray_factors(*arguments)[:, :, 0]
        return factors @ factors.conj().mT

    np.testing.assert_allclose(covariances(*arguments), plain(), atol=1e-12)
    speedup("covariances by lags", lambda: covariances(*arguments), plain)


def test_memory_is_flat_in_drops():
    scenario, rng = ready(), np.random.default_rng(0)
    tracemalloc.start()
    for index in range(1, 1001):
        scenario.draw(rng, index)
        if index in (10, 1000):
            print(
                f"\n{index} drops: a peak of {tracemalloc.get_traced_memory()[1] / 2**20:.1f} MiB"
            )
    tracemalloc.stop()
