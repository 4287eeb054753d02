"""`explain = true`, from the suite to the page."""

import sqlite3
from typing import Literal

import numpy as np
import pandas as pd
import pytest
from scipy.stats import ttest_rel

import precobench as pb
from precobench.reports.explanation import Explanation
from precobench.store.rescue import rescue
from precobench.suites import limits

PARTS = ["precoder", "estimation", "quantization", "pilots"]
EXPLAIN = {"explain": True, "blocks": 4}
LMMSE = {"name": "lmmse", "pilots": 3, "bits": 4}
ENTRY = {"name": "zf", "label": "entry", "csi": LMMSE}
UNQUANTIZED = {"name": "zf", "label": "unquantized", "csi": LMMSE | {"bits": "unlimited"}}


def parts(results, label="entry"):
    return results.losses.query("label == @label").set_index("part")["mean"]


def said(results):
    explanation = Explanation(results._suites[0])
    return " ".join([explanation.advice, *explanation.notes])


class Whole(pb.CSIScheme):
    name = "whole"

    def decode(self, bits, user, link):
        return bits / user.pilots[0, 0]


class Signs(pb.CSIScheme):
    name = "signs"

    def encode(self, received, user, link):
        return np.hstack([received.real > 0, received.imag > 0])

    def decode(self, bits, user, link):
        real, imaginary = np.split(2.0 * bits - 1, 2, axis=1)
        return real + 1j * imaginary


class Matched(pb.ChannelPrecoder):
    name = "matched"

    def design(self, channels, link):
        return channels


@pytest.mark.parametrize(
    ("link", "scenario", "metric"),
    [
        ({}, {}, "sum_rate"),
        ({"weights": [3, 1, 0.5], "antenna_limit": 1.5}, {}, "weighted_sum_rate"),
        ({"feedback_bits": 2}, {"user_antennas": 2}, "sum_rate"),
    ],
)
def test_the_parts_are_paired_differences_of_entries_run_by_hand(run, link, scenario, metric):
    options = {"link": link | {"coherence": 20}, "scenario": scenario, "drops": 4}
    losses = run(ENTRY, top=EXPLAIN, **options).losses
    by_hand = run(ENTRY, UNQUANTIZED, "zf", "dpc", top={"blocks": 4}, **options).trials
    rate = by_hand.pivot(index="drop", columns="label", values=metric)
    kept = 1 - 3 / 20
    steps = [rate.dpc, rate.zf, rate.unquantized / kept, rate.entry / kept, rate.entry]
    assert list(losses["part"]) == PARTS and set(losses["metric"]) == {metric}
    for row, upper, lower in zip(losses.itertuples(), steps, steps[1:], strict=False):
        assert row.mean == pytest.approx((upper - lower).mean())
        assert (row.ci_low, row.ci_high) == pytest.approx(
            ttest_rel(upper, lower).confidence_interval()
        )
    assert losses["mean"].sum() == pytest.approx((rate.dpc - rate.entry).mean(), rel=1e-12)


def test_nothing_else_changes(run):
    entries, link = (ENTRY, "slnr", "mrt"), {"power_db": [0, 20], "feedback_bits": [0, 4]}
    plain, explained = (run(*entries, link=link, top=EXPLAIN | {"explain": on}) for on in (0, 1))
    for name in ("ranking", "comparisons", "problems"):
        pd.testing.assert_frame_equal(getattr(plain, name), getattr(explained, name))
    summaries = (each.summary.query("metric != 'design_time'") for each in (plain, explained))
    pd.testing.assert_frame_equal(*summaries)
    assert repr(plain) == repr(explained) and len(plain.trials) == len(explained.trials)
    assert explained.figures == [*plain.figures, "losses"]
    assert plain.losses.empty and len(explained.losses) == 4 * 4
    assert "for want of a CSI scheme: slnr." in said(explained)


@pytest.mark.slow
def test_a_shipped_suite_keeps_its_claims(invented):
    folder = invented("feedback")
    claims, options = pb.load(folder).claims, {"drops": 3, "workers": 0, "report": False}
    explained = pb.run("feedback", out=folder, overrides={"explain": True}, **options)
    assert claims and explained.claims == claims and len(explained.losses)


def test_the_references_do_not_decide_when_a_precision_is_reached(run):
    silent = {"name": "zf", "csi": "statistics"}  # its rate is 0 on every drop, unlike theirs
    results = run(silent, top={"explain": True, "blocks": 1}, drops=100, precision=1e-6)
    assert set(results.losses["drops"]) == {100}


def test_no_trial_is_run_twice(stored, run):
    assert run(ENTRY, UNQUANTIZED, "zf", "dpc", top=EXPLAIN).computed == 4 * 3
    sweep = ENTRY | {"csi": LMMSE | {"bits": [2, 4]}}
    assert stored(sweep, top={"blocks": 4}).computed == 2 * 3
    later = stored(sweep, top={"blocks": 4}, overrides={"explain": True})
    assert later.computed == 3 * 3 and len(later.losses) == 2 * 4
    assert stored(sweep, UNQUANTIZED, "zf", "dpc", top={"blocks": 4}).computed == 0


@pytest.mark.parametrize(
    ("csi", "nothing"),
    [
        ("trained", {"quantization"}),
        ("whole", {"quantization"}),
        ("tdd", {"quantization"}),
        ("noisy", {"quantization", "pilots"}),
        ("statistics", {"quantization", "pilots"}),
        (LMMSE | {"free_pilots": True}, {"estimation", "pilots"}),
        ({"name": "rvq", "free_pilots": True}, {"estimation", "pilots"}),
        ({"name": "omp", "bits": 12}, set()),
    ],
)
def test_a_step_that_a_scheme_does_not_take_costs_nothing(run, rates, csi, nothing):
    results = run(ENTRY | {"csi": csi}, "dpc", top=EXPLAIN, plugins=[Whole])
    found = parts(results)
    assert list(found.index) == PARTS and set(found.index[found.abs() < 1e-6]) == nothing
    assert found.sum() == pytest.approx((rates(results, "dpc") - rates(results, "entry")).mean())


@pytest.mark.parametrize("csi", ["rvq", "nr-type-1", "nr-type-2"])
@pytest.mark.parametrize("user_antennas", [1, 2])
def test_a_codebook_is_measured_against_least_squares(run, csi, user_antennas):
    table = {"name": csi} | ({} if csi == "rvq" else {"n1": 4, "n2": 1})
    channels = np.random.default_rng(1).standard_normal((2, 4, 8, 2, 2 * user_antennas))
    entries = ({"name": "zf", "label": "entry", "csi": table}, {"name": "zf", "csi": "trained"})
    results = run(*entries, top=EXPLAIN, drops=2, channels=channels.view(complex).squeeze())
    assert parts(results)["estimation"] == pytest.approx(parts(results, "zf")["estimation"])
    assert parts(results)["quantization"] > 0.5


def test_a_scheme_may_name_its_unquantized_form(run):
    class Helpful(Signs):
        name = "helpful"

        def without_quantization(self):
            return Whole()

    entries = [{"name": "zf", "label": csi, "csi": csi} for csi in ("signs", "helpful")]
    results = run(*entries, top=EXPLAIN, plugins=[Signs, Helpful])
    apart, together = parts(results, "helpful"), results.losses.query("label == 'signs'")
    assert list(together["part"]) == ["precoder", "estimation", "pilots"]
    assert list(together["includes"]) == ["", "quantization", ""]
    assert together["mean"].iloc[1] == pytest.approx(apart["estimation"] + apart["quantization"])
    assert apart["quantization"] > 1
    assert "signs does not define without_quantization" in together["note"].iloc[0]


class Longer(Whole):
    def design_pilots(self, csi, link):
        return np.hstack([np.eye(link.antennas)] * 2)

    def decode(self, bits, user, link):
        return bits[:, : link.antennas]


@pytest.mark.parametrize(
    ("method", "reason"),
    [
        (lambda self: Longer(), "sends other pilots"),
        (lambda self: "trained", "returned no CSI scheme"),
        (lambda self: self, "still sends bits"),
        (lambda self: Signs(), "still sends bits"),
        (lambda self: 1 / 0, "raised ZeroDivisionError"),
    ],
)
def test_a_wrong_unquantized_form_is_not_used(run, method, reason):
    wrong = type("Wrong", (Signs,), {"without_quantization": method})
    results = run(ENTRY | {"csi": "signs"}, top=EXPLAIN, plugins=[wrong])
    assert "quantization" not in parts(results) and reason in said(results)


def test_a_precoder_that_takes_no_perfect_csi(run):
    class OnlyTrained(Matched):
        csi: Literal["trained"] = "trained"

    losses = run(ENTRY | {"name": "matched"}, top=EXPLAIN, plugins=[OnlyTrained]).losses
    assert list(losses["includes"]) == ["estimation", "", ""]
    assert 'matched does not take csi = "perfect"' in losses["note"][0]


def test_a_reference_that_fails_once_is_left_out_and_can_be_replayed(run, rates):
    class Fragile(Matched):
        def design(self, channels, link):
            if self.csi == "perfect" and link.seed[1] == 1:
                raise ValueError("too clean")
            return channels

    results = run(ENTRY | {"name": "matched"}, "dpc", top=EXPLAIN, plugins=[Fragile])
    assert not results.failed and results.problems.empty
    assert list(results.losses["includes"]) == ["estimation", "", ""]
    gap = (rates(results, "dpc") - rates(results, "entry")).mean()
    assert parts(results).sum() == pytest.approx(gap)
    note, _, trial = results.losses["note"][0].removesuffix(")").partition("; trial ")
    assert note.endswith("it failed on 1 of 3 drops (ValueError: too clean")
    with pytest.raises(ValueError, match="too clean"):
        pb.replay(results, trial, plugins=[Fragile])


def test_a_reference_over_budget_is_in_doubt(run):
    class Loud(Matched):
        def design(self, channels, link):
            return pb.Beams(100 * channels, as_sent=True) if self.csi == "perfect" else channels

    results = run(ENTRY | {"name": "matched"}, top=EXPLAIN, plugins=[Loud])
    assert "on perfect CSI is in doubt: over budget" in said(results)


def test_without_the_capacity_the_rest_is_measured_from_perfect_csi(run, rates, monkeypatch):
    monkeypatch.setattr("precobench_plugins.precoders.capacity.dpc._WIDEST_GAP", -1)
    results = run(ENTRY, "zf", top=EXPLAIN)
    assert list(parts(results).index) == PARTS[1:]
    gap = (rates(results, "zf") - rates(results, "entry")).mean()
    assert parts(results).sum() == pytest.approx(gap)
    assert "below the same precoder on perfect CSI" in said(results)
    assert "no rate for the sum capacity: it skipped" in said(results)


def test_a_plugin_named_dpc_is_not_the_capacity(run):
    impostor = type("Impostor", (Matched,), {"name": "dpc"})
    assert parts(run(ENTRY, impostor, top=EXPLAIN)).equals(parts(run(ENTRY, top=EXPLAIN)))


@pytest.mark.parametrize("base", [Matched, Whole])
def test_a_plugins_own_parameter_named_explain_wins(run, base):
    class Older(base):
        explain: int = 0

    entry = {"name": "matched", "csi": "trained"} if base is Matched else ENTRY | {"csi": "whole"}
    results = run(entry, plugins=[Older], overrides={"explain": [1, 2]})
    assert set(results.summary["explain"]) == {1, 2} and results.losses.empty
    both = run(entry, plugins=[Older], overrides={"explain": [1, 2]}, top=EXPLAIN)
    assert len(both.losses) == 2 * 4


def test_a_swept_parameter_named_part_keeps_a_column(run):
    class Parted(Matched):
        part: int = 0

    losses = run(ENTRY | {"name": "matched", "part": [1, 2]}, top=EXPLAIN, plugins=[Parted]).losses
    assert list(losses["part"]) == 2 * PARTS and list(losses["swept.part"]) == 4 * [1] + 4 * [2]


def test_a_suite_with_nothing_to_explain_runs_nothing_more(run):
    with pytest.warns(UserWarning, match="explain adds nothing here"):
        results = run("slnr", "zf", top=EXPLAIN)
    assert results.computed == 2 * 3 and results.losses.empty and "losses" not in results.figures


def test_the_references_count_towards_the_limit_on_size(run, monkeypatch):
    monkeypatch.setattr(limits, "MAX_CELLS", 3)
    with pytest.raises(pb.InputError, match="references of explain, the sweeps make 4 pairs"):
        run(ENTRY, top=EXPLAIN)


def test_a_negative_part_is_drawn_left_of_zero(run):
    class Contrary(Matched):
        def design(self, channels, link):
            return np.ones_like(channels) if self.csi == "perfect" else channels

    results = run(ENTRY | {"name": "matched"}, top=EXPLAIN, plugins=[Contrary], drops=6)
    found = parts(results)
    bars = {bar.get_gid(): bar for bar in results.figure("losses").patches}
    assert found["estimation"] < 0 and "A negative part" in said(results)
    assert {part: bar.get_width() for part, bar in bars.items()} == pytest.approx(dict(found))
    assert bars["estimation"].get_x() == bars["precoder"].get_x() == 0
    assert bars["pilots"].get_x() == pytest.approx(found["precoder"] + found["quantization"])


@pytest.mark.parametrize(
    ("entry", "link", "drops", "advice"),
    [
        ({"name": "mrt", "csi": "trained"}, {"power_db": 40, "coherence": 999}, 4, "the precoder."),
        ({"name": "zf", "csi": "rvq"}, {"power_db": 40}, 4, "or feed back more bits."),
        ({"name": "zf", "csi": "trained"}, {"power_db": 40, "coherence": 17}, 4, "fewer pilots."),
        ({"name": "zf", "csi": "rvq"}, {}, 1, "do not set it apart"),
    ],
)
def test_the_advice_names_the_largest_part(run, entry, link, drops, advice):
    assert advice in said(run(entry, top=EXPLAIN, link=link, drops=drops))


def test_the_advice_gives_the_capacity(run, rates):
    results = run(ENTRY, "dpc", top=EXPLAIN)
    assert f"the sum capacity, which is {rates(results, 'dpc').mean():.2f}." in said(results)


def test_an_unfinished_run_is_explained_on_the_drops_that_all_have(stored, tmp_path):
    folder = stored(ENTRY, top=EXPLAIN).folder
    with sqlite3.connect(folder / "results.sqlite") as store:
        store.execute("DELETE FROM trials WHERE cell = 3 AND drop_index = 2")
    store.close()
    results = pb.load(folder)
    assert list(results.losses["drops"]) == [2] * 4 and results._suites[0].missing == 1


def test_a_rescued_store_keeps_its_losses(stored):
    results = stored(ENTRY, top=EXPLAIN)
    rescue(results.folder)
    pd.testing.assert_frame_equal(pb.load(results.folder).losses, results.losses)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*explain adds nothing")
def test_the_report_of_several_parts_needs_only_the_store(cli, write, tmp_path):
    head = 'blocks = 4\n[scenario]\nname = "sparse-ula"\nantennas = 8\nusers = 2\n[[precoder]]\n'
    write("parts/a.toml", head + 'name = "zf"\nlabel = "<b>ZF"\ncsi = "rvq"')
    write("parts/b.toml", head + 'name = "slnr"')
    options = ("--drops", 3, "--workers", 1, "--out", "out", "--no-report")
    done = cli("run", "parts", "--set", "explain=true", *options)
    assert done.status == 0 and "a: <b>ZF is" in done.out and "15 trials computed" in done.out
    assert cli("report", "out").status == 0
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert "&lt;b&gt;ZF is" in page and "<b>ZF" not in page and "explain adds nothing" in page
    drawn = pd.read_csv(tmp_path / "out" / "figures" / "a-losses.csv")
    assert list(drawn["part"]) == [*PARTS, "total"]
