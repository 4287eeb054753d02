import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import precobench as pb
from precobench_plugins.precoders.bs_sbf.base import strongest_beams
from precobench_plugins.precoders.bs_sbf.candidates import candidates_of_each_user
from precobench_plugins.precoders.bs_sbf.exhaustive import Exhaustive
from precobench_plugins.precoders.bs_sbf.fs import ForwardStepwise, forward_stepwise
from precobench_plugins.precoders.bs_sbf.gibbs import Gibbs, redraw
from precobench_plugins.precoders.bs_sbf.grid import angle_grid, dual_beams
from precobench_plugins.precoders.bs_sbf.optimal import Optimal
from precobench_plugins.scenarios.sparse_ula import SparseULA


def every_selection(free, users, beams):
    if users == 0:
        yield []
        return
    for own in itertools.combinations(free, beams):
        for rest in every_selection([beam for beam in free if beam not in own], users - 1, beams):
            yield [own, *rest]


def best_by_enumeration(grid, beams, normalize, power):
    """Every selection over all of [L], each scored from the paper's SINR on its own."""
    users, directions = grid.powers.shape
    selections = np.array(list(every_selection(range(directions), users, beams)))
    norms = np.diag(np.linalg.inv(grid.steering.conj().T @ grid.steering)).real
    scale = norms[selections].sum(axis=-1, keepdims=True) if normalize else beams
    total = 0
    for user, own in enumerate(grid.powers):
        heard = own[selections] * power / users / scale
        others = np.delete(heard, user, axis=1)
        everything, interference = (x.reshape(len(x), -1) for x in (heard, others))
        total += pb.expected_log(everything) - pb.expected_log(interference)
    return total.max()


def scored(precoder, csi, power_db):
    """The sum rate of the vectors themselves, and the diagnostics."""
    users, antennas, _ = csi.factors.shape
    link = pb.Link(antennas=antennas, users=users, power_db=power_db)
    beams = precoder.design(csi, link)
    norms = np.linalg.norm(beams.vectors, axis=(0, 2), keepdims=True) if beams.normalize else 1
    vectors = beams.vectors / norms * np.sqrt(link.power / users)
    return pb.ergodic_rates(csi.factors, vectors).sum(), beams.diagnostics


@st.composite
def problems(draw):
    """Roomy and crowded, sparse and dense, with tied and zero powers."""
    users, directions, beams = draw(
        st.sampled_from(
            [(1, 4, 2), (2, 9, 2), (3, 6, 2), (3, 7, 2), (3, 9, 1), (4, 7, 1), (5, 5, 1)]
        )
    )
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    shape = (users, directions)
    powers = rng.choice([0.5, 1.0], shape) if draw(st.booleans()) else rng.uniform(0.02, 1, shape)
    powers *= rng.random(shape) < draw(st.sampled_from([0.2, 0.4, 0.7, 1.0]))
    sines = (2 * np.arange(directions) + rng.uniform(-0.7, 0.7, directions)) / directions - 1
    grid = pb.AngleGrid(steering=pb.ULA(directions).steering(sines), powers=powers)
    return grid, beams, draw(st.booleans()), draw(st.sampled_from([-10, 15, 40]))


@settings(max_examples=150)
@given(problems())
@pytest.mark.slow
def test_the_exact_searches_equal_enumeration_and_never_trail_the_heuristics(problem):
    grid, beams, normalize, power_db = problem
    csi, options = pb.Statistics.from_grid(grid), {"beams": beams, "normalize": normalize}
    best = best_by_enumeration(grid, beams, normalize, 10 ** (power_db / 10))
    rate, diagnostics = scored(Optimal(**options), csi, power_db)
    assert rate == pytest.approx(best, rel=1e-8) and diagnostics["proven_optimal"]
    assert scored(Exhaustive(**options), csi, power_db)[0] == pytest.approx(best, rel=1e-8)

    heuristic = max(scored(cls(**options), csi, power_db)[0] for cls in (ForwardStepwise, Gibbs))
    cut_short, diagnostics = scored(Optimal(**options, max_nodes=1), csi, power_db)
    assert heuristic - 1e-7 <= cut_short <= best + 1e-7 <= cut_short + diagnostics["gap"] + 2e-7


@pytest.mark.parametrize(
    ("users", "beams", "normalize"), [(4, 1, True), (3, 2, False), (2, 2, True)]
)
def test_branch_and_bound_equals_exhaustive_search_at_full_size(rng, users, beams, normalize):
    for _ in range(3):
        csi = SparseULA(users=users).draw(rng, 0).beliefs
        found = [
            scored(cls(beams=beams, normalize=normalize), csi, 40)[0]
            for cls in (Optimal, Exhaustive)
        ]
        assert found[0] == pytest.approx(found[1], rel=1e-9)


def test_parking_a_user_outside_its_own_beams_can_be_best():
    grid = pb.AngleGrid(steering=np.eye(3), powers=np.array([[1.0, 1, 0], [1, 1, 0]]))
    selection, _ = Optimal().select(grid, pb.Link(antennas=3, users=2, power_db=40))
    assert 2 in selection


def test_a_search_out_of_nodes_says_so(rng):
    csi = SparseULA(users=16).draw(rng, 0).beliefs
    _, diagnostics = scored(Optimal(beams=2, max_nodes=3), csi, 40)
    assert (
        not diagnostics["proven_optimal"] and diagnostics["gap"] > 0 and diagnostics["nodes"] == 3
    )


def test_exhaustive_search_refuses_with_the_count(rng):
    with pytest.raises(pb.Skip, match=r"1\.8e14 selections"):  # 64! / 56!
        scored(Exhaustive(), SparseULA().draw(rng, 0).beliefs, 40)


def test_exhaustive_search_refuses_a_crowd_with_few_selections_but_many_steps(rng):
    with pytest.raises(pb.Skip, match="479,001,600 selections"):  # 12!
        scored(Exhaustive(), SparseULA(antennas=12, users=12).draw(rng, 0).beliefs, 40)


def objective(powers, user, subset, others, noise):
    """J as printed: the user's signal over noise and all that the others suffer."""
    active = [beam for own in others.values() for beam in own] + list(subset)
    suffered = sum(
        powers[i, beam] for i, own in others.items() for beam in active if beam not in own
    )
    return powers[user, list(subset)].sum() / (noise + suffered)


@given(st.integers(0, 10**6), st.integers(1, 4), st.sampled_from([0.1, 1000.0]))
def test_each_fs_step_is_the_best_of_all_free_subsets(seed, beams, user_power):
    rng = np.random.default_rng(seed)
    powers = rng.random((3, 12)) * (rng.random((3, 12)) < 0.5)
    selection = forward_stepwise(powers, beams, user_power, np.arange(3)).tolist()
    noise = beams * (1 if beams <= 2 else 4 / 3) / user_power
    assert len(np.unique(selection)) == 3 * beams
    for user in range(3):
        earlier = dict(enumerate(selection[:user]))
        free = set(range(12)) - {beam for own in earlier.values() for beam in own}
        values = [
            objective(powers, user, s, earlier, noise) for s in itertools.combinations(free, beams)
        ]
        assert objective(powers, user, selection[user], earlier, noise) == pytest.approx(
            max(values)
        )


def test_a_gibbs_step_draws_from_the_papers_distribution(rng):
    powers, state, draws = (
        rng.random((3, 8)) * (rng.random((3, 8)) < 0.7),
        [[0, 1], [2, 3], [4, 5]],
        20_000,
    )
    candidates = candidates_of_each_user(powers, 2)[1]
    drawn = redraw(candidates, np.tile(state, (draws, 1, 1)), 0.1, 0.5, 1 - rng.random(draws))
    subsets = list(itertools.combinations([2, 3, 6, 7], 2))
    merit = np.array([objective(powers, 1, s, {0: state[0], 2: state[2]}, 0.1) for s in subsets])
    with np.errstate(divide="ignore"):
        weights = np.exp(-1 / (0.5 * merit / merit.max()))
    counts = np.array([(drawn == subset).all(axis=1).mean() for subset in subsets])
    np.testing.assert_allclose(counts, weights / weights.sum(), atol=0.012)


def test_the_low_snr_rule_maximises_signal_power(rng, run, rates):
    powers = rng.random((3, 7))

    def signal(selection):
        return np.take_along_axis(powers, np.array(selection), axis=1).sum()

    assert signal(strongest_beams(powers, 2)) == pytest.approx(
        max(map(signal, every_selection(range(7), 3, 2)))
    )
    table = {"name": "bs-sbf-fs", "label": "{rule}", "rule": ["high-snr", "low-snr", "auto"]}
    results = run(table, link={"power_db": [0, 40]}, drops=5)
    np.testing.assert_array_equal(
        rates(results, "auto"), [*rates(results, "low-snr")[:5], *rates(results, "high-snr")[5:]]
    )


@pytest.mark.parametrize("directions", [5, 8])
def test_dual_beams_are_the_papers(gaussian, directions):
    steering = gaussian(8, directions)
    expected = steering @ np.linalg.inv(steering.conj().T @ steering)
    np.testing.assert_allclose(dual_beams(steering, np.array([[3, 1]]))[:, 0], expected[:, [3, 1]])


def test_without_a_grid_one_is_derived_from_the_covariances():
    steering = pb.ULA(8).steering((2 * np.arange(8) + 0.75) / 8)
    powers = np.array([[0.7, 0, 0, 0.3, 0, 0, 0, 0], [0, 0, 0, 0, 0, 1, 0, 0]])
    covariances = pb.Statistics.from_grid(
        pb.AngleGrid(steering=steering, powers=powers)
    ).covariances
    grid = angle_grid(pb.Statistics.from_covariances(covariances))
    np.testing.assert_allclose(grid.steering, steering, atol=1e-12)
    np.testing.assert_allclose(grid.powers, powers, atol=1e-12)


@pytest.mark.parametrize(
    ("users", "antennas", "beams", "most", "cause"),
    [
        (4, 8, 1, 1000, r"1,680 selections, or up to 1,680 once merged, .* = 1,000"),
        (4, 8, 1, 100_000, r"take 56 steps .* 280,000 selections, and max_selections = 100,000"),
        (1, 320, 2, 10**9, r"51,040 sets of beams to weigh; the limit is 50,000"),
    ],
)
def test_exhaustive_search_names_the_cost_that_passed_the_limit(
    users, antennas, beams, most, cause
):
    grid = pb.AngleGrid(steering=np.eye(antennas), powers=np.ones((users, antennas)))
    link = pb.Link(antennas=antennas, users=users, power_db=10)
    with pytest.raises(pb.Skip, match=cause):
        Exhaustive(beams=beams, max_selections=most).select(grid, link)


@pytest.mark.parametrize("beams", [1, 2, 3])
def test_fs_gives_beams_that_are_tied_in_the_order_of_their_indices(rng, beams):
    powers = 1 + 1e-15 * rng.standard_normal((3, 12))
    selection = forward_stepwise(powers, beams, 10.0, np.arange(3))
    assert selection.ravel().tolist() == list(range(3 * beams))
