"""`p-mmse` on the cell-free book's network, beside a plain loop, and the slow reference rows."""

import statistics
import time
from pathlib import Path

import numpy as np
import pytest
from scipy.linalg import block_diag

import precobench as pb
from by_hand import channels_of, estimate_of, radiate
from network_rows import ROWS
from precobench.physics.fading import complex_normal
from precobench.referee.competitor import Competitor, Conditions, SchemeInUse, link_of
from precobench.referee.drop.simulated import SimulatedDrop
from precobench.referee.trial import run_trial
from precobench.suites.settings import UplinkSettings
from precobench_plugins.csi.tdd import TDD
from precobench_plugins.precoders.network import systems
from precobench_plugins.precoders.network.p_mmse import PartialMMSE
from precobench_plugins.scenarios.networks.cell_free import CellFree

BOOK = Conditions(power_db=43.0103, coherence=200, duplex="tdd")
UPLINK_DB, BLOCKS, DROPS = 20, 65, 5


def plain_loop(channels, estimates, errors, factors, link):
    """Each block's rates. All that is the same in every block is worked out before the loop."""
    serves, users = link.serves, range(link.users)
    covariances = errors @ errors.conj().mT
    on = [np.flatnonzero(serves[:, k].repeat(link.antennas // link.stations)) for k in users]
    heard = [np.flatnonzero(serves[serves[:, k]].any(axis=0)) for k in users]
    picks = [np.ix_(on[k], heard[k]) for k in users]
    fixed = [
        block_diag(*covariances[heard[k]].sum(axis=0)[serves[:, k]])
        + np.eye(len(on[k])) / 10 ** (UPLINK_DB / 10)
        for k in users
    ]
    shares = np.sum((abs(factors) ** 2).sum(axis=(2, 3)) * serves.T, axis=1) ** -0.5
    rates = []
    for h, estimate in zip(channels, estimates, strict=True):
        w = np.zeros_like(h)
        for k in users:
            part = estimate[picks[k]]
            w[on[k], k] = np.linalg.solve(part @ part.conj().T + fixed[k], estimate[on[k], k])
        w *= np.sqrt(shares) / np.linalg.norm(w, axis=0)
        loads = (abs(w) ** 2).reshape(link.stations, -1).sum(axis=1) / link.station_power
        w /= np.sqrt((loads[:, None] * serves).max(axis=0))
        powers = abs(h.conj().T @ w) ** 2
        own = powers.diagonal()
        rates.append(np.log2(1 + own / (1 + powers.sum(axis=1) - own)))
    return np.array(rates)


def cpu_time(function, *arguments):
    start = time.process_time()
    return function(*arguments), time.process_time() - start


def test_p_mmse_beside_a_plain_loop(drops, capsys):
    """Both get the same estimates, and design and score them."""
    precoder, scheme = PartialMMSE(uplink_db=UPLINK_DB), TDD(uplink_db=UPLINK_DB)
    times = []
    for index, truth in enumerate(drops(DROPS, CellFree())):
        drop = SimulatedDrop(truth, seed=0, index=index, blocks=BLOCKS, uplink=UplinkSettings())
        link = link_of(drop, BOOK)
        channels, stacked = channels_of(drop), estimate_of(scheme, drop, link)
        errors = stacked.errors.reshape(link.users, link.stations, 4, -1)
        estimate = pb.Estimate(stacked.channels, csi=truth.beliefs, station_errors=errors)

        def ours(estimate, channels, link):
            return radiate(precoder.design(estimate, link), link, BLOCKS).rates(channels)

        given = channels, estimate.channels, errors, truth.beliefs.station_factors, link
        rounds = []
        for _ in range(3):
            rates, fast = cpu_time(ours, estimate, channels, link)
            expected, slow = cpu_time(plain_loop, *given)
            rounds.append((fast, slow))
        np.testing.assert_allclose(rates, expected, rtol=1e-6)
        _, whole = cpu_time(run_trial, Competitor(precoder, SchemeInUse(scheme)), drop, BOOK)
        times.append((*map(statistics.median, zip(*rounds, strict=True)), whole))
    fast, slow, whole = np.transpose(times) * 1e3 / BLOCKS
    with capsys.disabled():
        print(
            f"\n{fast.mean():.2f} ms a block against {slow.mean():.1f} ms: "
            f"{slow.sum() / fast.sum():.2f} times as fast, and by drop {np.round(slow / fast, 1)}. "
            f"With pilots and estimation, ours takes {whole.mean():.2f} ms."
        )


def test_large_clusters_block_by_block(speedup):
    """One batch of the book's network, where each user has 25 stations and hears 35 users."""
    rng = np.random.default_rng(0)
    channels, r = complex_normal(rng, BLOCKS, 100, 4, 40), complex_normal(rng, 1, 25, 4, 4)
    stations = [np.sort(rng.choice(100, 25, replace=False)) for _ in range(40)]
    clusters = [systems.System(each, np.array([0]), np.arange(35), r) for each in stations]

    def fast():
        return systems.block_by_block(clusters, channels)

    def plain():
        return [systems.all_blocks_at_once(each, channels) for each in clusters]

    np.testing.assert_allclose(fast(), plain(), atol=1e-9)
    speedup("large clusters block by block, not all blocks at once", fast, plain)


class PeakMemory(pb.Metric):
    """Of the worker so far, in MB. Linux only."""

    name = "peak_memory"

    def measure(self, trial):
        status = Path("/proc/self/status").read_text(encoding="ascii")
        return int(status.partition("VmHWM:")[2].split()[0]) * 1024 / 1e6


class WorkerTime(pb.Metric):
    """The worker's CPU time so far, start-up included."""

    name = "worker_time"

    def measure(self, trial):
        return time.process_time()


@pytest.mark.parametrize(("stations", "blocks"), [(100, 500), (100, 100), (1000, 100)])
def test_a_workers_time_and_memory(stations, blocks, capsys):
    uplink = {"uplink_db": UPLINK_DB}
    link = {"power_db": 10 * np.log10(200 * stations), "coherence": 200, "duplex": "tdd"}
    suite = {
        "blocks": blocks,
        "metrics": ["peak_memory", "worker_time"],
        "scenario": {"name": "cell-free", "stations": stations},
        "link": link | {"receiver": "hardening", "power_limit": "average"},
        "precoder": [{"name": "p-mmse", "csi": {"name": "tdd"} | uplink} | uplink],
    }
    trials = pb.run(suite, drops=2, workers=1, plugins=[PeakMemory, WorkerTime]).trials
    assert set(trials["status"]) == {"ok"}
    with capsys.disabled():
        print(
            f"\n{stations} stations and {blocks} blocks: a drop takes "
            f"{np.ptp(trials['worker_time']):.2f} s, and the peak is "
            f"{trials['peak_memory'].max():.0f} MB"
        )


@pytest.mark.parametrize("row", ROWS, ids=lambda row: row.id)
def test_a_reference_row(row, capsys):
    found = row.measure()
    with capsys.disabled():
        print(f"\n{row.id}: {found:.3f}, and the reference is {row.value} ± {row.tolerance}")
    assert row.holds_for(found)
