"""What the first screen says: winners, ties, the user's own entry, and the reader's words."""

import numpy as np
import pytest
from scipy import stats

import precobench as pb
from precobench.reports.overview import Overview, wins
from precobench.reports.statistics.comparisons import Comparisons
from precobench.reports.statistics.data import is_own
from precobench.reports.statistics.standings import Standings
from precobench.reports.tables import ranking
from precobench.reports.verdicts import verdict
from precobench.suites.spoken import setting, spoken_label

RAYLEIGH = {"name": "rayleigh", "antennas": 8, "users": 3}
UNNORMALISED = [
    {"name": name, "beams": 2, "normalize": False} for name in ("bs-sbf-fs", "bs-sbf-gibbs")
]


class Strongest(pb.StatisticalPrecoder):
    name = "strongest"

    def design(self, csi, link):
        return np.linalg.eigh(csi.covariances)[1][..., -1].T


def overview(results):
    return Overview(results._suites, results.claims)


@pytest.mark.parametrize(
    "key, value, said",
    [
        ("power_db", -10.0, "P = −10 dB"),
        ("link.feedback_bits", 32, "32 bits"),
        ("link.feedback_bits", 0, "no feedback"),
        ("csi.bits", 1, "1 bit"),
        ("spread_deg", 2.5, "spread = 2.5 degrees"),
        ("my_knob", "a-b", "my knob = a-b"),
    ],
)
def test_settings_in_the_readers_words(key, value, said):
    assert setting(key, value) == said


def test_what_a_user_wrote_in_a_label_stays():
    values = {"beams": 2, "csi.bits": 8}
    assert spoken_label("A (beams=2) (bits=8)", "A (beams=2)", values, {}) == "A (beams=2) (8 bits)"


def test_ties_are_the_longest_runs_in_which_no_pair_differs(rng):
    rates = {n: mean + rng.standard_normal(10) for n, mean in enumerate([9, 5, 4.5, 4, 3.5, 3, 0])}
    found = Comparisons(dict(sorted(rates.items(), key=lambda item: -item[1].mean())))
    order = sorted(rates, key=lambda n: -rates[n].mean())
    runs = [
        range(first, end)
        for first in range(7)
        for end in range(first + 2, 8)
        if not any(
            found[a, b].significant for a in order[first:end] for b in order[first:end] if a != b
        )
    ]
    longest = [run for run in runs if not any(set(run) < set(other) for other in runs)]
    assert found.ties == longest and len(longest) > 1


def test_the_drops_that_would_settle_a_lead_do_so_four_times_in_five(rng):
    lead = 0.3 + stats.zscore(rng.standard_normal(6), ddof=1)
    needed = int(Comparisons({"a": 5 + lead, "b": np.full(6, 5.0)}).drops_to_settle("a", "b"))
    repeats = stats.ttest_1samp(0.3 + rng.standard_normal((4000, needed)), 0, axis=1)
    assert (repeats.pvalue < 0.05).mean() == pytest.approx(0.8, abs=0.03)


def test_few_drops_are_named_as_the_reason_only_where_more_would_help(run):
    assert "2 drops are too few to tell: about " in repr(run("slnr", "bs-sbf-gibbs", drops=2))
    said = repr(run({"name": "slnr", "label": "a"}, {"name": "slnr", "label": "b"}))
    assert "equal on every drop" in said and "too few" not in said


def test_a_winner_must_be_ahead_of_the_third_too(run):
    results = run(*({"name": "slnr", "label": label} for label in "abc"), drops=8)
    (suite,) = results._suites
    wobble = np.resize([1.0, -1.0], 8)
    scores = [np.full(8, 10.0), 9.9 + 0.001 * wobble, 9.8 + wobble]
    for cell, score in zip(suite.cells[0], scores, strict=True):
        cell.values["sum_rate"] = score
    assert stats.ttest_rel(scores[0], scores[1]).pvalue < 1e-9
    assert stats.ttest_rel(scores[0], scores[2]).pvalue > 0.5
    standings = Standings(suite, 0)
    assert [row.label for row in standings.contenders] == list("abc")
    assert "no significant difference from c (+0.2" in verdict(standings)
    (row,) = wins([standings])
    assert not row.is_clear and row.rival == "c" and row.needed


def test_two_entries_cannot_be_given_one_name(run):
    with pytest.raises(pb.InputError, match="would call both 'A' and 'zf' 'A'"):
        run({"name": "slnr", "label": "A"}, "zf", top={"figure": {"names": {"zf": "A"}}})


def test_a_power_that_is_not_swept_is_named_at_the_top(run):
    assert overview(run("slnr", link={"power_db": 25})).power == "P = 25 dB"
    assert overview(run("slnr", link={"power_db": [15, 25]})).power == ""


def test_entries_that_are_all_over_budget_are_compared_under_that_caveat(run):
    results = run(*UNNORMALISED, scenario={"users": 6})
    assert results.ranking["rank"].isna().all() and len(results.comparisons) == 2
    assert "Among the entries that are over budget, bs-sbf-" in repr(results)


def test_a_lone_ranked_entry_does_not_win(run):
    first = overview(run("mrt", "zf", "slnr", link={"power_db": 30}, drops=8))
    assert first.verdict.startswith("slnr is the only entry ranked") and "win" not in first.verdict
    assert "zf and mrt are left out" in first.verdict


def test_the_users_own_entry_is_placed_among_its_rivals(run):
    results = run("slnr", "zfbf", Strongest, link={"power_db": 10}, drops=20)
    means = results.ranking.set_index("label")["mean"]
    gap = 100 * (1 - means["strongest"] / means["slnr"])
    (said,) = overview(results).own
    assert said.startswith("strongest is 2nd of 3: it beats zfbf, and loses to slnr (by ")
    assert float(said.split("by ")[1].split()[0]) == pytest.approx(gap, rel=0.06)
    widths = {line.get_label(): line.get_linewidth() for line in results.figure("user-rates").lines}
    assert widths["strongest"] > widths["slnr"] == widths["zfbf"]


def test_an_old_store_knows_own_entries_by_their_names():
    assert not is_own({"precoder": "zf", "csi": {"name": "rvq"}})
    assert is_own({"precoder": "zf", "csi": {"name": "mine"}}) and is_own({"precoder": "mine"})
    assert is_own({"precoder": "dpc", "built_in": False})


def test_a_league_shows_that_league_with_the_bound_as_a_line(run):
    rich = {"name": "rzf", "csi": {"name": "lmmse", "bits": 32}}
    link = {"feedback_bits": [0, 32]}
    results = run("dft-slnr", "slnr", rich, "dpc", Strongest, link=link)
    first = overview(results)
    assert [each.where for each in wins(first.contests)] == ["no feedback", "32 bits"]
    assert "no feedback" in first.own[0] and "32 bits" not in first.own[0]
    names = [row.name for group in ranking(first.contests[0]).groups for row in group.rows]
    assert set(names) == {"slnr", "dft-slnr", "strongest", "dpc"}

    axes = results.figure("sum_rate-link-feedback_bits-0")
    ranked = results.ranking.query("`link.feedback_bits` == 0").dropna(subset="rank")
    assert [label.get_text() for label in axes.get_yticklabels()] == list(ranked["label"])
    lines = {line.get_label(): line for line in axes.lines}
    assert [lines[label].get_xdata()[0] for label in ranked["label"]] == list(ranked["mean"])
    bound = lines["dpc [sum capacity]"]
    assert np.ptp(bound.get_xdata()) == 0 < np.ptp(bound.get_ydata()) and axes.yaxis_inverted()


@pytest.mark.parametrize("rivals", [0, 1])
def test_entries_with_one_label_make_one_curve_and_meet_at_each_value(run, rivals):
    errors = [0.1, 0.2, 0.3]
    tuned = [
        {
            "name": "zf",
            "label": "Tuned",
            "allocation": allocation,
            "csi": {"name": "noisy", "error": e},
        }
        for allocation, e in zip(("equal", "joint", "equal"), errors, strict=True)
    ]
    rival = [{"name": "mrt", "csi": {"name": "noisy", "error": errors}}] * rivals
    results = run(*tuned, *rival, scenario=RAYLEIGH, top={"figure": {"x": "error"}})
    curve = results.figure().lines[0]
    assert curve.get_label() == "Tuned [free pilots]" and list(curve.get_xdata()) == errors
    found = wins(overview(results).contests)
    assert [(each.where, each.name) for each in found] == [
        (f"error = {e}", "Tuned") for e in errors
    ]


def test_the_terminal_is_short_and_one_option_prints_the_rest(cli, write, monkeypatch):
    suite = "drops = 2\n[scenario]\nname = 'multipath'\nantennas = 8\nusers = 2\n[[precoder]]\n"
    suite += f"name = 'dft-slnr'\nlabel = '{'long ' * 15}'\noversampling = {list(range(1, 17))}\n"
    write("a.toml", suite + "[link]\npower_db = [0, 10, 20]")
    monkeypatch.setenv("COLUMNS", "60")
    words = ("run", "a.toml", "--workers", 0, "--no-report")
    short = cli(*words).out.splitlines()
    assert len(short) <= 40 and max(map(len, short)) <= 60 and "And 4 more." in short
    assert cli(*words, "--full").out.count("oversampled)") >= 3 * 16


def test_a_verdict_on_part_of_a_sweep_says_so_and_a_long_table_is_thinned(run):
    table = {"name": "dft-slnr", "oversampling": list(range(1, 15))}
    top = {"figure": {"x": "oversampling"}}
    first = overview(run(table, "slnr", link={"power_db": [0, 10]}, top=top, drops=2))
    assert first.verdict.startswith("At P = 10 dB, ") and "14 rankings" in first.verdict
    assert [each.value for each in first.shown] == list(range(2, 15, 2))
