"""Shipped suites, side by side with another installation of precobench.

    [ROUNDS=3] python benchmarks/against_release.py PYTHON [SUITE[:DROPS] ...]

PYTHON is the interpreter of the other installation. The two take turns, so that both meet the same
load on the machine. It prints the ratio of their times, and how far their sum rates differ.
"""

import os
import subprocess
import sys
import tempfile
import time

import numpy as np

import precobench as pb

SUITES = ("quickstart", "munich", "paper:20", "optimality:10", "ergodic-gain:10", "uplink:10")
ROUNDS = int(os.environ.get("ROUNDS", 3))


def run(python, suite):
    """Seconds for a whole run into an empty folder, and its sum rates."""
    name, _, drops = suite.partition(":")
    with tempfile.TemporaryDirectory() as out:
        words = [python, "-m", "precobench", "run", name, "--out", out]
        start = time.perf_counter()
        subprocess.run(words + ["--drops", drops] * bool(drops), check=True, capture_output=True)
        seconds = time.perf_counter() - start
        return seconds, pb.load(out).trials


def main(other, *suites):
    for suite in suites or SUITES:
        runs = [(run(other, suite), run(sys.executable, suite)) for _ in range(ROUNDS)]
        theirs, ours = np.median([[a[0], b[0]] for a, b in runs], axis=0)
        (_, before), (_, after) = runs[0]
        keys = [
            name for name in before.columns[: before.columns.get_loc("status")] if name in after
        ]
        both = before.merge(after, on=keys)
        gaps = (both["sum_rate_x"] - both["sum_rate_y"]).abs().groupby(both["precoder"]).max()
        print(
            f"{suite}: {ours:.1f} s against {theirs:.1f} s, {ours / theirs:.2f} times as long. "
            f"Sum rates differ by at most {gaps.max():.1e} ({gaps.idxmax()})."
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
