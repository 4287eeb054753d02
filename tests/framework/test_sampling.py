import numpy as np
import pytest
from scipy.io import loadmat

import precobench as pb

SMALL = {"name": "multipath", "antennas": 6, "users": 2}


def test_the_arrays_follow_the_model():
    found = pb.sample(SMALL, drops=2, blocks=20_000, pilots=3, overrides={"power_db": 10})
    h, factors, pilots = found["channels"], found["factors"], found["pilots"]
    assert h.shape == (2, 20_000, 6, 2) and pilots.shape == (2, 6, 3)
    sampled = np.einsum("dbnk,dbmk->dknm", h, h.conj()) / 20_000
    np.testing.assert_allclose(sampled, factors @ factors.conj().mT, atol=0.01)
    np.testing.assert_allclose(pilots[0].conj().T @ pilots[1], 10 * np.eye(3), atol=1e-9)
    noise = found["received"] - pilots.conj().mT[:, None] @ h
    assert np.mean(abs(noise) ** 2) == pytest.approx(1, abs=0.01)


def test_no_sample_is_ever_scored(run):
    scored = []

    class Spy(pb.StatisticalPrecoder):
        name = "spy"

        def design(self, csi, link):
            scored.append(csi.factors[0, 1, 0])
            return csi.factors[..., 0].T

    drawn = []
    for seed in (0, 1):
        run(Spy, scenario=SMALL, drops=10, top={"seed": seed})
        first, again = (pb.sample(SMALL, drops=10, overrides={"seed": seed}) for _ in range(2))
        np.testing.assert_array_equal(first["channels"], again["channels"])
        drawn += list(first["factors"][:, 0, 1, 0])
    assert len(set(drawn)) == len(set(scored)) == 20 and not set(drawn) & set(scored)


def test_a_schemes_pilots_and_a_matrix():
    of_scheme = pb.sample(SMALL, drops=2, pilots={"name": "lmmse", "pilots": 2})["pilots"]
    assert of_scheme.shape == (2, 6, 2) and not np.allclose(*of_scheme)
    own = pb.sample(SMALL | {"user_antennas": 3}, drops=1, pilots=np.eye(6)[:, :4], beliefs=False)
    assert "factors" not in own
    np.testing.assert_allclose(own["pilots"][0], 10 * np.eye(6)[:, :4])
    assert own["received"].shape == (1, 1, 4, 2, 3)


def test_export_writes_the_same_arrays_with_matlabs_pages_last(cli):
    words = ["--drops", 3, "--blocks", 4, "--pilots", 5, "--set", "users=2", "--set", "antennas=6"]
    assert cli("export", "multipath", "a.npz", *words).status == 0
    assert "(antennas, users, blocks, drops)" in cli("export", "multipath", "a.mat", *words).out
    expected, saved = pb.sample(SMALL, drops=3, blocks=4, pilots=5), loadmat("a.mat")
    with np.load("a.npz") as file:
        assert all(np.array_equal(file[name], each) for name, each in expected.items())
    np.testing.assert_array_equal(saved["channels"][..., 1, 2], expected["channels"][2, 1])
    np.testing.assert_array_equal(saved["received"][..., 1, 2], expected["received"][2, 1])
    np.testing.assert_array_equal(saved["factors"][..., 1, 2], expected["factors"][2, 1])
    assert "already exists" in cli("export", "multipath", "a.mat").err


@pytest.mark.parametrize(
    "source, options, words",
    [
        ("multipth", {}, "Did you mean 'multipath'"),
        ("paper", {}, "Name one of their files"),
        ("quickstart", {"pilots": 4}, "sweeps power_db"),
        (SMALL, {"pilots": 7}, "from 1 to the 6 antennas"),
        (SMALL, {"pilots": np.eye(5)}, r"they are \(5, 5\)"),
        (SMALL, {"pilots": "tdd"}, "on the downlink"),
        (SMALL, {"drops": 0}, "drops must be"),
        (SMALL, {"drops": 10**9}, "the limit is"),
    ],
)
def test_bad_requests(source, options, words):
    with pytest.raises(pb.InputError, match=words):
        pb.sample(source, **options)


def test_a_files_drops_are_not_handed_out(tmp_path, gaussian):
    np.save(file := tmp_path / "h.npy", gaussian(5, 2, 4))
    table = {
        "name": "channel-file",
        "file": file,
        "axes": "drop,user,antenna",
        "convention": "y=Hx",
    }
    with pytest.raises(pb.InputError, match="Split the file"):
        pb.sample(table, drops=2)
