"""The harness sends the pilots, counts the bits, and lets nothing else through."""

import ast

import numpy as np
import pytest

import precobench as pb
from precobench.reports.figures.charts import all_charts
from precobench.testing import check


class Signs(pb.CSIScheme):
    name = "signs"

    def design_pilots(self, csi, link):
        return np.eye(link.antennas)

    def encode(self, received, user, link):
        return np.concatenate([received.real > 0, received.imag > 0], axis=1)

    def decode(self, bits, user, link):
        real, imaginary = np.split(2.0 * bits - 1, 2, axis=1)
        return (real + 1j * imaginary) / np.sqrt(2 * link.antennas)


class Whole(pb.CSIScheme):
    name = "whole"

    def decode(self, received, user, link):
        return received / user.pilots[0, 0]


def test_pilots_are_as_noisy_and_as_dear_as_the_harnesss_own(run, rates):
    schemes = ["trained", "whole", "perfect", {"name": "whole", "free_pilots": True}]
    results = run({"name": "zf", "csi": schemes}, plugins=[Whole])
    trained, whole, perfect, free = results.trials["sum_rate"].to_numpy().reshape(4, -1)
    np.testing.assert_allclose([whole, free], [trained, perfect])


def test_bits_are_counted_and_capped(run):
    schemes = ["signs", "statistics", "trained", {"name": "lmmse", "bits": 33}, "noisy", "tdd"]
    table, link = {"name": "mrt", "label": "{csi}", "csi": schemes}, {"feedback_bits": 32}
    results = run(table, "slnr", "dpc", plugins=[Signs], link=link)
    bits = results.summary.query("metric == 'feedback_bits'").set_index("label")["mean"]
    assert bits[["signs", "statistics", "trained", "lmmse", "tdd", "slnr"]].tolist() == [
        *(32, 0, np.inf, 33, 0, 0)
    ]
    ranking = results.ranking.set_index("label")
    assert set(ranking.index[ranking["rank"].notna()]) == {"signs", "statistics", "slnr"}
    assert ranking["note"]["lmmse"] == "over the cap of 32 bits: it uses 33 bits"
    assert ranking["note"]["tdd"] == "reference: TDD on an FDD link"
    assert ranking["note"]["noisy"].startswith("reference: free pilots")
    assert ranking["note"]["dpc"] == "bound: sum capacity"
    np.testing.assert_allclose(
        ranking["share_of_capacity"], ranking["mean"] / ranking["mean"]["dpc"]
    )
    assert run({"name": "mrt", "csi": "tdd"}, link={"duplex": "tdd"}).ranking["rank"][0] == 1


def test_a_winner_is_named_with_what_it_had_more_of(run):
    tables = [
        {"name": "rzf", "label": "rich", "csi": {"name": "lmmse", "bits": 30}},
        {
            "name": "rzf",
            "label": "poor",
            "csi": {"name": "lmmse", "bits": 4},
            "pilot_power": "per-user",
        },
    ]
    said = "3 times the pilot power, and 30 bits a user against 4 bits a user."
    assert repr(run(*tables)).endswith(f"rich had more than poor: {said}")


def test_the_bound_is_compared_with_nothing_and_references_only_with_each_other(run):
    results = run("dpc", "zf", {"name": "mrt", "csi": "noisy"})
    assert set(results.comparisons["label"]) == {"zf", "mrt"}
    assert "Among the references, zf" in repr(results)


def test_nothing_but_bits_passes_between_the_ends(run):
    class OnSelf(Signs):
        name = "on-self"

        def encode(self, received, user, link):
            assert (
                getattr(self, "_user", user.index) == user.index
                and received.base.size == received.size
            )
            self._heard, self._user = received, user.index
            return super().encode(received, user, link)

        def decode(self, bits, user, link):
            assert not hasattr(self, "_heard")
            return super().decode(bits, user, link)

    smuggled = {}

    class Smuggler(Signs):
        name = "smuggler"

        def encode(self, received, user, link):
            smuggled[user.index] = received
            return received[:, :1].real > 0

        def decode(self, bits, user, link):
            return smuggled.get(user.index, np.ones((len(bits), link.antennas)))

    table = {"name": "mrt", "label": "{csi}", "csi": ["on-self", "smuggler"]}
    notes = run(table, plugins=[OnSelf, Smuggler]).ranking.set_index("label")["note"]
    assert notes["on-self"] == "" and notes["smuggler"].startswith("keeps state")


def test_entries_that_share_a_scheme_acquire_once_and_get_what_they_get_alone(run, rates):
    calls = []

    class Counted(Signs):
        name = "counted"

        def design_pilots(self, csi, link):
            calls.append(1)
            return link.rng.standard_normal((link.antennas, link.antennas))

    together = run({"name": ["mrt", "rzf", "robust-slnr"], "csi": "counted"}, plugins=[Counted])
    assert len(calls) == 3
    alone = run({"name": "rzf", "csi": "counted"}, plugins=[Counted])
    np.testing.assert_array_equal(rates(together, "rzf"), rates(alone, "rzf"))


def test_results_do_not_depend_on_batches_or_on_what_is_kept(run, monkeypatch):
    table = {
        "name": ["rzf", "robust-wmmse"],
        "csi": ["rvq", "tdd", "noisy", {"name": "lmmse", "bits": 9}],
    }
    whole = run(table, drops=1).trials["sum_rate"]
    monkeypatch.setattr("precobench.referee.drop.simulated._KEPT_BYTES", 0)
    monkeypatch.setattr("precobench.referee.drop.simulated._BATCH_VALUES", 16 * 3 * 7)
    np.testing.assert_allclose(run(table, drops=1).trials["sum_rate"], whole, rtol=1e-7)


def test_a_scheme_is_keyed_replayed_and_sent_to_workers(cli, stored, write, tmp_path):
    cli("new", "mine", "--kind", "csi")
    file, table = tmp_path / "mine.py", {"name": "rzf", "csi": {"name": "mine", "pilots": [2, 4]}}
    first = stored(table, "slnr", plugins=[file], workers=1)
    assert stored(table, "slnr", plugins=[file]).computed == 0
    replayed = pb.replay(first, "2:1")
    assert (replayed["sum_rate"], replayed["feedback_bits"]) == (first.trials["sum_rate"][4], 8)
    assert stored(table, "slnr", plugins=[file], overrides={"csi.pilots": [4, 5]}).computed == 3
    file.write_text(file.read_text().replace("0.3", "0.2"))
    assert stored(table, "slnr", plugins=[file]).computed == 6


def test_a_feedback_precoder_is_charged_and_counted(cli, run):
    cli("new", "sweep", "--kind", "feedback")
    trials = run({"name": "sweep", "bits": [3, 4]}, plugins=["sweep.py"], drops=1).trials
    assert trials[["feedback_bits", "overhead"]].to_numpy().tolist() == [[3, 0.08], [4, 0.16]]


@pytest.mark.parametrize(
    ("csi", "message"),
    [
        ("lmse", "Did you mean 'lmmse'"),
        ({"bits": 4}, "csi takes a name"),
        ([], "csi takes a name"),
        ({"name": "lmmse", "bit": 4}, "Did you mean 'bits'"),
        ({"name": "lmmse", "bits": -1}, "greater than or equal to 0"),
        ({"name": "lmmse", "bits": True}, "takes a number"),
        ({"name": "trained", "bits": 4}, "takes no parameters"),
    ],
)
def test_a_bad_csi_key_is_refused(run, csi, message):
    with pytest.raises(pb.InputError, match=message):
        run({"name": "zf", "csi": csi})


class Codebook(pb.CSIScheme):
    name = "codebook"
    slip: str = ""

    def words(self, user, link):
        rng = link.rng if self.slip == "link.rng" else user.rng
        mixes = rng.standard_normal((user.factors.shape[1], 128)).view(complex)
        return user.factors @ mixes / np.linalg.norm(user.factors @ mixes, axis=0)

    def encode(self, received, user, link):
        words = self.words(user, link)
        best = np.abs(received @ (words if self.slip == "search" else words.conj())).argmax(axis=1)
        bits = best[:, None] >> np.arange(6) & 1
        return bits if self.slip == "integers" else bits == 1

    def decode(self, bits, user, link):
        found = self.words(user, link).T[bits @ 2 ** np.arange(6)]
        return found.conj() if self.slip == "result" else found


@pytest.mark.parametrize(
    ("slip", "cause"),
    [
        ("result", "wrong conjugate"),
        ("search", "wrong conjugate"),
        ("integers", "not booleans"),
        ("link.rng", "disagree on their codebook"),
    ],
)
def test_check_catches_a_schemes_slips(slip, cause):
    assert {finding.status for finding in check(Codebook)} == {"passed"}
    assert cause in next(f.message for f in check(Codebook, slip=slip) if f.status == "failed")


def test_rate_against_bits_has_curves_and_level_lines(run):
    table = {"name": "rzf", "csi": {"name": "lmmse", "bits": [4, 8, 16, "unlimited"]}}
    charts = {c.name.strip(): c for c in all_charts(run(table, "slnr", "dpc")._suites)}
    for chart, x in (
        (charts["rate-against-bits"], "feedback_bits"),
        (charts["sum_rate"], "csi.bits"),
    ):
        levels = chart.data.groupby("series")["mean"].nunique().to_dict()
        assert levels == {"rzf": 3, "rzf (bits=unlimited)": 1, "slnr": 1, "dpc [sum capacity]": 1}
        assert set(chart.data[x]) == {4, 8, 16}


@pytest.mark.parametrize("name", ["bits", "series", "mean", "feedback_bits", "x"])
def test_any_swept_parameter_can_be_the_horizontal_axis(run, name):
    def design(self, csi, link):
        return csi.factors[..., 0].T + 0.1 * getattr(self, name)

    body = {"name": "mine", "design": design, name: 1, "__annotations__": {name: int}}
    plugin = type("Mine", (pb.StatisticalPrecoder,), body)
    results = run({"name": "mine", name: [1, 2]}, plugins=[plugin], top={"figure": {"x": name}})
    chart = next(all_charts(results._suites))
    assert list(chart.styles) == ["mine"] and list(chart.data[chart.options["x"]]) == [1, 2]
    assert results.trials.columns.is_unique


def test_a_plugin_may_keep_a_name_that_a_later_built_in_took(run, plugin):
    assert run(plugins=[plugin("dpc")]).ranking["rank"][0] == 1


def test_a_second_sweep_that_also_moves_the_bits_gets_curves_of_its_own(run):
    table = {"name": "rzf", "csi": {"name": "lmmse", "pilots": [1, 4], "bits": [4, 8, 16]}}
    chart = next(c for c in all_charts(run(table)._suites) if c.name == "rate-against-bits")
    assert list(chart.styles) == ["rzf (pilots=1)", "rzf (pilots=4)"]


def test_every_plugin_is_told_the_link_and_no_built_in_reads_the_cap(run, root):
    class Told(pb.ChannelPrecoder):
        name = "told"

        def design(self, channels, link):
            return pb.Beams(channels, diagnostics={link.duplex: link.feedback_bits})

    assert run(Told, link={"duplex": "tdd", "feedback_bits": 7}).trials["diagnostics.tdd"][0] == 7
    for path in (root / "plugins").rglob("*.py"):  # their trials are shared between caps
        read = {getattr(node, "attr", "") for node in ast.walk(ast.parse(path.read_text("utf-8")))}
        assert not read & {"feedback_bits", "duplex"}
