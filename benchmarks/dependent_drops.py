"""How often the 95 % interval holds the truth on dependent drops, and how often honest ones warn.

    uv run python benchmarks/dependent_drops.py [FILES]

The score is MRT's sum rate less ZF's at 5 dB, on 3 users and 8 antennas. Its true mean comes from
400,000 independent drops. Each row is FILES simulated files.
"""

import sys
from collections.abc import Callable

import numpy as np
from scipy.signal import lfilter
from threadpoolctl import threadpool_limits

from precobench.engine.survey.dependence import find_dependence
from precobench.physics.sampling import INDEPENDENT, Dependence
from precobench.reports.statistics.intervals import estimate

ANTENNAS, USERS, POWER = 8, 3, 10**0.5
rng = np.random.default_rng(1)


def gaussian(*shape: int) -> np.ndarray:
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)


def fresh(drops: int, antennas: int = ANTENNAS, users: int = USERS) -> np.ndarray:
    return gaussian(drops, antennas, users)


def slowly(steps: np.ndarray, correlation: float) -> np.ndarray:
    """Each is `correlation` of the last, and all have the variance of `steps`."""
    steps[1:] *= np.sqrt(1 - correlation**2)
    return lfilter([1], [1, -correlation], steps, axis=0)


def shadowed(drops: int, correlation: float) -> np.ndarray:
    """Fresh fading, under 6 dB of shadowing that changes slowly."""
    return fresh(drops) * 10 ** (0.3 * slowly(rng.standard_normal((drops, 1, USERS)), correlation))


def rays(drops: int, users: int = USERS) -> np.ndarray:
    return np.exp(1j * np.pi * np.arange(ANTENNAS)[:, None] * rng.uniform(-1, 1, (drops, 1, users)))


def lead(channels: np.ndarray) -> np.ndarray:
    def sum_rate(beams: np.ndarray) -> np.ndarray:
        beams = beams / np.linalg.norm(beams, axis=1, keepdims=True)
        heard = POWER / USERS * np.abs(channels.conj().mT @ beams) ** 2
        own = np.einsum("dkk->dk", heard)
        return np.log2(1 + own / (1 + heard.sum(axis=2) - own)).sum(axis=1)

    return sum_rate(channels) - sum_rate(channels @ np.linalg.inv(channels.conj().mT @ channels))


def survey(channels: np.ndarray) -> Dependence:
    return find_dependence(lambda indices: ((n, channels[n, None]) for n in indices), len(channels))


def coverage(name: str, make: Callable[[], np.ndarray], truth: float, files: int) -> None:
    warned = given = held = naive = 0
    for _ in range(files):
        channels = make()
        found, scores = survey(channels), lead(channels)
        ours, plain = estimate(scores, found), estimate(scores)
        warned += found != INDEPENDENT
        given += not np.isnan(ours.stderr)
        held += ours.ci_low <= truth <= ours.ci_high
        naive += plain.ci_low <= truth <= plain.ci_high
    shares = (warned, given, given - held, files - naive)
    print(f"| {name} | {len(channels)} | {' | '.join(f'{100 * n / files:.1f}' for n in shares)} |")


HONEST: dict[str, Callable[[int], np.ndarray]] = {
    "Rayleigh": fresh,
    "a fixed line of sight, 10 dB over fresh fading": lambda n: rays(1) + 10**-0.5 * fresh(n),
    "the same, 40 dB over it": lambda n: rays(1) + 0.01 * fresh(n),
    "a fixed ray that fades afresh": lambda n: rays(1) * fresh(n, 1),
    "one ray at a fresh angle": lambda n: rays(n, 1),
    "users 40 dB apart": lambda n: fresh(n) * [1, 0.1, 0.01],
    "a common offset": lambda n: 0.5 + 0.5j + 0.02 * fresh(n),
    "one antenna": lambda n: fresh(n, antennas=1),
    "one user": lambda n: fresh(n, users=1),
    "one antenna and one user, to two decimals": lambda n: fresh(n, 1, 1).round(2),
    "users from a pool of 2,000": lambda n: (
        fresh(2000, users=1)[rng.integers(2000, size=(n, USERS)), :, 0].mT
    ),
}


def main(files: int) -> None:
    truth = float(lead(fresh(400_000)).mean())
    print("| Drops | Count | Warned, % | Has an interval, % | It misses, % | Student's misses, % |")
    for drops in (20, 100, 1000):
        for rho in (0, 0.3, 0.5, 0.7, 0.9, 0.97, 0.995)[3 * (drops == 1000) :]:
            make = lambda: slowly(fresh(drops), rho)  # noqa: B023, E731
            coverage(f"each is {rho} of the last", make, truth, files)
    coverage("5, each 20 times", lambda: rng.permutation(fresh(5).repeat(20, 0)), truth, files)
    coverage("0.995, shuffled", lambda: rng.permutation(slowly(fresh(100), 0.995)), truth, files)
    truth = float(lead(shadowed(400_000, 0)).mean())
    for drops, rho in ((100, 0.9), (1000, 0.9)):
        coverage(f"shadowing at {rho}", lambda: shadowed(drops, rho), truth, files)  # noqa: B023

    counts = (3, 8, 20, 100)
    print(f"\n| Honest drops | Files of {files} that warn, with {counts} drops |")
    for name, draw in HONEST.items():
        warned = [sum(survey(draw(n)) != INDEPENDENT for _ in range(files)) for n in counts]
        print(f"| {name} | {warned} |")


if __name__ == "__main__":
    with threadpool_limits(1):
        main(int(sys.argv[1]) if len(sys.argv) > 1 else 200)
