import warnings

import numpy as np
import pytest
from scipy import signal, stats

import precobench as pb
from precobench.engine.survey import dependence
from precobench.physics.sampling import INDEPENDENT, Dependence
from precobench.reports.statistics.intervals import error_rate, estimate


def survey(channels, drawn=None):
    """Of (drops, antennas, users), or with blocks."""
    channels = channels[:, None] if channels.ndim == 3 else channels

    def source(indices):
        for index in indices:
            (set() if drawn is None else drawn).add(index)
            yield index, channels[index]

    return dependence.find_dependence(source, len(channels))


def slowly(steps, correlation):
    steps[1:] *= np.sqrt(1 - correlation**2)
    return signal.lfilter([1], [1, -correlation], steps, axis=0)


def phases(rng, *shape):
    return np.exp(2j * np.pi * rng.random(shape))


COPIES = {
    "exact": lambda h, rng: h,
    "half of them rounded": lambda h, rng: np.concatenate([h[:20], h[20:].round(2)]),
    "single precision": lambda h, rng: (h * rng.uniform(1, 2, (40, 1, 1))).astype("c8") + 0j,
    "noise at -40 dB": lambda h, rng: h + 0.01 * rng.standard_normal(h.shape),
    "tiny": lambda h, rng: 1e-170 * h * rng.uniform(1, 100, (40, 1, 1)),
    "each user's phase and scale": lambda h, rng: (
        h * phases(rng, 40, 1, 3) * rng.random((40, 1, 3))
    ),
    "shuffled users": lambda h, rng: np.array([each[:, rng.permutation(3)] for each in h]),
    "two of the users": lambda h, rng: np.array([each[:, rng.permutation(3)[:2]] for each in h]),
}


@pytest.mark.parametrize("kind", COPIES)
def test_copies_are_found_in_any_order(rng, gaussian, kind):
    which = rng.permutation(np.arange(40) % 5)
    found = survey(COPIES[kind](gaussian(5, 8, 3)[which], rng))
    assert found.originals == [list(which).index(each) for each in which] and found.memory == 1


def test_one_copy_is_found_and_so_are_nothing_but_copies(gaussian):
    channels = gaussian(30, 4, 1)
    channels[17] = 2j * channels[3]
    assert survey(channels).originals == [*range(17), 3, *range(18, 30)]
    assert survey(channels[[0, 0, 0]]).distinct(3) == 1


def test_windows_of_one_recording_are_dependent_as_far_as_they_overlap(rng, gaussian):
    recording = gaussian(400, 8, 2)
    windows = np.array([recording[start : start + 10] for start in range(0, 390, 3)])
    found = survey(windows)
    assert found.cause == "overlap" and 4 <= found.memory <= 6 and not found.originals
    assert not survey(rng.permutation(windows)).batches(len(windows))
    assert survey(recording.reshape(40, 10, 8, 2)) == INDEPENDENT


def test_a_drift_is_found_whatever_drifts(rng, gaussian):
    channels = slowly(gaussian(600, 8, 3), 0.8)
    assert 6 <= survey(channels).memory <= 12  # 0.8² to the 8th power is 5 % of itself
    disguised = np.array(
        [each[:, rng.permutation(3)] for each in channels * phases(rng, 600, 1, 3)]
    )
    assert survey(disguised).memory == survey(channels).memory
    twice = survey(np.tile(channels, (2, 1, 1)))
    assert (twice.distinct(1200), twice.memory) == (600, survey(channels).memory)
    shadowing = np.exp(slowly(rng.standard_normal((200, 1, 3)), 0.95))
    assert survey(gaussian(200, 8, 3) * shadowing).memory > 10
    assert survey(slowly(gaussian(50, 6, 8, 3), 0.9).reshape(300, 8, 3)).memory > 12  # interleaved
    recording = slowly(gaussian(100, 8, 3), 0.995)
    for drops in (recording, recording[:10], rng.permutation(recording)):
        assert not survey(drops).batches(len(drops))


@pytest.mark.parametrize("drops", [2, 5, 12, 150])
def test_honest_drops_are_independent(rng, gaussian, drops):
    rays, fresh = pb.ULA(8).steering([-0.5, 0.1, 0.4]), gaussian(drops, 8, 3)
    pool = gaussian(3000, 8)
    honest = {
        "line of sight": rays + 0.1 * fresh,
        "strong line of sight": rays + 1e-3 * fresh,
        "fading rays": rays * gaussian(drops, 1, 3),
        "rays on a grid": rays[:, rng.integers(3, size=(drops, 1))].swapaxes(0, 1)
        * fresh[:, :1, :1],
        "40 dB apart": fresh * [1, 0.1, 0.01],
        "two classes of drop": fresh * rng.choice([1, 0.01], (drops, 1, 1)),
        "offset": 0.5 + 0.5j + 0.01 * fresh,
        "one antenna": fresh[:, :1],
        "one user": fresh[..., :1],
        "one number": fresh[:, :1, :1].round(2),
        "one user stands still": np.concatenate([fresh[..., :2], 0 * fresh[..., :1] + 1], axis=2),
        "outages": fresh * (rng.random((drops, 1, 1)) < 0.7),
        "still blocks": fresh[:, None].repeat(3, axis=1),
        "several antennas each": gaussian(drops, 2, 8, 3, 2),
        "a pool of users": pool[rng.integers(3000, size=(drops, 3))].mT,
    }
    assert [name for name, each in honest.items() if survey(each) != INDEPENDENT] == []


def test_many_drops_are_only_sampled_unless_that_shows_a_fault(gaussian, monkeypatch):
    monkeypatch.setattr(dependence, "_MOST_DROPS", 200)
    channels, drawn = gaussian(1000, 4, 2), set()
    assert survey(channels, drawn) == INDEPENDENT and len(drawn) <= 201
    channels[500:] = channels[:500]
    assert survey(channels).originals == [*range(500)] * 2
    monkeypatch.setattr(dependence, "_MOST_IN_ALL", 1000)
    assert survey(channels) == Dependence(memory=None, cause="unseen")


def test_intervals_are_students_on_the_means_of_batches(rng):
    values = rng.exponential(size=120)
    means = values.reshape(8, 15).mean(axis=1)
    found = estimate(values, Dependence(memory=3))
    np.testing.assert_allclose(
        found[2:4], stats.t.interval(0.95, 7, means.mean(), stats.sem(means))
    )
    assert np.isnan(estimate(values, Dependence(memory=7)).ci_high)
    none, each = np.zeros(20), np.full(20, 10.0)
    bound = error_rate(none, each, each, Dependence(originals=[0, 1] * 10)).ci_high
    assert bound == pytest.approx(1 - 0.05 ** (1 / 20))


def run_on(channels, **options):
    suite = {"link": {"power_db": 5}, "precoder": [{"name": "zf"}, {"name": "mrt"}]}
    options = {"workers": 0, "progress": False, "report": False} | options
    return pb.run(suite, channels=channels, **options)


def test_a_run_counts_each_distinct_drop_once(rng, gaussian, tmp_path):
    five = gaussian(5, 8, 3)
    with pytest.warns(UserWarning, match="Drops repeat: of the 35, only 5 are distinct"):
        run_on(five[rng.permutation([*range(5)] * 5 + [0] * 10)], out=tmp_path)
    loaded, alone = pb.load(tmp_path), run_on(five)
    assert "Drops repeat" in repr(loaded) and "Drops repeat" not in repr(alone)
    for frame, more in (("ranking", "mean"), ("comparisons", "p_value")):
        columns = ["ci_low", "ci_high", "stderr", "drops", more]
        np.testing.assert_allclose(getattr(loaded, frame)[columns], getattr(alone, frame)[columns])
    with warnings.catch_warnings(action="error"):  # the run does not reach the copies
        run_on(np.tile(five, (4, 1, 1)), drops=5)


def test_a_short_recording_has_no_interval_and_no_winner(gaussian, tmp_path):
    recording = slowly(gaussian(110, 8, 3), 0.995)
    with pytest.warns(UserWarning, match="change slowly"):
        results = run_on(recording, out=tmp_path, drops=100, precision=5, report=True)
    assert "too few drops are independent" in repr(results) and "wins" not in repr(results)
    assert results.summary["ci_high"].isna().all() and not results.comparisons["significant"].any()
    assert "head-to-head" not in results.figures
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "was not reached" in page and "with 95 %" not in page
    assert "change slowly" in (tmp_path / "ranking.tex").read_text(encoding="utf-8")


def test_a_reader_of_ones_own_is_looked_at_and_a_generator_is_not(run, gaussian):
    class Reader(pb.Scenario):
        name = "reader"
        period: int | None = None

        def setup(self):
            return pb.Extent(antennas=4, users=2, drops=self.period and 12)

        def draw(self, rng, index):
            if index == 0:
                raise OSError("unreadable")
            return pb.Drop.from_samples(channels[index % (self.period or 3)])

    channels = gaussian(12, 1, 4, 2)
    scenario = {"name": "reader", "period": [3, 12, None]}
    with pytest.warns(UserWarning, match="repeat"):
        results = run("zf", scenario=scenario, plugins=[Reader], drops=12)
    assert list(results.summary.query("metric == 'sum_rate'")["drops"]) == [3, 11, 11]
    assert "At period = 3: Drops repeat" in repr(results)
