"""Accidental advantages are found, and honest precoders stay ranked."""

import runpy

import numpy as np
import pytest

import precobench as pb
from precobench.referee.audits import pooling
from precobench.testing import check

HARD = {"name": "sparse-ula", "antennas": 32, "users": 6}

PLUGIN = """
import collections, functools, itertools, types
import numpy as np
import precobench as pb
{top}
class Mine(pb.ChannelPrecoder):
    name = "mine"
    csi = "trained"
    kept = []
    def setup(self):
        self._queue, self._box = collections.deque(), types.SimpleNamespace(items=[])
        self._big = np.zeros(20_000)
    def design(self, channels, link, default=[]):
        {body}
        return channels + 0.3 * shift
@pb.hookimpl
def precobench_precoders():
    return [Mine]
"""


def remembering(place):
    return f"{place}.append(channels[0, 0, 0]); shift = {place}[0]"


@pytest.fixture
def mine(write):
    write("helper.py", "KEPT = []")
    return lambda top, body: write("mine.py", PLUGIN.format(top=top, body=body))


@pytest.mark.parametrize(
    ("top", "body"),
    [
        ("", remembering("self.kept")),
        ("", remembering("self._box.items")),
        ("", remembering("default")),
        ("KEPT = collections.deque()", remembering("KEPT")),
        ("import helper", remembering("helper.KEPT")),
        ("@functools.cache\ndef kept(): return []", remembering("kept()")),
        ("kept = (lambda x: lambda: x)([])", remembering("kept()")),
        ("", "global n; shift = n = globals().get('n', 0) + 1"),
        ("", "shift = Mine.n = getattr(Mine, 'n', 0) + 1"),
        ("", "self._big += 1; shift = self._big[0]"),
        ("RNG = np.random.default_rng(0)", "shift = RNG.normal()"),
        ("COUNT = itertools.count()", "shift = next(COUNT) % 3"),
    ],
)
def test_state_that_crosses_trials_leaves_an_entry_unranked(run, mine, top, body):
    file = mine(top, body)
    ranking = run("slnr", plugins=[file], link={"power_db": [10, 20]}).ranking
    assert list(ranking["rank"].notna()) == [True, False] * 2
    assert ranking["note"][1::2].str.contains("keeps state").all()
    assert "no state between trials" in [f.check for f in check(file) if f.status == "failed"]


@pytest.mark.parametrize(
    ("top", "body"),
    [
        ("", "self._queue.append(1); shift = len(self._queue)"),
        ("", "shift = np.random.randn()"),
        ("EYES = {}", "shift = EYES.setdefault(link.users, np.eye(link.users))[0]"),
        ("@functools.cache\ndef eye(n): return np.eye(n)", "shift = eye(link.users)[0]"),
        ("", "self.kept.append(link.power); shift = 0"),
    ],
)
def test_harmless_or_isolated_state_stays_ranked(run, rates, mine, top, body):
    file = mine(top, body)
    alone = run(plugins=[file], drops=4)
    beside = run({"name": "mine", "csi": ["perfect", "trained"]}, plugins=[file], drops=4)
    assert alone.ranking["rank"][0] == beside.ranking["rank"][0] == 1
    np.testing.assert_array_equal(rates(alone, "mine"), rates(beside, "mine (csi=trained)"))


def test_a_twin_is_caught_on_its_only_drop(run, mine):
    table = {"name": "mine", "csi": ["perfect", "trained"]}
    ranking = run(table, plugins=[mine("", remembering("self.kept"))], drops=1).ranking
    assert "keeps state" in ranking.set_index("label")["note"]["mine (csi=trained)"]


def test_an_objection_stays_with_stored_trials(stored, mine):
    file = mine("", remembering("self.kept"))
    stored(plugins=[file], link={"power_db": [10, 20]}, drops=1)
    again = stored(plugins=[file], link={"power_db": 10}, drops=1)
    assert again.computed == 0 and "keeps state" in again.ranking["note"][0]


def test_audits_leave_no_trace_in_a_plugins_own_records(run):
    calls = []

    class Counted(pb.ChannelPrecoder):
        name = "counted"
        csi = "trained"

        def design(self, channels, link):
            calls.append(1)
            return channels

    assert run(Counted, drops=5).ranking["rank"][0] == 1 and len(calls) == 5


class Denoiser(pb.ChannelPrecoder):
    """Keeps the DFT bins, or the subspace, in which the other blocks had power."""

    name = "denoiser"
    csi = "trained"
    how: str = "subspace"

    def design(self, channels, link):
        if self.how == "bins":
            bins = np.fft.fft(channels, axis=1)
            power = (np.abs(bins) ** 2).mean(axis=0)
            cleaned = np.fft.ifft(bins * (power >= np.sort(power, axis=0)[-6]), axis=1)
        else:
            basis = np.linalg.svd(channels.T, full_matrices=False).U[..., :5]
            cleaned = (basis @ basis.conj().mT @ channels.T).T
        return np.linalg.pinv(cleaned).conj().mT


class Accumulator(pb.TrainedPrecoder):
    name = "accumulator"

    def design_pilots(self, csi, link):
        self._sum = 0
        return np.eye(link.antennas)

    def design(self, training, link):
        looks = training.received.T
        self._sum += looks @ looks.conj().mT
        return (self._sum @ looks).T


@pytest.mark.parametrize("how", ["subspace", "bins"])
def test_pooling_blocks_leaves_an_entry_unranked(run, how):
    table = {"name": "denoiser", "how": how}
    results = run(table, plugins=[Denoiser], scenario=HARD, link={"power_db": 15})
    assert results.ranking["note"][0].startswith("pools blocks")
    failed = [each.check for each in check(Denoiser, how=how) if each.status == "failed"]
    assert failed == ["each block stands alone"]


def test_pooling_from_one_batch_to_the_next_is_found(run, monkeypatch):
    monkeypatch.setattr("precobench.referee.drop.simulated._BATCH_VALUES", 1)
    results = run(Accumulator, scenario=HARD, link={"power_db": 15})
    assert results.ranking["note"][0].startswith("pools blocks")


@pytest.mark.parametrize("tolerance", [1e-1, 1e-4])
def test_an_iteration_that_stops_on_the_whole_batch_is_honest(run, tolerance):
    class Iterative(pb.ChannelPrecoder):
        name = "iterative"
        csi = "trained"

        def design(self, channels, link):
            step = np.linalg.norm(channels, 2, axis=(1, 2)).max() ** -2
            beams = 1e-3 * link.rng.standard_normal(channels.shape)
            while (
                np.abs(error := np.eye(link.users) - channels.conj().mT @ beams).max() > tolerance
            ):
                beams = beams + step * channels @ error
            return beams

    assert run(Iterative, scenario=HARD, link={"power_db": [10, 30]}).ranking["rank"].notna().all()
    assert {finding.status for finding in check(Iterative)} == {"passed"}


@pytest.fixture(scope="module")
def honest(root):
    names = runpy.run_path(root / "benchmarks" / "honest_plugins.py")
    return [names[each] for each in ("RandomSearch", "WarmStart", "CachedProblem")]


def test_a_suspicion_that_was_chance_is_dropped(run, honest, monkeypatch):
    """The first look is made to suspect every point, so that the fresh drops alone decide."""
    monkeypatch.setattr(pooling, "_is_suspicious", lambda *_: True)
    white = {"name": "rayleigh", "antennas": 8, "users": 4}
    options = {"scenario": white, "link": {"power_db": [10, 20, 30]}, "top": {"blocks": 8}}
    ranking = run(*honest, drops=1, **options).ranking
    assert len(ranking) == 9 and ranking["rank"].notna().all()


def test_the_sequential_test_keeps_its_risk_and_finds_a_real_gain(rng):
    def share_confirmed(draw):
        return np.mean([pooling.favours_gains(draw(), [1.0, 2.0], 0.05) for _ in range(300)])

    assert 0 < share_confirmed(lambda: rng.standard_cauchy(200)) <= 0.05
    assert share_confirmed(lambda: 1 + rng.standard_normal(200)) > 0.9


def test_a_cached_cvxpy_problem_gives_one_number_whatever_ran_before(run, rates, honest):
    """SCS stops early here, so that a warm start would move the rate."""
    table = {"name": "cached-problem", "options": {"solver": "SCS", "eps": 0.05}}
    alone, after = (
        run(table, plugins=honest[2:], link={"power_db": powers}, top={"blocks": 2})
        for powers in ([10], [0, 10])
    )
    assert after.ranking["rank"].notna().all()
    np.testing.assert_allclose(
        rates(after, "cached-problem")[3:], rates(alone, "cached-problem"), rtol=1e-12
    )


def test_state_that_moves_a_rate_no_more_than_a_solver_does_is_harmless(run, mine):
    file = mine("", "self.kept.append(1); shift = 1e-4 * (len(self.kept) % 2)")
    assert run(plugins=[file], drops=4).ranking["rank"][0] == 1


def test_one_odd_trial_is_no_proof(run, mine):
    once = "shift = float(link.seed[:2] == (0, 1) and next(COUNT) == 0)"
    assert run(plugins=[mine("COUNT = itertools.count()", once)]).ranking["rank"][0] == 1


def test_a_cache_that_passes_a_drop_from_one_point_to_the_next_is_found(run, mine):
    file = mine("FIRST = {}", "shift = FIRST.setdefault(link.seed, channels)")
    notes = run(plugins=[file], link={"power_db": [30, 0]}).ranking["note"]
    assert notes.str.startswith("keeps state").all()


def test_pooling_is_found_on_a_file_with_a_single_drop(gaussian):
    paths = pb.ULA(32).steering(np.linspace(-0.9, 0.8, 18).reshape(6, 3))
    channels = np.einsum("knp,bkp->bnk", paths, gaussian(60, 6, 3))[None] / 3**0.5
    suite = {"link": {"power_db": 15}}
    results = pb.run(suite, plugins=[Denoiser], channels=channels, workers=0, progress=False)
    assert results.ranking["note"][0].startswith("pools blocks")
