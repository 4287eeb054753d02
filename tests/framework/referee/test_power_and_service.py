import numpy as np
import pytest

import precobench as pb
from precobench.reports.figures.charts import all_charts
from precobench.reports.notes import notes
from precobench.testing import check


class OwnPower(pb.ChannelPrecoder):
    name = "own-power"
    plain: bool = False

    def design(self, channels, link):
        matrix = (
            channels * np.sqrt(link.power) / np.linalg.norm(channels, axis=(1, 2), keepdims=True)
        )
        return pb.Beams(matrix, as_sent=True) if self.plain else pb.Beams(matrix, normalize=False)


def test_beams_as_sent_are_not_scaled(run, rates):
    tables = {"name": "own-power", "plain": True}, {"name": "mrt", "allocation": "joint"}
    results = run(*tables, plugins=[OwnPower], link={"power_db": [0, 20]})
    np.testing.assert_allclose(rates(results, "own-power"), rates(results, "mrt"))
    np.testing.assert_allclose(results.trials["radiated_power"], 1)
    assert not notes(results._suites[0])
    assert {finding.status for finding in check(OwnPower, plain=True)} == {"passed"}


@pytest.mark.parametrize("power_db", [0, 20])
def test_power_that_is_applied_twice_is_named(run, power_db):
    results = run(OwnPower, link={"power_db": power_db})
    np.testing.assert_allclose(results.trials["radiated_power"], 10 ** (power_db / 10) / 3)
    assert "as_sent=True" in notes(results._suites[0])[0]
    assert "as_sent=True" in next(f.message for f in check(OwnPower) if f.status == "failed")


@pytest.mark.parametrize("users", [8, 16])
def test_users_that_wmmse_switches_off_are_unserved(run, users):
    scenario = {"name": "rayleigh", "antennas": 8, "users": users}
    results = run("rzf", "wmmse", scenario=scenario, top={"metrics": ["ber"], "blocks": 100})
    means = results.summary.set_index(["label", "metric"])["mean"]
    assert means["rzf", "unserved"] == 0 and means["wmmse", "unserved"] > max(0.1, 1 - 8 / users)
    assert means["wmmse", "ber"] < means["rzf", "ber"]
    chart = next(each for each in all_charts(results._suites) if each.name.startswith("ber"))
    assert ["unserved" in series for series in chart.styles] == [False, True]


def test_a_near_user_with_little_power_and_a_far_one_with_little_rate_are_served(run):
    table = {"name": "zf", "allocation": ["joint", "equal"]}
    assert not run(table, channels=np.diag([1, 1e-3])[None], drops=1).trials["unserved"].any()


@pytest.mark.parametrize(
    ("returned", "is_told"),
    [
        (lambda at_budget, link: at_budget, True),
        (lambda at_budget, link: pb.Beams(at_budget, as_sent=True), False),
        (lambda at_budget, link: at_budget / 3, False),
        (lambda v, link: v / np.linalg.norm(v, axis=1)[:, None] * (link.power / 3) ** 0.5, False),
    ],
)
def test_powers_that_were_discarded_are_mentioned(run, returned, is_told):
    class Paper(pb.ChannelPrecoder):
        name = "paper"

        def design(self, channels, link):
            scale = link.power**0.5 / np.linalg.norm(channels, axis=(1, 2), keepdims=True)
            return returned(scale * channels, link)

    (suite,) = run(Paper, "zf")._suites
    assert [note[:5] for note in notes(suite) if "were discarded" in note] == ["paper"] * is_told
    findings = check(Paper)
    assert {finding.status for finding in findings} == {"passed"}
    assert any("were discarded" in finding.message for finding in findings) == is_told
