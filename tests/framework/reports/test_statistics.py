import numpy as np
import pytest
from scipy import stats

from precobench.reports.statistics.intervals import error_rate, estimate, holm, paired


@pytest.mark.parametrize("drops", [5, 100])
def test_intervals_cover_the_truth_95_percent_of_the_time(rng, drops):
    found = [estimate(sample) for sample in rng.normal(3, 2, (4000, drops))]
    assert np.mean([each.ci_low <= 3 <= each.ci_high for each in found]) == pytest.approx(
        0.95, abs=0.012
    )


def test_the_paired_test_is_students(rng):
    first, second = rng.normal(size=(2, 30))
    difference, p_value = paired(first, second)
    expected = stats.ttest_rel(first, second)
    assert p_value == pytest.approx(expected.pvalue)
    assert (difference.ci_low, difference.ci_high) == pytest.approx(expected.confidence_interval())


def test_holm_by_hand():
    np.testing.assert_allclose(holm(np.array([0.01, 0.04, 0.03, 0.005])), [0.03, 0.06, 0.06, 0.02])


def test_equally_good_entries_are_rarely_declared_different(rng):
    alarms = 0
    for entries in rng.normal(size=(600, 1, 30)) + 0.1 * rng.normal(size=(600, 5, 30)):
        p_values = [paired(entries[a], entries[b])[1] for a in range(5) for b in range(a)]
        alarms += holm(np.array(p_values)).min() < 0.05
    assert 0 < alarms / 600 < 0.07


def test_rounding_error_is_no_difference(rng):
    rates = rng.uniform(10, 20, 300)
    assert paired(rates * (1 + 1e-14), rates)[1] == 1


def test_identical_precoders_share_a_rank(run):
    results = run(
        {"name": "slnr", "label": "a"},
        {"name": "slnr", "label": "b"},
        "zfbf",
        link={"power_db": 0},
        drops=10,
    )
    assert list(results.ranking["rank"]) == [1, 1, 3]
    assert "a and b are equal on every drop" in repr(results)
    significant = results.comparisons.set_index(["label", "rival"])["significant"]
    assert not significant["a", "b"] and significant["a", "zfbf"]


def test_no_errors_give_an_upper_bound():
    found = error_rate(np.zeros(10), np.full(10, 800.0), np.full(10, 100.0))
    assert found.mean == 0 and found.ci_high == pytest.approx(stats.beta.ppf(0.95, 1, 1000))


def test_one_drop_decides_nothing(run):
    results = run("slnr", "zfbf", drops=1)
    assert "too few to test" in repr(results) and not results.comparisons["significant"].any()


def test_very_many_entries_are_corrected_by_bonferroni(run, monkeypatch):
    def p_values():
        return run("slnr", "dft-slnr", "zfbf", drops=4).comparisons["p_value"].to_numpy()

    by_holm = p_values()
    monkeypatch.setattr("precobench.reports.statistics.comparisons.MOST_FOR_HOLM", 2)
    by_bonferroni = p_values()
    assert by_bonferroni.min() == pytest.approx(by_holm.min())
    assert by_bonferroni.max() > by_holm.max()
