"""The loop of editing one plugin and running `quickstart` again, beside another installation.

    [ROUNDS=7] python benchmarks/edit_loop.py PYTHON

PYTHON is the interpreter of the other installation. The commands take turns. On a busy machine,
the ratio of CPU times is the steadier one.
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ROUNDS = int(os.environ.get("ROUNDS", 7))


def seconds(python, folder, *words):
    """By the clock, and of CPU in the command and its workers."""
    start, used = time.perf_counter(), sum(os.times()[2:4])
    subprocess.run(
        [python, "-m", "precobench", *words], cwd=folder, check=True, capture_output=True
    )
    return time.perf_counter() - start, sum(os.times()[2:4]) - used


def run(python, folder, *options):
    return seconds(python, folder, "run", "quickstart", "--plugin", "mine.py", *options)


def edit_and_run(python, folder):
    plugin = Path(folder, "mine.py")
    plugin.write_text(plugin.read_text().replace("* others", "* 1.1 * others"))
    return run(python, folder)


def main(other):
    with tempfile.TemporaryDirectory() as theirs, tempfile.TemporaryDirectory() as ours:
        for python, folder in ((other, theirs), (sys.executable, ours)):
            seconds(python, folder, "new", "mine")
            run(python, folder)
        rounds = [
            (
                edit_and_run(sys.executable, ours),
                edit_and_run(other, theirs),
                run(sys.executable, ours),
                run(sys.executable, ours, "--no-report"),
            )
            for _ in range(ROUNDS)
        ]
    times = [statistics.median(clock for clock, _ in each) for each in zip(*rounds, strict=True)]
    for at, what, beside in (
        (0, "After an edit", "the other's"),
        (2, "Nothing new", "--no-report"),
    ):
        clock, cpu = (statistics.median(r[at][n] / r[at + 1][n] for r in rounds) for n in (0, 1))
        print(f"{what}: {times[at]:.2f} s, {clock:.2f} times {beside} ({times[at + 1]:.2f} s)")
        print(f"    In CPU time, {cpu:.2f} times")


if __name__ == "__main__":
    main(*sys.argv[1:])
