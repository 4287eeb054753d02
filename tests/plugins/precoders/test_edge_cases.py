"""Every built-in gives a right answer or a named skip, never a NaN or a traceback."""

import numpy as np
import pytest
from scipy.special import exp1

import precobench as pb

EVERY = [
    {"name": ["bs-sbf-fs", "bs-sbf-gibbs"], "beams": [1, 2, 3, 4]},
    {"name": ["bs-sbf-exhaustive", "bs-sbf-optimal"], "beams": [1, 2, 3]},
    {"name": ["slnr", "dft-slnr", "zfbf", "tsbf"]},
    {"name": "max-ergodic", "objective": ["sum-rate", "proportional-fair"]},
    {"name": ["mrt", "zf", "rzf", "wmmse"], "csi": ["perfect", "trained"]},
    {"name": ["dpc", "greedy-zf"]},
    {"name": ["robust-slnr", "robust-wmmse", "jsdm"], "csi": {"name": "lmmse", "bits": 5}},
]


def given_paths(sines, powers):
    class Given(pb.Scenario):
        name = "given"

        def draw(self, rng, index):
            array = pb.ULA(self.antennas)
            return pb.Drop.from_paths(
                pb.Paths(array=array, sines=np.array(sines), powers=np.array(powers))
            )

    return {"scenario": {"name": "given", "antennas": 8, "users": len(sines)}, "plugins": [Given]}


CASES = {
    "one user": ({"scenario": {"users": 1}}, {}),
    "one antenna": (
        {"scenario": {"users": 1, "antennas": 1, "paths": 1}},
        {"bs-sbf-fs (beams=2)": "L = 1"},
    ),
    "K > N": (
        {"scenario": {"antennas": 6, "users": 8}},
        {"zfbf": "K ≤ N", "zf (csi=perfect)": "K ≤ N", "bs-sbf-fs (beams=1)": "KΓ = 8"},
    ),
    "N ≥ T": ({"link": {"coherence": 16}}, {"zfbf": "no room for data"}),
    "KΓ > L": ({"scenario": {"grid": 5}}, {"bs-sbf-gibbs (beams=2)": "KΓ = 6 exceeds"}),
    "L > N": ({"scenario": {"grid": 20}}, {"bs-sbf-fs (beams=1)": "L > N"}),
    "one path for all": (given_paths([[0.3]] * 3, [[1.0]] * 3), {"zf (csi=perfect)": "dependent"}),
    "a user with no power": (given_paths([[0.25], [-0.5]], [[1.0], [0.0]]), {}),
    "no power at all": (given_paths([[0.25], [-0.5]], [[0.0], [0.0]]), {}),
    "extreme powers": ({"link": {"power_db": [-200, 200]}}, {}),
    "extremes on one path": (
        given_paths([[0.3]] * 3, [[1.0]] * 3) | {"link": {"power_db": [-200, 200]}},
        {},
    ),
    "tiny gains": (given_paths([[0.25, 0.1], [-0.5, 0.7]], [[1e-16, 1e-17]] * 2), {}),
}


@pytest.mark.parametrize("case", CASES)
@pytest.mark.slow
def test_an_answer_or_a_named_skip(run, case):
    options, skips = CASES[case]
    results = run(*EVERY, drops=1, top={"metrics": ["ber"], "blocks": 6}, **options)
    assert not results.failed, "\n".join(
        results.problems["traceback"] + results.problems["message"]
    )
    scored = results.trials.query("status == 'ok'")
    assert np.isfinite(scored[["sum_rate", "min_rate", "fairness", "radiated_power"]]).all(
        axis=None
    )
    reasons = results.problems.set_index("label")["message"]
    assert all(reason in reasons[label] for label, reason in skips.items())
    assert {"slnr", "dft-slnr", "rzf (csi=perfect)", "wmmse (csi=perfect)"} <= set(scored["label"])


@pytest.mark.parametrize("powers", [[[1.0]], [[1.0], [0.0]]])
def test_a_lone_audible_user_gets_the_single_user_rate(run, powers):
    options = given_paths([[0.25], [-0.5]][: len(powers)], powers)
    trials = run(
        "slnr", "dft-slnr", "max-ergodic", "mrt", "zf", "rzf", "wmmse", drops=1, **options
    ).trials
    np.testing.assert_allclose(trials["sum_rate"][:3], np.exp(0.01) * exp1(0.01) / np.log(2))
    np.testing.assert_allclose(trials["sum_rate"][3:], trials["sum_rate"][3])


@pytest.mark.parametrize("name", ["slnr", "max-ergodic"])
def test_what_would_not_fit_in_memory_is_skipped_with_its_size(run, monkeypatch, name):
    monkeypatch.setattr("precobench_plugins.precoders.common.memory.MAX_VALUES", 1000)
    results = run(name, scenario={"name": "rayleigh", "antennas": 16, "users": 4})
    assert "4 × 16 × 16 values" in results.problems["message"][0] and not results.failed
