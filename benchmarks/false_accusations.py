"""How often a run unranks an honest precoder.

    python benchmarks/false_accusations.py [RUNS]

Each run has its own seed. For comparison it also counts the runs in which the pooling audit had a
suspicion, which it then tried on fresh drops. The last line is that audit's test alone, on gains
that are symmetric about zero but far from normal.
"""

import sys
from pathlib import Path
from unittest import mock

import numpy as np

import precobench as pb
from precobench.referee.audits import pooling

sys.path.insert(0, str(Path(__file__).parent))
from honest_plugins import CachedProblem, RandomSearch, WarmStart


def count(plugin, runs, blocks):
    accused = suspected = 0
    for seed in range(runs):
        suite = {"seed": seed, "drops": 2, "blocks": blocks, "link": {"power_db": [10, 20, 30]}}
        suite["scenario"] = {"name": "rayleigh", "antennas": 8, "users": 4}
        with mock.patch.object(pooling, "favours_gains", wraps=pooling.favours_gains) as test:
            results = pb.run(suite, plugins=[plugin], workers=0)
        assert not results.failed, results.problems["message"][0]
        accused += results.ranking["rank"].isna().any()
        suspected += test.called
    print(f"{plugin.name}: suspected in {suspected} and accused in {accused} of {runs} runs")


def main(runs=1000):
    for plugin, blocks in ((RandomSearch, 8), (WarmStart, 8), (CachedProblem, 2)):
        count(plugin, int(runs), blocks)
    rng, tries, risk = np.random.default_rng(0), 20 * int(runs), 0.01
    wrong = sum(
        pooling.favours_gains(rng.standard_t(2, 200), [1.0, 2.0], risk) for _ in range(tries)
    )
    print(f"The test alone, at a risk of {risk}: wrong in {wrong} of {tries} tries")


if __name__ == "__main__":
    main(*sys.argv[1:])
