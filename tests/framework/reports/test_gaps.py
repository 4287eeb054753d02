"""An entry that a suite names is the yardstick of the others."""

import numpy as np
import pytest

import precobench as pb
from precobench.reports.statistics.standings import Standings
from precobench.reports.tables import ranking

CROWDED = {"antennas": 12, "users": 4}
SEARCHES = ("bs-sbf-fs", "bs-sbf-gibbs", "bs-sbf-optimal")


def test_gaps_shares_and_speeds_follow_from_the_trials(run):
    top = {"compare_with": "bs-sbf-optimal", "compare_speed_with": "bs-sbf-gibbs"}
    top["every_entry"] = {"beams": [1, 2]}
    results = run(*SEARCHES, scenario=CROWDED | {"users": 3}, top=top, drops=8)
    by_drop = results.trials.set_index(["beams", "precoder", "drop"]).sort_index()
    assert len(results.gaps) == 6 and results.gaps["share_matched"].between(0.1, 0.9).any()
    for row in results.gaps.itertuples():
        rates, times = (by_drop.loc[row.beams, name] for name in ("sum_rate", "design_time"))
        short = rates["bs-sbf-optimal"] - rates[row.precoder]
        assert row.compared_with == f"bs-sbf-optimal (beams={row.beams})"
        assert (row.mean, row.stderr) == pytest.approx((short.mean(), short.sem()), abs=1e-9)
        assert row.share_matched == np.mean(short < 1e-7)
        assert row.speedup == pytest.approx(
            times["bs-sbf-gibbs"].mean() / times[row.precoder].mean()
        )


def test_a_gap_is_positive_for_the_worse_entry_where_less_is_better(run):
    top = {"compare_with": "zf", "rank_by": "ber"}
    results = run("zf", "mrt", scenario={"name": "rayleigh", **CROWDED}, top=top)
    assert results.gaps.set_index("label")["mean"]["mrt"] > 0


def test_a_lead_over_the_yardstick_reads_as_the_verdict_does(run):
    results = run("slnr", "dft-slnr", top={"compare_with": "dft-slnr"}, drops=8)
    table = ranking(Standings(results._suites[0], 0))
    word, lead = table.groups[0].rows[0].cells[1].split(" ", 1)
    assert (table.columns[1].heading, word) == ("Behind dft-slnr", "ahead")
    assert f"ahead of dft-slnr by {lead} " in repr(results)


def test_the_terminal_and_the_report_give_them(cli, tmp_path, monkeypatch):
    monkeypatch.setenv("COLUMNS", "120")
    assert cli("new", "mine", "--kind", "selection").status == 0
    small = ("--drops", 2, "--workers", 0, "--set", "users=3")
    done = cli("run", "search", "--plugin", "mine.py", *small)
    for text in (done.out, (tmp_path / "results/search/report.html").read_text(encoding="utf-8")):
        assert all(each in text for each in ("Behind Optimal", "Optimal on", "over Exhaustive"))
    assert pb.load(tmp_path / "results/search").ranking["rank"].notna().sum() == 6


def test_an_unproven_optimum_is_marked_also_in_a_narrow_terminal(cli, write, monkeypatch):
    monkeypatch.setenv("COLUMNS", "100")
    suite = (
        "compare_with = 'bs-sbf-optimal'\n[scenario]\nname = 'local-scattering'\nantennas = 24\n"
    )
    suite += "[[precoder]]\nname = 'bs-sbf-optimal'\nmax_nodes = 1"
    done = cli("run", write("s.toml", suite), "--drops", 2, "--workers", 0, "--no-report")
    assert "[unproven on 2 of 2]" in done.out and "worse" in done.out
    assert "…" not in done.out and max(map(len, done.out.splitlines())) <= 100


def test_a_suite_without_a_yardstick_has_no_gaps_and_a_wrong_one_is_refused(run):
    assert run("slnr").gaps.empty
    with pytest.raises(pb.InputError, match=r"names no entry 'slrn'. Did you mean 'slnr'"):
        run("slnr", top={"compare_with": "slrn"})
