"""An entry keeps one look throughout a report, and a reader can tell it from the others."""

import itertools
import math

import pytest
from matplotlib.colors import to_hex

import precobench as pb
from precobench.reports.figures.charts import main_chart
from precobench.reports.figures.colours import cielab
from precobench.reports.figures.drawing.rendering import render
from precobench.reports.figures.style import assign_styles
from precobench.reports.figures.variants import variant_numbers
from precobench.reports.statistics.contests import Contests

POWERS = {"power_db": [0, 10]}


def parts(*settings):
    return [{("p", label): each for label, each in part.items()} for part in settings]


def test_variants_that_never_meet_differ_and_one_under_two_labels_does_not():
    found = variant_numbers(parts({"a": {"n": 1}}, {"b": {"n": 2}}, {"b again": {"n": 2}}), 4)
    assert list(found.values()) == [0, 1, 1]


def test_a_precoder_tuned_to_each_part_keeps_the_look_of_its_nearest_variant():
    tuned = [
        {f"{pilots}, {bits}": {"pilots": pilots, "bits": bits} for bits in order}
        for pilots, order in ((5, (32, 64)), (6, (64, 32)), (7, (32, 64)))
    ]
    for (_, label), number in variant_numbers(parts(*tuned), 4).items():
        assert number == label.endswith("64")


def test_variants_that_meet_never_share_a_number(rng):
    for _ in range(50):
        labels = [rng.choice(12, rng.integers(1, 8), replace=False) for _ in range(4)]
        given = parts(*({str(n): {"a": n % 3, "b": n // 6} for n in each} for each in labels))
        found = variant_numbers(given, 4)
        assert all(len({found[key] for key in part}) == len(part) for part in given)


def test_among_many_precoders_the_winner_has_the_plainest_marker():
    part = {(f"p{n}", f"p{n}"): {} for n in range(20)}
    styles = assign_styles([part], set(), {"p19": 1, "p18": 2}, ())
    assert [styles[name, name].marker for name in ("p19", "p18")] == ["o", "s"]


def test_cielab_agrees_with_the_standards_values():
    assert cielab("#ff0000") == pytest.approx((53.24, 80.09, 67.20), abs=0.05)
    assert cielab("#777777") == pytest.approx((50.03, 0, 0), abs=0.05)


@pytest.mark.parametrize("chosen", ["#0072B2", "orange", "crimson"])
def test_no_colour_is_like_one_that_the_suite_has_chosen(run, chosen):
    class Mine(pb.ChannelPrecoder):
        name = "mine"

        def design(self, channels, link):
            return channels

    top = {"figure": {"styles": {"rzf": {"color": chosen}}}}
    *others, styled = run("mrt", "zf", Mine, "rzf", link=POWERS, top=top, drops=1).figure().lines
    assert styled.get_color() == to_hex(chosen)
    colours = [cielab(to_hex(line.get_color())) for line in (*others, styled)]
    assert min(itertools.starmap(math.dist, itertools.combinations(colours, 2))) > 24


def test_references_that_coincide_share_one_line_and_keep_their_labels(run):
    twins = [{"name": "zf", "label": label} for label in "AB"]
    axes = run("dft-slnr", "slnr", *twins, "mrt", link={"power_db": 40}).figure()
    said = [text.get_text() for text in axes.figure.legends[0].get_texts()]
    assert said == ["A ≈ B [perfect CSI]", "mrt [perfect CSI]"]
    shown = {line.get_label().split()[0]: line.get_visible() for line in axes.lines}
    assert shown == {"dft-slnr": True, "slnr": True, "A": True, "B": False, "mrt": True}


def test_a_row_does_not_repeat_the_bits_of_its_heading(run):
    names = ["mrt", "zf", "rzf", "greedy-zf", "bd", "robust-slnr", "wmmse"]
    table = {"name": names, "csi": {"name": "lmmse", "pilots": 4, "bits": [8, 16]}}
    axes = run(table, scenario={"users": 2}, drops=1).figure("sum_rate")
    assert {text.get_text() for text in axes.texts} == {"8 bits a user", "16 bits a user"}
    assert sorted(label.get_text() for label in axes.get_yticklabels()) == sorted(names * 2)


def test_an_interval_does_not_show_through_an_open_marker(run):
    axes = run({"name": "dft-slnr", "oversampling": [1, 2]}).figure("rate-against-time")
    assert sum(line.get_markerfacecolor() == "white" for line in axes.lines) == 1
    assert axes.collections[0].get_zorder() < min(line.get_zorder() for line in axes.lines)


def test_a_suite_that_asks_for_relative_rates_opens_with_them(run):
    results = run("slnr", link=POWERS, top={"figure": {"relative": True}}, drops=1)
    headline = Contests(results._suites[0]).headline
    assert main_chart(headline, results._charts.values()).name.startswith("relative_rate")


def test_one_outlier_does_not_squeeze_a_distribution(run):
    chart = run("slnr")._charts["user-rates"]
    usual = chart.data["rate"].max()
    chart.data.loc[chart.data["probability"] == 1, "rate"] = 10 * usual
    assert usual < render(chart).axes[0].get_xlim()[1] < 1.2 * usual


def test_a_curve_of_one_point_has_its_interval(run):
    results = run("zf", scenario={"users": [4, 17]}, drops=4)
    (scored,) = results.ranking.query("users == 4").itertuples()
    (((_, low), (_, high)),) = results.figure().collections[-1].get_segments()
    assert (low, high) == pytest.approx((scored.ci_low, scored.ci_high))
