"""Other people's numbers, each credited in tests/data/published.csv.

A row's tolerance is three standard errors of its source's sample, and we add three of our own.
"""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import precobench as pb
from precobench_plugins.precoders.common.layers import at_full_power, layer_energy
from precobench_plugins.precoders.textbook.rzf import RZF
from precobench_plugins.precoders.textbook.wmmse import step

pytestmark = pytest.mark.slow

ROWS = pd.read_csv(Path(__file__).parents[2] / "data" / "published.csv").set_index("id")


def assert_agrees(row, mean, stderr=0.0):
    assert abs(mean - ROWS["value"][row]) <= ROWS["tolerance"][row] + 3 * stderr, row


def unit_gain(antennas, users, power_db):
    return {
        "scenario": {"name": "rayleigh", "antennas": antennas, "users": users},
        "link": {"power_db": power_db + 10 * np.log10(antennas)},
        "top": {"blocks": 100},
        "drops": 20,
    }


def test_sohrabi_attiah_and_yu():
    ranking = pb.run("sohrabi", drops=80, workers=0).ranking
    rows = ranking[~ranking["label"].str.contains("unit atoms")].to_dict("records")
    for row in rows:
        scheme = {"perfect": "csit", "known-paths": "csir", "omp": f"omp-L{row['pilots']}"}
        bits = f"-B{row['csi.bits']}" if isinstance(row["csi.bits"], int) else ""
        name = f"soh-s30-{row['precoder']}-{scheme[row['csi']]}{bits}"
        assert_agrees(name, row["mean"], row["stderr"])
    assert len(rows) == ROWS.index.str.match("soh-s30-(zf|mrt)").sum()


class LightlyLoaded(RZF):
    """With 1/P for K/P, as in the source."""

    name = "lightly-loaded"

    def matrix(self, channels, link):
        gram = channels.conj().mT @ channels
        return channels @ pb.linalg.regularized_inverse(gram, 1 / link.power)


@pytest.mark.parametrize("antennas", [4, 12])
@pytest.mark.parametrize("power_db", [0, 10, 20])
def test_bjornson_bengtsson_and_ottersten(run, antennas, power_db):
    table = {"name": ["mrt", "zf", "lightly-loaded"], "allocation": "water-filling"}
    ranking = run(table, plugins=[LightlyLoaded], **unit_gain(antennas, 4, power_db)).ranking
    for row in ranking.itertuples():
        name = row.label.replace("lightly-loaded", "rzf")
        assert_agrees(f"bjo-N{antennas}-{name}-{power_db}dB", row.mean, row.stderr)


@pytest.mark.parametrize("ninths", [1, 2, 3, 4])
def test_two_fixed_users(run, rates, ninths):
    channels = np.exp(1j * np.outer(np.arange(4), [0, ninths * np.pi / 9]))[None]
    results = run("dpc", "wmmse", channels=channels, drops=1)
    for ours, theirs in (("dpc", "dpc"), ("wmmse", "mulp")):
        assert_agrees(f"rs-th{ninths}-w1.00-{theirs}", rates(results, ours)[0])


@pytest.mark.parametrize(("antennas", "users", "power_db"), [(4, 4, 10), (4, 4, 20), (16, 8, 10)])
def test_zero_forcing_in_closed_form(run, antennas, users, power_db):
    (row,) = run("zf", **unit_gain(antennas, users, power_db)).ranking.itertuples()
    assert_agrees(f"zf-exact-N{antennas}-{power_db}dB", row.mean, row.stderr)


def test_wagner_couillet_debbah_and_slock(run):
    table = {"name": "rzf", "allocation": "joint", "csi": {"name": "noisy", "error": 0}}
    (row,) = run(table, **unit_gain(64, 32, 10) | {"drops": 3}).ranking.itertuples()
    assert_agrees("wagner-10dB-tau2=0", row.mean, row.stderr)


@pytest.mark.parametrize("bits", [6, 10])
def test_the_error_of_random_vector_quantisation(estimates, bits):
    scheme = {"name": "rvq", "bits": bits, "free_pilots": True}
    channels, found = estimates(scheme, "rayleigh", antennas=4, users=100, blocks=50)
    overlap = np.abs(np.vecdot(channels.mT, found.channels.mT)) ** 2
    missed = 1 - overlap / (
        pb.linalg.column_energy(channels) * pb.linalg.column_energy(found.channels)
    )
    assert_agrees(f"rvq-err-N4-B{bits}", missed.mean(), missed.mean(axis=0).std() / 10)
    assert (np.abs(found.errors[0]) ** 2).sum() == pytest.approx(missed.mean(), rel=0.03)


class OrthonormalMMSE(pb.ChannelPrecoder):
    """Zhou's two MMSE precoders give each user an orthonormal basis of its columns of RZF."""

    name, multi_antenna = "mmse", True
    robust: bool = False

    def design(self, channels, link):
        stacked, error = channels.reshape(len(channels), 8, 8), self.estimation_noise(link)
        gain = 1 if self.robust else 1 - 8 * error  # the plain one takes each column for unit norm
        loading = 8 * (gain / link.power + error * self.robust)
        beams = pb.linalg.regularized_dual_basis(stacked, loading).reshape(channels.shape)
        return np.linalg.qr(beams.swapaxes(1, 2)).Q.swapaxes(1, 2)


class TrustingWMMSE(pb.ChannelPrecoder):
    """Zhou's plain WMMSE: 100 steps from MRT, on codewords that it takes for the channels."""

    name, multi_antenna = "trusting", True

    def design(self, channels, link):
        channels = channels / np.sqrt(1 - 8 * self.estimation_noise(link))
        beams = at_full_power(channels, link.power)
        for _ in range(100):
            beams = step(channels, beams, link)[1]
        return pb.Beams(beams, shares=layer_energy(beams))


def two_antennas_each(power_db):
    setting = unit_gain(8, 4, power_db) | {"top": {"blocks": 25}, "drops": 12}
    return setting | {"scenario": setting["scenario"] | {"user_antennas": 2}}


@pytest.mark.parametrize("power_db", [0, 10])
def test_bjornson_block_diagonalisation(run, power_db):
    (row,) = run("bd", **two_antennas_each(power_db) | {"drops": 200}).ranking.itertuples()
    assert_agrees(f"bd-N8-{power_db}dB", row.mean, row.stderr)


@pytest.mark.parametrize("power_db", [0, 10, 20, 30])
def test_zhou(run, power_db):
    """The source's methods agree with its rows. Ours of the same names lie at or above them."""
    as_published = {
        "mrt": {"name": "mrt"},
        "bd": {"name": "bd", "allocation": "equal"},
        "mmse": {"name": "mmse"},
        "rmmse": {"name": "mmse", "robust": True},
        "wmmse": {"name": "trusting"},
        "rwmmse": {"name": "wmmse"},
    }
    ours = {"bd": "bd", "rzf": "rmmse", "robust-wmmse": "rwmmse"}
    tables = as_published | {f"our {name}": {"name": name} for name in ours}
    csi = {"name": "rvq", "bits": 10, "free_pilots": True}
    entries = [table | {"label": label, "csi": csi} for label, table in tables.items()]
    results = run(*entries, plugins=[OrthonormalMMSE, TrustingWMMSE], **two_antennas_each(power_db))
    found = results.ranking.set_index("label")
    for name in as_published:
        assert_agrees(f"zhou-N8-{name}-{power_db}dB", found["mean"][name], found["stderr"][name])
    for name, theirs in ours.items():
        row = ROWS.loc[f"zhou-N8-{theirs}-{power_db}dB"]
        assert found["ci_high"][f"our {name}"] > row["value"] - row["tolerance"]
