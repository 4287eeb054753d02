import json
import re

import numpy as np
import pytest

import precobench as pb
from precobench.cli.terminal import show_results
from precobench.reports.notes import notes
from precobench.reports.overview import Overview
from precobench.reports.statistics.contests import Contests
from precobench.reports.tables import ranking

SERVES = np.array([[1, 0, 1], [1, 1, 0]], bool)
STATIONS, USERS = [[5, 50], [60, 50]], [[95, 50], [60, 70], [20, 10]]
NAMED = ("processing", "receivers", "power limited")


class Unannounced(pb.Scenario):
    """Its extent says nothing of stations."""

    name = "unannounced"
    places: str = "wrapped"

    def draw(self, rng, index):
        factors = rng.normal(size=(3, 2, 4, 4)) + 1j * rng.normal(size=(3, 2, 4, 4))
        where = {"station_places": STATIONS, "user_places": USERS} if self.places != "none" else {}
        side = 100 if self.places == "wrapped" else None
        return pb.Drop.from_stations(factors, serves=SERVES, wraps_at=side, **where)


@pytest.fixture(scope="module")
def network(run):
    def network(places="wrapped", blocks=5, out=None, **link):
        return run(
            {"name": ["mrt", "rzf"], "csi": "tdd"},
            scenario={"name": "unannounced", "antennas": 8, "users": 3, "places": places},
            link={"duplex": "tdd"} | link,
            top={"blocks": blocks},
            plugins=[Unannounced],
            out=out,
        )

    return network


@pytest.fixture(scope="module")
def swept(network, tmp_path_factory):
    folder = tmp_path_factory.mktemp("swept")
    network(cooperation=["central", "local"], power_limit="average", out=folder)
    return pb.load(folder)  # from the store alone


@pytest.fixture
def texts(monkeypatch, capsys):
    """The page, the terminal and LaTeX. The images are left empty, as drawing them is slow."""

    def blank(charts, folder, *_):
        for stem in charts:
            (folder / f"{stem}.png").touch()

    def texts(results):
        monkeypatch.setattr("precobench.reports.writer.save_charts", blank)
        page = results.report().read_text()
        show_results(results)
        return page, capsys.readouterr().out, (results.folder / "ranking.tex").read_text()

    return texts


def test_every_output_names_the_three_settings_once(network, texts, tmp_path):
    results = network(out=tmp_path)
    said = "With central processing, coherent receivers and power limited in each block."
    page, terminal, latex = texts(results)
    assert said in page.partition("</header>")[0] and repr(results).count(said) == 1
    assert terminal.count(said) == latex.count(said) == terminal.count("processing") == 1
    captions = {name: chart.caption for name, chart in results._charts.items()}
    assert "2 stations and 3 users" in captions.pop("who-serves-whom")
    assert captions and all(each.count(said) == 1 for each in captions.values())


def test_one_station_names_only_what_is_unusual(run, texts, tmp_path):
    usual = run("rzf", "zf", out=tmp_path / "usual")
    for text in (*texts(usual), *(chart.caption for chart in usual._charts.values())):
        for word in (*NAMED, "cooperation", "power_limit", "receiver", "percentile", "stations"):
            assert word not in text
    assert "map" not in usual._suites[0].record
    page, terminal, _ = texts(run("rzf", link={"power_limit": "average"}, out=tmp_path / "mean"))
    assert "With power limited on average." in terminal and "single blocks may pass" in page
    assert not any(word in page for word in ("processing", "receiver", "percentile"))


def test_a_sweep_of_cooperation_reads_as_central_against_local(swept, texts):
    overview = Overview(swept._suites, [])
    assert overview.verdict.startswith("With central processing, ")
    assert "; with local processing, " in overview.verdict
    assert overview.conditions == "With coherent receivers and power limited on average."
    means = swept.trials.groupby(["cooperation", "label"])["sum_rate"].mean()
    best = f"{means['central'].max():.2f} centrally against {means['local'].max():.2f} locally"
    assert best in overview.subjects and "share its power differently" in overview.subjects
    assert swept.ranking.groupby("cooperation")["rank"].apply(sorted).tolist() == [[1, 2]] * 2
    page, _, latex = texts(swept)
    assert "<h3>Central processing</h3>" in page and "<h3>Local processing</h3>" in page
    assert page.count("who-serves-whom.pdf") == 1 and latex.count(r"\begin{table}") == 2
    headings = [text.get_text() for text in swept.figure("sum_rate").texts]
    assert sorted(headings) == ["Central processing", "Local processing"]
    assert "it is their sum" in swept._charts["rate-against-time"].caption


def test_parts_that_differ_are_each_named_and_share_one_comparison(swept, network):
    other = network(cooperation=["local", "central"])._suites[0]
    other.record["title"] = "Other"
    overview = Overview([*swept._suites, other], [])
    assert overview.conditions.startswith("With coherent receivers. In “")
    assert overview.conditions.endswith("In “Other”, with power limited in each block.")
    means = swept.trials.groupby(["cooperation", "label"])["sum_rate"].mean()
    gain = 100 * (means["central"].max() / means["local"].max() - 1)
    size, side = re.search(r"is ([\d.]+) % (\w+)", overview.subjects).groups()
    assert float(size) * (1 if side == "better" else -1) == pytest.approx(gain, rel=0.05)
    assert "in “Other”" in overview.subjects
    assert overview.subjects.count("share its power differently") == 1


def test_a_swept_receiver_is_named_where_it_holds(network):
    results = network(receiver=["coherent", "hardening"], blocks=100)
    overview = Overview(results._suites, [])
    places = [each.where for each in overview.parts[0].all]
    assert places == ["coherent receivers", "hardening receivers"]
    assert overview.verdict.startswith("With hardening receivers, ")
    assert "receivers" not in overview.conditions
    assert results._charts["user-rates"].caption.count("hardening receivers") == 1
    assert not any("about 500" in note for note in notes(results._suites[0]))


def test_a_hardening_bound_from_few_blocks_is_noted(network):
    with pytest.warns(UserWarning, match="hardening"):
        results = network(receiver="hardening", blocks=99)
    assert "only 99 blocks" in notes(results._suites[0])[0]


def test_the_fifth_percentile_is_ranked_and_marked(swept):
    grid = swept.figure("user-rates").figure.axes
    for standings, axes in zip(Contests(swept._suites[0]).leagues, grid, strict=True):
        trials = swept.trials[swept.trials["cooperation"] == standings.place["cooperation"]]
        table = ranking(standings)
        assert table.columns[1].heading == "Users' 5th percentile"
        marks = [line.get_xydata()[0] for line in axes.lines if len(line.get_xdata()) == 1]
        for row in table.groups[0].rows:
            rates = np.sort(np.concatenate(list(trials[trials["label"] == row.name]["user_rates"])))
            expected = 0.6 * rates[0] + 0.4 * rates[1]  # 5 % of the 8 steps between 9 rates
            assert float(row.cells[1]) == pytest.approx(expected, abs=0.005)
            assert any(each == pytest.approx([expected, 0.05]) for each in marks)


@pytest.mark.parametrize(("places", "step", "pieces"), [("wrapped", 10, 5), ("plain", -90, 4)])
def test_the_map_joins_users_to_their_stations_by_the_shortest_way(network, places, step, pieces):
    results = network(places)
    links = results._charts["who-serves-whom"].data.query("what == 'link'")
    assert links[["station", "user"]].values.tolist() == np.argwhere(SERVES).tolist()
    assert links[["x", "dx", "dy"]].values[0].tolist() == [95, step, 0]
    assert len(results.figure("who-serves-whom").collections[0].get_segments()) == pieces


def test_a_drop_without_places_is_drawn_as_a_matrix(network):
    axes = network("none").figure("who-serves-whom")
    assert (axes.collections[0].get_array().reshape(2, 3) == SERVES).all()
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("User", "Station")


@pytest.mark.parametrize("has_places", [True, False])
def test_a_thousand_stations_stay_bounded(run, has_places):
    class Large(pb.Scenario):
        name = "large"

        def draw(self, rng, index):
            places = {"station_places": rng.random((1000, 2)), "user_places": rng.random((60, 2))}
            serves, factors = rng.random((1000, 60)) < 0.3, np.ones((60, 1000, 1, 1))
            return pb.Drop.from_stations(factors, serves=serves, **(places if has_places else {}))

    scenario = {"name": "large", "antennas": 1000, "users": 60}
    results = run("mrt", scenario=scenario, plugins=[Large], drops=1, top={"blocks": 1})
    assert len(json.dumps(results._suites[0].record["map"])) < 40_000
    data = results._charts["who-serves-whom"].data
    if has_places:
        assert data.query("what == 'link'")["user"].nunique() == 3
    else:
        assert len(data) == 200 * 60 and data["serves"].mean() == pytest.approx(0.3, abs=0.01)


@pytest.mark.parametrize("side", [0, -1, np.inf, np.nan])
def test_a_wrapped_square_needs_a_side(side):
    with pytest.raises(ValueError, match="wraps_at must be a positive length"):
        pb.Drop.from_stations(np.ones((1, 2, 1, 1)), wraps_at=side)


@pytest.fixture
def on_file(run, gaussian, tmp_path):
    def on_file(shape, link=None, top=None, **keys):
        np.save(tmp_path / "h.npy", gaussian(*shape))
        scenario = {"name": "channel-file", "file": str(tmp_path / "h.npy"), "convention": "y=Hx"}
        scenario |= {"axes": "drop,block,station,antenna,user"} | keys
        return run("mrt", scenario=scenario, link=link, top=top, drops=1)

    return on_file


@pytest.mark.parametrize("blocks", [1, 2])  # of two, the first is history
def test_given_channels_with_one_scored_block_are_refused_under_hardening(
    on_file, gaussian, blocks
):
    link = {"receiver": "hardening"}
    with pytest.raises(pb.InputError, match="one block in a drop"):
        on_file((2, blocks, 2, 3, 2), link)
    with pytest.raises(pb.InputError, match="one block in a drop"):
        pb.run({"link": link, "precoder": [{"name": "mrt"}]}, channels=gaussian(2, blocks, 4, 2))


def test_a_short_file_is_noted_in_print_and_the_suites_blocks_do_not_count(on_file):
    said = repr(on_file((1, 8, 2, 3, 4), {"receiver": "hardening"}, {"blocks": 1}, users=2))
    assert "only 4 blocks" in said and "Use 500" not in said


@pytest.mark.parametrize("receiver", ["coherent", "hardening"])
def test_quantised_feedback_is_noted_under_hardening(run, receiver):
    coded = {"name": "mrt", "label": "coded", "csi": {"name": "rvq", "bits": 4}}
    plain = {"name": "mrt", "csi": ["trained", "perfect", "tdd"]}
    results = run(coded, plain, link={"receiver": receiver}, top={"blocks": 100}, drops=1)
    said = [note for note in notes(results._suites[0]) if "drops the channel's phase" in note]
    assert [note.endswith("used by coded.") for note in said] == [True] * (receiver == "hardening")


def test_one_of_a_kind_in_a_file_is_singular(on_file):
    assert "1 drop × 1 block × 2 stations × 1 antenna × 2 users" in repr(on_file((1, 1, 2, 1, 2)))
    assert "The first block gives" in repr(on_file((1, 2, 2, 1, 2)))
