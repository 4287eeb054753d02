import numpy as np
import pytest

import precobench as pb


@pytest.mark.parametrize(
    ("scenario", "reason"),
    [
        ({"name": "local-scattering"}, "not given as a few plane waves"),
        ({"name": "rayleigh"}, "not given as a few plane waves"),
        ({"name": "multipath", "paths": 3}, "one has 3"),
        ({"name": "multipath", "paths": 1}, "one has 1"),
        ({"name": "sparse-ula", "paths": 2, "angle_mismatch": 0.1}, "not the true ones"),
    ],
)
def test_known_paths_skips_where_a_user_has_not_just_those(run, scenario, reason):
    entry, size = {"name": "zf", "csi": "known-paths"}, {"antennas": 16, "users": 2}
    trial = run(entry, drops=1, scenario=scenario | size).trials.iloc[0]
    assert trial["status"] == "skipped" and reason in trial["message"]


def test_known_paths_with_just_those_is_perfect(run):
    scenario = {"name": "multipath", "antennas": 16, "users": 2}
    found = run({"name": "zf", "csi": ["perfect", "known-paths"]}, drops=1, scenario=scenario)
    np.testing.assert_allclose(*found.trials["sum_rate"], rtol=1e-9)


@pytest.mark.parametrize(
    ("entry", "coherence", "reason"),
    [
        ({"csi": {"name": "omp", "pilots": 10**9}}, 100, "fill a block of 100"),
        ({"csi": {"name": "omp", "pilots": 10**9, "free_pilots": True}}, 100, "limit of 4,096"),
        ({"csi": {"name": "tdd", "pilots": 10**5}}, 10**6, "limit of 4,096"),
        ({"name": "tsbf", "pilots": 10**5}, 10**6, "limit of 1,024"),
        ({"name": "bs-sbf-gibbs", "sweeps": 1000, "chains": 100}, 100, "the chains' samples"),
    ],
)
def test_absurd_sizes_are_skipped_at_once(run, entry, coherence, reason):
    link = {"coherence": coherence}
    results = run({"name": "rzf"} | entry, drops=1, scenario={"users": 16}, link=link)
    trial = results.trials.iloc[0]
    assert trial["status"] == "skipped" and reason in trial["message"]


def test_absurdly_many_paths_are_refused(run):
    with pytest.raises(pb.InputError, match="paths = 100,000 passes the limit of 32"):
        run({"name": "zf", "csi": {"name": "omp", "paths": 100_000}})
