"""The v4 reader against DeepMIMO's own loader and channel generator."""

import json

import numpy as np
import pytest

from precobench_plugins.scenarios.path_list import PathList

deepmimo = pytest.importorskip("deepmimo")


def test_covariances_match_deepmimos_channels(tmp_path, monkeypatch, rng):
    monkeypatch.chdir(tmp_path)
    folder = tmp_path / "deepmimo_scenarios" / "toy"
    folder.mkdir(parents=True)
    present = np.arange(4) < np.array([4, 0, 2, 1, 3])[:, None]
    ranges = {"power": (-110, -80), "phase": (-180, 180), "delay": (1e-7, 1e-6), "inter": (1, 1)}
    ranges |= {f"{end}_az": (-180, 180) for end in ("aod", "aoa")}
    ranges |= {f"{end}_el": (40, 140) for end in ("aod", "aoa")}
    matrices = {k: np.where(present, rng.uniform(*v, (5, 4)), np.nan) for k, v in ranges.items()}
    matrices |= {
        "rx_pos": rng.random((5, 3)),
        "tx_pos": np.zeros((1, 3)),
        "inter_pos": np.zeros((5, 4, 1, 3)),
    }
    for key, matrix in matrices.items():
        name = deepmimo.utils.get_mat_filename(key, 1, 0, 0)
        deepmimo.utils.save_mat(matrix.astype(np.float32), key, str(folder / name))
    sets = {
        f"txrx_set_{n}": {"name": str(n), "id": n, "id_orig": n, "is_tx": bool(n), "is_rx": not n}
        | {
            "num_points": 1 if n else 5,
            "num_active_points": 1 if n else 4,
            "num_ant": 1,
            "dual_pol": False,
        }
        for n in (0, 1)
    }
    params = {"version": "4.0.0", "rt_params": {"frequency": 3.5e9}, "txrx_sets": sets}
    (folder / "params.json").write_text(
        json.dumps(params | {"materials": {}, "scene": {"num_scenes": 1}})
    )

    settings = deepmimo.ChannelParameters()
    settings.freq_domain, settings.bs_antenna.shape = False, np.array([8, 1])
    settings.bs_antenna.rotation = np.array([0, 0, 25])
    taps = deepmimo.load("toy").compute_channels(settings)[present.any(axis=1), 0]
    theirs = taps.conj() @ taps.mT  # their model is y = Hx, and each path fades by itself

    scenario = PathList(file=folder, antennas=8, users=4, normalize=False, boresight_deg=25)
    assert "4 users and 10 paths" in scenario.setup().note
    ours = scenario.draw(np.random.default_rng(0), 0).beliefs.covariances
    np.testing.assert_allclose(
        ours, theirs[np.random.default_rng(0).choice(4, 4, False)], rtol=1e-3
    )
