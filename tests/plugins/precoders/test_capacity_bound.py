import numpy as np
import pytest

import precobench as pb
from precobench_plugins.precoders.capacity import duality


@pytest.mark.parametrize("weights", [[1] * 6, [1, 3, 2, 0.5, 3, 0]])
@pytest.mark.parametrize("each", [1, 4])
def test_nothing_beats_dpc_up_to_the_highest_power(run, each, weights):
    scenario = {"antennas": 12, "users": 6, "user_antennas": each, "paths": 2}
    results = run(
        "dpc",
        "greedy-zf",
        drops=2,
        scenario=scenario | {"gain": "per-antenna"},
        link={"power_db": [100, 200], "weights": weights},
        top={"seed": 2105, "blocks": 4},
    )
    bound, other = (
        np.stack(results.trials.query("precoder == @name")["user_rates"]) @ weights
        for name in ("dpc", "greedy-zf")
    )
    assert (bound > other - 1e-5).all()


@pytest.mark.parametrize("power_db", [20, 120, 200])
def test_users_on_one_path_leave_all_to_the_strongest(gaussian, power_db):
    path, mixes = gaussian(5), gaussian(3, 2)
    channels = path[None, :, None, None] * mixes
    link = pb.Link(antennas=5, users=3, power_db=power_db, user_antennas=2)
    beams, gaps = duality.capacity_beams(channels, link)
    strongest = np.linalg.norm(mixes, axis=1).argmax()
    assert np.linalg.norm(path.conj() @ beams[0, :, strongest]) ** 2 == pytest.approx(
        link.power * np.linalg.norm(path) ** 2, rel=1e-4
    )
    assert abs(gaps[0]) < 1e-5


def test_dpc_says_when_it_has_not_converged(run, monkeypatch):
    monkeypatch.setattr(duality, "MOST_STEPS", 1)
    trial = run("dpc", drops=1, scenario={"user_antennas": 2}).trials.iloc[0]
    assert trial["status"] == "skipped" and "has not converged" in trial["message"]


@pytest.mark.parametrize("power_db", [30, 200])
def test_the_gap_closes_for_a_crowd_with_nearly_equal_weights(gaussian, rng, power_db):
    channels = gaussian(6, 3, 4, 2) * 10 ** rng.uniform(-2, 1, (6, 1, 4, 1))
    weights = 1 + 0.01 * rng.random(4)
    link = pb.Link(antennas=3, users=4, power_db=power_db, user_antennas=2, weights=weights)
    assert np.abs(duality.capacity_beams(channels, link)[1]).max() < 1e-4
