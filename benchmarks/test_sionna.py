"""RZF design and scoring beside Sionna's, in double precision on one thread."""

import time

import numpy as np
import pytest
from precobench_plugins.precoders.rzf import RZF

import precobench as pb
from precobench.physics.fading import complex_normal
from precobench.referee.competitor import Competitor, Conditions
from precobench.referee.drop.simulated import SimulatedDrop
from precobench.referee.trial import run_trial
from precobench.suites.settings import UplinkSettings

mimo = pytest.importorskip("sionna.phy.mimo")
torch = pytest.importorskip("torch")

POWER_DB = 20


@pytest.mark.parametrize(("antennas", "users", "blocks"), [(64, 8, 8192), (256, 32, 1024)])
def test_rzf(benchmark, antennas, users, blocks):
    """The rounds alternate, so that all sides meet the same load on the machine.

    Sionna is timed on the whole batch, as it is meant to be called, and in our batches too.
    """
    torch.set_num_threads(1)
    channels = complex_normal(np.random.default_rng(0), blocks, antennas, users) / np.sqrt(antennas)
    simulated = SimulatedDrop(
        pb.Drop.from_samples(channels, history=0),
        seed=0,
        index=1,
        blocks=1,
        uplink=UplinkSettings(),
    )
    rows, power = torch.from_numpy(channels.conj().mT.copy()), 10 ** (POWER_DB / 10)

    def ours():
        return run_trial(Competitor(RZF()), simulated, Conditions(power_db=POWER_DB)).user_rates

    def theirs(size):
        total = 0
        for batch in rows.split(size):
            beams = mimo.rzf_precoding_matrix(batch, alpha=users / power, precision="double")
            heard = (batch @ beams).abs() ** 2 * (power / users)
            signal = heard.diagonal(dim1=-2, dim2=-1)
            total += torch.log2(1 + signal / (1 + heard.sum(dim=-1) - signal)).sum(dim=0)
        return total.numpy() / blocks

    np.testing.assert_allclose(ours(), theirs(blocks), rtol=1e-9)
    sides = {
        "ours": ours,
        "whole": lambda: theirs(blocks),
        "batched": lambda: theirs(len(next(simulated.channels()))),
    }
    seconds = {name: [] for name in sides}
    for name in list(sides) * 7:
        start = time.perf_counter()
        sides[name]()
        seconds[name].append(time.perf_counter() - start)
    ratios = {
        name: np.median(np.divide(seconds[name], seconds["ours"])) for name in ("whole", "batched")
    }
    benchmark.extra_info.update(
        speedup=ratios["whole"], speedup_over_batched_sionna=ratios["batched"]
    )
    print(f"\n{antennas} × {users}: {benchmark.extra_info}")
    benchmark(ours)
