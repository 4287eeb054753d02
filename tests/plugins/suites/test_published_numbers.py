"""Agreement with an independent NumPy model, and with figures that others published."""

import numpy as np
import pandas as pd
import pytest
from scipy.io import loadmat

import precobench as pb
from precobench.loading.discovery import discover

pytestmark = pytest.mark.slow


def assert_close(row, mean, stderr):
    # A figure given to three decimals is uncertain by its rounding too.
    assert abs(row["mean"] - mean) < 4 * np.hypot(row["stderr"], max(stderr, 0.0003)), row


@pytest.mark.parametrize(("users", "power_db"), [(8, 0), (8, 20), (8, 40), (4, 40), (16, 40)])
def test_sparse_ula(run, root, users, power_db):
    reference = pd.read_csv(root / "tests" / "data" / "sparse_ula.csv")
    reference = reference[(reference["users"] == users) & (reference["power_db"] == power_db)]
    tables = [
        {"name": row.precoder, "label": str(row.Index)}
        | ({} if pd.isna(row.beams) else {"beams": row.beams, "normalize": row.normalize})
        for row in reference.itertuples()
    ]
    results = run(
        *tables,
        scenario={"name": "sparse-ula", "users": users},
        link={"power_db": power_db},
        drops=40,
    )
    assert len(results.ranking) == 11
    for _, row in results.ranking.iterrows():
        assert_close(row, *reference.loc[int(row["label"]), ["mean", "stderr"]])


def test_munich(run):
    scenario = {
        "name": "path-list",
        "file": discover().suites["munich"].item.parent / "data/munich_paths.csv",
    }
    ranking = run(
        "slnr", "dft-slnr", "zfbf", scenario=scenario, link={"power_db": 40}, drops=100
    ).ranking
    for (_, row), expected in zip(
        ranking.iterrows(), [(46.67, 0.34), (26.25, 0.24), (18.12, 0.06)], strict=True
    ):
        assert_close(row, *expected)


def test_sohrabi_attiah_and_yu(run):
    """arXiv 2007.06512: ZF and MRT for 2 and 4 users."""
    table, scenario = (
        {"name": ["mrt", "zf"], "allocation": "joint"},
        {"name": "multipath", "users": [2, 4]},
    )
    ranking = run(table, scenario=scenario, link={"power_db": 28.062}, drops=800).ranking
    for (_, row), mean in zip(ranking.iterrows(), [15.38, 14.02, 25.92, 21.21], strict=True):
        assert_close(row, mean, 0.05)


def test_the_papers_share_kept_under_angle_mismatch(run):
    scenario = {"name": "sparse-ula", "users": [2, 8], "angle_mismatch": [0, 1]}
    table = {"name": "bs-sbf-fs", "normalize": False}
    trials = run(table, scenario=scenario, link={"power_db": 40}, drops=300).trials
    means = trials.groupby(["users", "angle_mismatch"])["sum_rate"].mean().unstack()
    np.testing.assert_allclose(means[1] / means[0], [0.62, 0.23], atol=0.06)
    assert trials.query("users == 8 and angle_mismatch == 1")["radiated_power"].median() > 15


def test_polyu(run, third_party):
    stored = loadmat(next((third_party / "polyu").glob("W_*.mat")))["data"]
    file = third_party / "polyu" / "DATA_H_mu_test.mat"
    scenario = {
        "name": "channel-file",
        "file": file,
        "axes": "drop,user,antenna",
        "convention": "y=Hx",
    }
    index = {block.conj().T.tobytes(): n for n, block in enumerate(loadmat(file)["H_mu_test"])}

    class Stored(pb.ChannelPrecoder):
        name = "stored"

        def design(self, channels, link):
            beams = stored[[index[channels[0].tobytes()]]]
            return pb.Beams(beams, shares=np.sum(np.abs(beams) ** 2, axis=1))

    results = run("zf", "wmmse", Stored, scenario=scenario, link={"power_db": 10}, drops=None)
    means = results.ranking.set_index("label")["mean"]
    assert means["zf"] == pytest.approx(10.509803, abs=1e-6)
    assert means["stored"] == pytest.approx(10.673068, abs=1e-6)
    assert means["wmmse"] >= 11.88


def test_quadriga(run, third_party):
    file = third_party / "quadriga" / "coeff.38.mat"
    scenario = {
        "name": "channel-file",
        "file": file,
        "axes": "user,1,antenna,block",
        "convention": "y=Hx",
    }
    trials = run("zf", "slnr", scenario=scenario, link={"power_db": 120}, drops=None).trials
    scored = loadmat(file)["coeff"][:, 1, :, 3:].transpose(2, 0, 1).astype(complex)
    gains = 1 / np.linalg.norm(np.linalg.pinv(scored), axis=1) ** 2
    np.testing.assert_allclose(trials["user_rates"][0], np.log2(1 + 1e12 / 4 * gains).mean(axis=0))
    assert list(trials["status"]) == ["ok", "ok"]


def test_deepmimo_v3(write, third_party):
    text = pb.inspect(third_party / "deepmimo-v3" / "BS1_UE_0-5148.mat")
    assert "1014 users and 2249 paths" in text
    assert set(pb.run(write("suite.toml", text), drops=2, workers=0).trials["status"]) == {"ok"}
