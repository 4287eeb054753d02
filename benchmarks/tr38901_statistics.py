"""The 3GPP channels beside the statistics that Sionna 2.2.0 gave, in tests/data/3gpp.

    python benchmarks/tr38901_statistics.py [USERS]

Each difference is in units of √(se² + our se²), and up to 4 is allowed. The tests run this with
fewer users. The setting is the scenarios' default: 4 × 8 × 2 ports at 3.5 GHz, outdoor users.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from precobench_plugins.scenarios.panels.antennas import Antenna
from precobench_plugins.scenarios.panels.rays import covariances, line_of_sight
from precobench_plugins.scenarios.tr38901.cdl import CDL
from precobench_plugins.scenarios.tr38901.system import TR38901
from precobench_plugins.scenarios.tr38901.wideband import frequency_response

DATA = Path(__file__).parents[1] / "tests" / "data" / "3gpp"
PERCENTILES, SUM_RATES = (pd.read_csv(DATA / f"{n}.csv") for n in ("percentiles", "sum_rates"))
OFFSETS_HZ, GROUP = 360e3 * np.arange(-25, 26), 8
LEAST_FOR_CDL = 1e-3  # its long-term values hardly vary, so their errors are too small to go by


def draw(case, rng):
    """For a group of users: the rays, the transmit covariances, and H(f)."""
    model, kind, *several = case.lower().split("-")
    if model == "cdl":
        (scenario := CDL(model=kind)).setup()
        scattered, direct = scenario.rays(np.zeros(GROUP), rng)
    else:
        (scenario := TR38901(model=model, los=kind == "los")).setup()
        scattered, direct = scenario.rays(scenario.places(GROUP, rng), rng)
    ends = scenario._station, Antenna.of_user(each := 2 if several else 1)
    fixed = line_of_sight(direct, *ends)
    joint = covariances(scattered, *ends).reshape(GROUP, 64, each, 64, each)
    phases = rng.uniform(-np.pi, np.pi, (*scattered.powers.shape, 2, 2))
    response = frequency_response(scattered, phases, *ends, OFFSETS_HZ) + fixed.conj().mT[:, None]
    return scattered, direct, np.einsum("knmpm->knp", joint) + fixed @ fixed.conj().mT, response


def user_metrics(scattered, direct, covariance, response):
    rows = response.reshape(GROUP, -1, 64)
    gain = np.einsum("knn->k", covariance).real / (64 * response.shape[2])
    found = {"longterm_gain_db": 10 * np.log10(gain)}
    for name, matrix in (("longterm", covariance), ("wideband", rows.conj().mT @ rows)):
        shares = np.linalg.eigvalsh(matrix)[:, ::-1].cumsum(axis=1)
        found |= {f"{name}_top{n}": shares[:, n - 1] / shares[:, -1] for n in (1, 2, 4, 8)}
    powers = np.hstack([scattered.powers, direct.powers])
    powers /= powers.sum(axis=1, keepdims=True)
    delays = 1e9 * np.pad(scattered.delays, [(0, 0), (0, 1)])
    found["delay_spread_ns"] = np.sqrt(
        np.vecdot(powers, delays**2) - np.vecdot(powers, delays) ** 2
    )
    ends = [[*rays.departure, *rays.arrival] for rays in (scattered, direct)]
    for name, angles in zip(
        ("zsd", "asd", "zsa", "asa"), map(np.hstack, zip(*ends, strict=True)), strict=True
    ):
        length = np.abs(np.vecdot(powers, np.exp(1j * angles)))
        found[f"{name}_deg"] = np.degrees(np.sqrt(-2 * np.log(length)))
    return pd.DataFrame(found)


def sum_rate(response, streams, precoder, power_db):
    """With perfect CSI and equal powers, averaged over the band, where each user has unit gain."""
    gains = (np.abs(response) ** 2).sum(axis=-1).mean(axis=(1, 2))
    h = (response / np.sqrt(gains)[:, None, None, None]).swapaxes(0, 1)
    if streams == "dominant_mode":
        h = np.linalg.eigh(h @ h.conj().mT).eigenvectors[..., -1:].conj().mT @ h
    h = h.reshape(len(h), -1, 64)
    beams = h.conj().mT if precoder == "mrt" else h.conj().mT @ np.linalg.inv(h @ h.conj().mT)
    beams = beams / np.linalg.norm(beams, axis=1, keepdims=True)
    heard = np.abs(h @ beams) ** 2 * 10 ** (power_db / 10) / h.shape[1]
    signal = np.einsum("fkk->fk", heard)
    return np.log2(1 + signal / (1 + heard.sum(axis=-1) - signal)).sum(axis=1).mean()


def compare(case, users):
    """A row for each reference number, with how far ours is from it."""
    rng = np.random.default_rng(0)
    published = SUM_RATES.query("case == @case")
    frames, rates = [], []
    for _ in range(users // GROUP):
        drawn = draw(case, rng)
        frames.append(user_metrics(*drawn))
        settings = published[["streams", "precoder", "power_db"]].itertuples(index=False)
        rates.append([sum_rate(drawn[-1], *each) for each in settings])
    found, rows = pd.concat(frames), []
    for row in PERCENTILES.query("case == @case").to_dict("records"):
        values = found[row["metric"]].to_numpy()
        resampled = rng.choice(values, (300, len(values)))
        least = LEAST_FOR_CDL / 4 * (case.startswith("CDL") and "longterm" in row["metric"])
        for name in ("p10", "p50", "p90", "mean"):
            ours, again = (
                each.mean(-1) if name == "mean" else np.percentile(each, int(name[1:]), axis=-1)
                for each in (values, resampled)
            )
            error = max(np.hypot(row[f"{name}_se"], again.std()), least)
            rows.append((f"{row['metric']} {name}", row[name], ours, error))
    for row, ours in zip(published.itertuples(), np.transpose(rates), strict=True):
        error = np.hypot(row.sum_rate_se, ours.std(ddof=1) / np.sqrt(len(ours)))
        rows.append(
            (f"{row.streams} {row.precoder} {row.power_db} dB", row.sum_rate, ours.mean(), error)
        )
    table = pd.DataFrame(rows, columns=["number", "reference", "ours", "error"])
    rounding = 0.5e-4 * 10 ** np.floor(np.log10(table.reference.abs()))  # they have five digits
    apart = ((table.ours - table.reference).abs() - rounding).clip(lower=0)
    return table.assign(case=case, distance=apart / table.error)


if __name__ == "__main__":
    with threadpool_limits(1):
        count = int(sys.argv[1]) if sys.argv[1:] else 2000
        whole = pd.concat(compare(case, count) for case in PERCENTILES["case"].unique())
    print(whole.sort_values("distance").tail(10).to_string(index=False))
    outside = int((whole.distance > 4).sum())
    print(f"{len(whole)} numbers, RMS distance {np.sqrt((whole.distance**2).mean()):.2f}")
    sys.exit(f"{outside} are outside the tolerance" if outside else 0)
