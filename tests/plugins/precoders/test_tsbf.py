import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import precobench as pb
from precobench_plugins.precoders.bs_sbf_baselines.tsbf.covariance import downlink_factors
from precobench_plugins.precoders.bs_sbf_baselines.tsbf.sparsify import sparsify


def largest_matching(hears):
    if not hears.size:
        return 0
    taking = [
        1 + largest_matching(np.delete(hears[:, 1:], m, 0)) for m in np.flatnonzero(hears[:, 0])
    ]
    return max([largest_matching(hears[:, 1:]), *taking])


def brute_force(powers, pilots, edge, floor):
    beams, users = powers.shape
    hears, best = powers > edge * powers.sum(axis=0), 0
    for bits in itertools.product([False, True], repeat=beams + users):
        x, y = np.array(bits[:beams]), np.array(bits[beams:])
        if (
            (hears[x][:, y].sum(axis=0) <= pilots).all()
            and ((hears * powers)[x][:, y].sum(axis=0) >= floor * powers[:, y].sum(axis=0)).all()
            and hears[x][:, y].any(axis=1).all()
        ):
            best = max(best, largest_matching(hears[x][:, y]) + x.sum() / (beams + 1))
    return best


@settings(max_examples=25)
@given(st.integers(0, 10**6), st.integers(1, 3), st.sampled_from([0.1, 0.3, 0.7]))
def test_the_milp_equals_brute_force(seed, pilots, floor):
    rng = np.random.default_rng(seed)
    powers = rng.random((6, 4)) * (rng.random((6, 4)) < 0.55)
    choice = sparsify(powers, pilots=pilots, edge=0.05, floor=floor, max_nodes=1000)
    assert choice.optimal and choice.objective == pytest.approx(
        brute_force(powers, pilots, 0.05, floor)
    )
    assert len(choice.users) + len(choice.beams) / 7 == pytest.approx(choice.objective)


def test_a_solve_that_stops_early_says_so(rng):
    powers = rng.random((30, 20)) ** 4 * (rng.random((30, 20)) < 0.5)
    assert not sparsify(powers, pilots=3, edge=0.005, floor=0.4, max_nodes=1).optimal


def test_the_covariance_is_carried_to_the_downlink():
    paths = pb.Paths(
        array=pb.ULA(32), sines=np.array([[-0.61, 0.77]]), powers=np.array([[0.7, 0.3]])
    )
    heard = np.concatenate([paths.factors(0.9), 0.1 * np.eye(32)[None]], axis=-1)
    (found,) = downlink_factors(
        pb.UplinkSamples(factors=heard, blocks=1000, noise_power=0.01, carrier_ratio=0.9)
    )
    truth, unmoved = (f[0] @ f[0].conj().T for f in (paths.factors(), paths.factors(0.9)))
    assert np.linalg.norm(found @ found.conj().T - truth) < 0.05 * np.linalg.norm(unmoved - truth)


def test_the_whole_chain_matches_an_independent_model(run):
    """It gave about 13 and 52 bit/s/Hz over 6 drops."""
    trials = run(
        "tsbf", scenario={"name": "sparse-ula"}, link={"power_db": [20, 40]}, drops=6
    ).trials
    np.testing.assert_allclose(trials.groupby("power_db")["sum_rate"].mean(), [13, 52], rtol=0.06)
    assert set(trials["overhead"]) == {0.1} and not trials["diagnostics.milp_stopped_early"].any()
