"""The exact rate against Monte Carlo with a standard error of 0.01 bit, at N = 64 and K = 8."""

import numpy as np
import pytest

import precobench as pb
from by_hand import radiate
from precobench.physics.fading import draw_blocks
from precobench_plugins.precoders.bs_sbf_baselines.slnr import SLNR

LINK = pb.Link(antennas=64, users=8, power_db=40)
BATCH = 128


@pytest.fixture
def designed(drops):
    (drop,) = drops(1)
    return drop.factors, radiate(SLNR().design(drop.beliefs, LINK), LINK)


@pytest.mark.benchmark(group="scoring")
def test_exact(benchmark, designed):
    factors, sent = designed
    benchmark(lambda: pb.ergodic_rates(factors, sent.scaled()))


@pytest.mark.benchmark(group="scoring")
def test_monte_carlo(benchmark, designed):
    (factors, sent), rng = designed, np.random.default_rng(0)

    def simulate(batches):
        blocks = (draw_blocks(factors, BATCH, rng) for _ in range(batches))
        return np.concatenate([sent.rates(each).sum(axis=1) for each in blocks])

    batches = int(np.ceil(simulate(50).var() / 0.01**2 / BATCH))
    rates = benchmark.pedantic(simulate, (batches,), rounds=3)
    benchmark.extra_info.update(blocks=len(rates), stderr=rates.std() / np.sqrt(len(rates)))
    assert rates.mean() == pytest.approx(pb.ergodic_rates(factors, sent.scaled()).sum(), abs=0.05)
