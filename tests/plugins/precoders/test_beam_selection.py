"""The base class of a user's own search, and the sum rates that it is given."""

import dataclasses

import jinja2
import numpy as np
import pytest

import precobench as pb
from precobench.testing import assert_conforms, check
from precobench_plugins.precoders.bs_sbf import BeamSelection, SelectionGrid


def returning(value):
    class Fixed(BeamSelection):
        name = "fixed"

        def select(self, grid, link):
            return value(grid, link) if callable(value) else value

    return Fixed


@pytest.fixture
def grid(rng, gaussian):
    powers = rng.uniform(0.01, 1, (3, 7)) * (rng.random((3, 7)) < 0.7)
    return pb.AngleGrid(steering=gaussian(9, 7) + 0.5 * gaussian(9, 1), powers=powers)


LINK = pb.Link(antennas=9, users=3, power_db=25)


@pytest.mark.parametrize("power_db", [-30, 25, 70])
@pytest.mark.parametrize("normalize", [True, False])
@pytest.mark.parametrize("beams", [1, 2])
def test_sum_rates_are_those_of_the_vectors(rng, grid, beams, normalize, power_db):
    link, csi = dataclasses.replace(LINK, power_db=power_db), pb.Statistics.from_grid(grid)
    batch = rng.random((2, 300, 7)).argsort()[..., : 3 * beams].reshape(2, 300, 3, beams)
    scoring = SelectionGrid.of(grid, link, beams=beams, normalize=normalize)
    rates = scoring.sum_rates(batch)
    dual = np.linalg.pinv(grid.steering).conj().T
    for place in [(0, 0), (0, 299), (1, 150), (1, 299)]:
        vectors = dual[:, batch[place]]
        vectors /= np.linalg.norm(vectors, axis=(0, 2), keepdims=True) if normalize else beams**0.5
        expected = pb.ergodic_rates(csi.factors, vectors * np.sqrt(link.power / 3)).sum()
        assert rates[place] == pytest.approx(expected, rel=1e-9)
        assert scoring.sum_rates(batch[place].tolist()) == pytest.approx(expected, rel=1e-9)
    assert rates.shape == (2, 300) and scoring.sum_rates(batch[:, :0]).shape == (2, 0)


@pytest.mark.parametrize("normalize", [True, False])
def test_sum_rates_are_what_a_run_reports(run, normalize):
    def loudest_first(grid, link):
        assert isinstance(grid, pb.AngleGrid)
        selection = np.argsort(-grid.powers.sum(axis=0))[: 2 * link.users].reshape(-1, 2)
        return selection, {"foreseen": grid.sum_rates(selection)}

    table = {"name": "fixed", "beams": 2, "normalize": normalize}
    trials = run(table, plugins=[returning(loudest_first)], drops=2).trials
    np.testing.assert_allclose(trials["diagnostics.foreseen"], trials["sum_rate"], rtol=1e-9)


def test_sum_rates_of_what_is_no_selection(grid):
    scoring = SelectionGrid.of(grid, LINK, beams=1, normalize=True)
    twice, once = scoring.sum_rates([[[0], [4], [0]], [[0], [4], [1]]])
    assert twice == -np.inf and once > 0
    with pytest.raises(ValueError, match="sum_rates was given beam -1 for user 2"):
        scoring.sum_rates([[[0], [4], [1]], [[0], [4], [-1]]])
    with pytest.raises(pb.Skip, match="Γ ≥ 3 have no exact rate"):
        dataclasses.replace(scoring, beams=3).sum_rates([[0, 1, 2]])


@pytest.mark.parametrize(
    ("returned", "message"),
    [
        ([[0, 5], [1, 2], [5, 3]], "beam 5 is taken twice, by users 0 and 2"),
        (([[0, 5], [2, 2], [4, 3]], {}), "beam 2 is taken twice, by user 1"),
        ([[0, 5], [5, 2], [5, 3]], "beam 5 is taken 3 times, by users 0, 1 and 2"),
        ([[0, 1], [2, 7], [4, 5]], "beam 7 for user 1, which is out of range.* 0 to 6"),
        ([[0, 1], [2, 3], [-1, 5]], "beam -1 for user 2, which is out of range"),
        ([[0, 1], [2.5, 3], [4, 5]], "beam 2.5 for user 1, which is not an integer"),
        ([[0, 1], [2, 3], [4, np.nan]], "beam nan for user 2, which is not an integer"),
        (np.arange(6.0).reshape(3, 2), "beam 0.0 for user 0, which is not an integer.*float64"),
        (np.eye(3, 2, dtype=bool), "beam True for user 0, which is not an integer"),
        (np.arange(6).reshape(2, 3), r"shape \(2, 3\), and not \(users, Γ\) = \(3, 2\)"),
        (np.arange(6).reshape(1, 3, 2), r"shape \(1, 3, 2\)"),
        ([[0, 1], [2], [4, 5]], "rows of unequal lengths"),
        (None, "returned None"),
    ],
)
def test_a_faulty_selection_is_named(grid, returned, message):
    with pytest.raises(ValueError, match=message):
        returning(returned)(beams=2).design(pb.Statistics.from_grid(grid), LINK)


def test_check_and_a_run_name_the_beam(run):
    greedy = returning(lambda grid, link: np.full((link.users, 1), 3))
    assert any("beam 3 is taken 3 times, by users 0, 1 and 2" in f.message for f in check(greedy))
    messages = run({"name": "fixed"}, plugins=[greedy], drops=1).trials["message"]
    assert messages.str.contains("beam 3 is taken").all()


def test_the_template_conforms_and_beats_fs_without_a_grid(run, rates, tmp_path):
    templates = jinja2.Environment(loader=jinja2.PackageLoader("precobench.scaffold"))
    path = tmp_path / "climb.py"
    path.write_text(
        templates.get_template("selection.py.jinja").render(name="climb", cls="Climb"), "utf-8"
    )
    assert_conforms(path)
    table = {"name": ["climb", "bs-sbf-fs"]}
    results = run(table, plugins=[path], scenario={"name": "local-scattering"}, drops=3)
    assert rates(results, "climb").mean() > rates(results, "bs-sbf-fs").mean()
