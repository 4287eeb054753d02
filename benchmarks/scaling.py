"""The harness's own costs: `python benchmarks/scaling.py`. It takes a few minutes."""

import statistics
import subprocess
import sys
import tempfile
import time

import numpy as np

import precobench as pb


class Constant(pb.StatisticalPrecoder):
    """The least that a precoder can do, so that what is left is the harness."""

    name = "constant"

    def design(self, csi, link):
        return np.ones((link.antennas, link.users))


class Fixed(pb.Scenario):
    name = "fixed"

    def setup(self):
        factors = np.ones((self.users, self.antennas, 1))
        self._drop = pb.Drop.from_statistics(pb.Statistics.from_factors(factors))
        return super().setup()

    def draw(self, rng, index):
        return self._drop


class Gauge(pb.ChannelPrecoder):
    """MRT that reports its worker's peak memory so far. Linux only."""

    name = "gauge"

    def design(self, channels, link):
        with open("/proc/self/status") as status:  # noqa: PTH123
            peak = next(int(line.split()[1]) for line in status if line.startswith("VmHWM"))
        return pb.Beams(channels, diagnostics={"peak_mb": peak / 1024})


def timed(names, *, drops, workers=1, blocks=100, scenario=None, powers=40):
    """Seconds for a whole stored run, start-up included, and its trials."""
    suite = {
        "blocks": blocks,
        "scenario": scenario or {"name": "sparse-ula"},
        "link": {"power_db": powers},
        "precoder": [{"name": name} for name in names],
    }
    plugins = [Fixed, *(cls for cls in (Constant, Gauge) if cls.name in names)]
    with tempfile.TemporaryDirectory() as out:
        start = time.perf_counter()
        results = pb.run(
            suite, drops=drops, workers=workers, plugins=plugins, out=out, report=False
        )
        seconds = time.perf_counter() - start
    assert not results.failed
    return seconds, results.trials


def overhead():
    tiny = {"scenario": {"name": "fixed", "antennas": 2, "users": 1}, "powers": list(range(10))}
    (short, _), (long, _) = (timed(["constant"], drops=drops, **tiny) for drops in (100, 2100))
    factors, beams = np.ones((1, 2, 1), dtype=complex), np.ones((2, 1), dtype=complex)
    start = time.perf_counter()
    for _ in range(20_000):
        pb.ergodic_rates(factors, beams)
    scoring, whole = (time.perf_counter() - start) / 20, (long - short) / 20
    print(f"A stored trial that does nothing: {whole:.2f} ms, of which scoring is {scoring:.2f} ms")


def workers():
    names = ["bs-sbf-gibbs", "slnr", "zfbf"]
    one, two = (timed(names, drops=500, workers=n, powers=[0, 20, 40])[0] for n in (1, 2))
    print(f"1 worker {one:.1f} s, 2 workers {two:.1f} s: {one / two:.2f} times as fast")


def growth():
    for drops, blocks in ((300, 100), (3000, 100), (3, 10_000), (3, 100_000)):
        seconds, trials = timed(["zfbf", "gauge"], drops=drops, blocks=blocks)
        peak = trials["diagnostics.peak_mb"].max()
        print(f"{drops} drops of {blocks} blocks: {seconds:.1f} s, worker peak {peak:.0f} MB")


def schemes():
    for blocks in (10_000, 100_000):
        suite = {"blocks": blocks, "scenario": {"name": "sparse-ula"}}
        suite["precoder"] = [{"name": ["zf", "gauge"], "csi": {"name": "lmmse", "bits": 32}}]
        trials = pb.run(suite, drops=2, workers=1, plugins=[Gauge]).trials
        print(f"lmmse on {blocks} blocks: worker peak {trials['diagnostics.peak_mb'].max():.0f} MB")


def entries():
    seconds = []
    for count in (200, 1000):
        table = {"name": "max-ergodic", "iterations": 1, "tolerance": list(range(count))}
        suite = {"scenario": {"name": "multipath", "antennas": 4, "users": 2}, "precoder": [table]}
        start = time.perf_counter()
        repr(pb.run(suite, drops=4, workers=0))
        seconds.append(time.perf_counter() - start)
    print(f"1,000 entries take {seconds[1] / seconds[0]:.1f} times as long as 200")


def large():
    names = ["bs-sbf-fs", "bs-sbf-gibbs", "slnr", "dft-slnr", "zf", "rzf", "gauge"]
    scenario = {"name": "sparse-ula", "antennas": 1024, "users": 64}
    seconds, trials = timed(names, drops=2, scenario=scenario)
    peak = trials["diagnostics.peak_mb"].max()
    print(f"N = 1024, K = 64: {seconds:.1f} s, worker peak {peak:.0f} MB")


def start_up():
    def once():
        start = time.perf_counter()
        subprocess.run(
            [sys.executable, "-m", "precobench", "--help"], capture_output=True, check=True
        )
        return time.perf_counter() - start

    print(f"precobench --help: {statistics.median(once() for _ in range(9)):.2f} s")


if __name__ == "__main__":
    timed(["constant"], drops=1)  # imports
    for measure in (overhead, workers, growth, schemes, entries, large, start_up):
        if measure.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            measure()
