"""Code that is given no generator still gives one number."""

import numpy as np
import pytest

from precobench.testing import check

PLUGIN = """
import os, random
import numpy as np
import precobench as pb
{top}
AT_IMPORT = np.random.rand() + random.random() + np.random.default_rng().random()
class Mine(pb.StatisticalPrecoder):
    name = "mine"
    def __init__(self):
        self._built = np.random.rand()
    def setup(self):
        self._drawn = {draw}
    def design(self, csi, link):
        shift = AT_IMPORT + self._built + self._drawn
        return pb.Beams(csi.factors[..., 0].T + 0.02 * shift, diagnostics={{"drawn": self._drawn}})
class Drawn(pb.Scenario):
    name = "drawn"
    def draw(self, rng, index):
        factors = np.random.randn(self.users, self.antennas, 2)
        return pb.Drop.from_statistics(pb.Statistics.from_factors(factors))
@pb.hookimpl
def precobench_precoders():
    return [Mine]
"""
SCENARIOS = "@pb.hookimpl\ndef precobench_scenarios():\n    return [Drawn]"


@pytest.mark.filterwarnings("error")
def test_draws_outside_a_trial_are_the_same_in_every_run(run, write):
    draw = "np.random.rand() + random.random() + np.random.default_rng().random()"
    file = write("mine.py", PLUGIN.format(top="", draw=draw) + SCENARIOS)
    before = np.random.get_state()[1].copy()  # noqa: NPY002
    first, *others = (
        run(plugins=[file], scenario={"name": "drawn"}, workers=count) for count in (0, 0, 2)
    )
    assert all(each.trials["sum_rate"].equals(first.trials["sum_rate"]) for each in others)
    assert first.trials["sum_rate"].nunique() == 3 and others[-1].ranking["rank"][0] == 1
    assert (np.random.get_state()[1] == before).all()  # noqa: NPY002
    assert np.random.default_rng().random() != np.random.default_rng().random()


def test_a_seed_at_the_top_of_a_file_holds_for_its_setup(run, write):
    file = write("mine.py", PLUGIN.format(top="np.random.seed(7)", draw="np.random.rand()"))
    drawn = run(plugins=[file]).trials["diagnostics.drawn"]
    assert (drawn == np.random.RandomState(7).rand(2)[1]).all()


def test_a_setup_that_cannot_be_made_to_repeat_is_unranked(run, write):
    draw = "np.random.default_rng(int.from_bytes(os.urandom(8))).normal(size=(64, 8))"
    text = PLUGIN.format(top="", draw=draw).replace('"drawn": self._drawn', "")
    part = "+ 9 * self._drawn[: link.antennas, : link.users]"
    file = write("mine.py", text.replace("+ self._drawn", part))
    ranking = run("slnr", plugins=[file], workers=2, drops=4).ranking
    assert [note[:14] for note in ranking["note"]] == ["", "not repeatable"]
    (failed,) = (finding for finding in check(file) if finding.status == "failed")
    assert "two calls of setup" in failed.message
