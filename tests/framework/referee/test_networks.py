"""Several stations, the average limit and the hardening bound, against loops and closed forms."""

import numpy as np
import pytest
from scipy.linalg import block_diag

import precobench as pb
from by_hand import channels_of, radiate
from precobench.contracts import network
from precobench.contracts.errors import ContractError
from precobench.loading.discovery import discover
from precobench.referee.competitor import Competitor, Conditions, SchemeInUse
from precobench.referee.drop import simulated
from precobench.referee.stages import transmit
from precobench.referee.trial import RunningTrial, run_trial
from precobench.suites.settings import UplinkSettings
from precobench_plugins.csi.tdd import TDD

SERVES = np.array([[1, 1, 0, 0], [0, 1, 1, 1], [1, 0, 0, 1]], bool)
GROUPS, EACH, POWER = [5, 2, 5, 2], 2, 10.0
ALLOWED = SERVES.repeat(EACH, axis=0)


def drop_of(truth, blocks=1):
    if not isinstance(truth, pb.Drop):
        truth = pb.Drop.from_samples(truth, history=0, stations=3, serves=SERVES)
    return simulated.SimulatedDrop(truth, seed=3, index=1, blocks=blocks, uplink=UplinkSettings())


def precoder(design, base=pb.ChannelPrecoder, **body):
    return type("Mine", (base,), {"name": "mine", "design": lambda _, *a: design(*a)} | body)


def trial(cls, drop, scheme=None, **link):
    built = cls(csi="tdd") if scheme else cls()
    entry = Competitor(built, scheme and SchemeInUse(scheme))
    return RunningTrial(entry, drop, Conditions(power_db=10, **link))


def sent_by(*arguments, **link):
    running = trial(*arguments, **link)
    beams = [each.sent.scaled()[:, 0, ..., 0] for each in running.play()]
    return np.concatenate(beams), running.bill


def loads(powers):
    """From each antenna's power for each user."""
    return powers.reshape(*powers.shape[:-2], 3, -1).sum(axis=-1) / (POWER / 3)


def by_own_stations(energies, shares):
    """The powers that beams of these energies by antenna get, one user at a time."""
    powers = POWER * shares / shares.sum() * energies / energies.sum(axis=0)
    return [powers[:, k].sum() / loads(powers)[SERVES[:, k]].max() for k in range(4)]


@pytest.fixture
def factors(gaussian, rng):
    return gaussian(4, 3, EACH, 2) * rng.uniform(0.1, 2, (4, 3, 1, 1)) * [1, 0.4]


@pytest.fixture
def truth(factors):
    return pb.Drop.from_stations(factors, serves=SERVES, pilot_groups=GROUPS)


@pytest.fixture
def channels(gaussian, rng, monkeypatch):
    monkeypatch.setattr(simulated, "_BATCH_VALUES", 24)  # 7 blocks as 3, 3 and 1
    return gaussian(7, 6, 4) * rng.uniform(0.2, 3, (6, 4))


def test_stations_fade_independently_with_their_own_covariances(truth, factors):
    drawn = channels_of(drop_of(truth, 20_000))
    found = np.einsum("bnk,bmk->knm", drawn, drawn.conj()) / len(drawn)
    expected = np.array([block_diag(*(own @ own.conj().mT)) for own in factors])
    np.testing.assert_allclose(found, expected, atol=0.03 * abs(expected).max())
    np.testing.assert_allclose(truth.beliefs.covariances, expected, atol=1e-12)


def test_a_beam_is_divided_by_the_highest_load_among_its_own_stations(channels):
    shares = np.array([1, 3, 0.5, 2])
    sent, bill = sent_by(precoder(lambda h, _: pb.Beams(h, shares=shares)), drop_of(channels))
    for block, beams in zip(channels * ALLOWED, sent, strict=True):
        lengths = np.sqrt(by_own_stations(abs(block) ** 2, shares))
        np.testing.assert_allclose(beams, block / np.linalg.norm(block, axis=0) * lengths)
    assert bill.loads["station_load"] == pytest.approx(loads(abs(sent) ** 2).max())
    assert bill.loads["station_load"] == pytest.approx(1)


@pytest.mark.parametrize("kept", [0, 1 << 20])
@pytest.mark.parametrize("for_each_block", [False, True])
def test_on_average_a_beam_has_one_scale_for_the_drop(channels, monkeypatch, kept, for_each_block):
    monkeypatch.setattr(transmit, "_KEPT_BYTES", kept)

    def shares_of(h):
        return abs(h[:, 0]) if for_each_block else np.array([1, 3, 0.5, 2])

    mine = precoder(lambda h, _: pb.Beams(h, shares=shares_of(h)))
    sent, bill = sent_by(mine, drop_of(channels), power_limit="average")
    wanted, shares = channels * ALLOWED, shares_of(channels)
    if for_each_block:
        shares = shares / shares.sum(axis=1, keepdims=True)
        wanted *= (np.sqrt(shares) / np.linalg.norm(wanted, axis=1))[:, None]
        shares = shares.mean(axis=0)
    energies = (abs(wanted) ** 2).mean(axis=0)
    scales = np.sqrt(by_own_stations(energies, shares) / energies.sum(axis=0))
    np.testing.assert_allclose(sent, wanted * scales)
    assert bill.loads["station_load"] == pytest.approx(1)
    assert loads(abs(sent) ** 2).max() > 1.05
    assert bill.peak_power == pytest.approx((abs(sent) ** 2).sum() / 7 / POWER)


def test_a_plugin_may_reuse_the_array_that_it_returns(channels):
    buffer = np.zeros((3, 6, 4), complex)

    def design(h, link):
        buffer[: len(h)] = h
        return buffer[: len(h)]

    found, expected = (
        sent_by(precoder(each), drop_of(channels), power_limit="average")[0]
        for each in (design, lambda h, _: h)
    )
    np.testing.assert_allclose(found, expected)


@pytest.mark.parametrize("cooperation", ["central", "local"])
@pytest.mark.parametrize("scale", [0.01, 5])
def test_beams_as_sent_are_measured_in_a_block_and_held_on_average(channels, scale, cooperation):
    mine = precoder(lambda h, _: pb.Beams(scale * h, as_sent=True))
    wanted, drop = scale * channels * ALLOWED, drop_of(channels)
    sent, bill = sent_by(mine, drop, cooperation=cooperation)
    np.testing.assert_allclose(sent, wanted)
    assert bill.loads["station_load"] == pytest.approx(loads(abs(wanted) ** 2).max())
    sent, bill = sent_by(mine, drop, cooperation=cooperation, power_limit="average")
    most = loads((abs(wanted) ** 2).mean(axis=0)).max()
    assert bill.loads["station_load"] == pytest.approx(min(most, 1))
    assert np.allclose(sent, wanted) == (most < 1)


@pytest.mark.parametrize("limit", ["block", "average"])
@pytest.mark.parametrize("multi_station", [False, True])
def test_a_station_on_its_own_shares_its_power_among_its_users(channels, limit, multi_station):
    mine = precoder(lambda h, _: h, multi_station=multi_station)
    sent, _ = sent_by(mine, drop_of(channels), cooperation="local", power_limit=limit)
    for station, user in np.ndindex(SERVES.shape):
        own = np.s_[:, EACH * station : EACH * (station + 1), user]
        energy = (abs(channels[own]) ** 2).sum(axis=1, keepdims=True)
        energy = energy.mean() if limit == "average" else energy
        power = SERVES[station, user] * POWER / 3 / SERVES[station].sum()
        np.testing.assert_allclose(sent[own], channels[own] * np.sqrt(power / energy))


@pytest.mark.parametrize("name", ["zf", "wmmse", "robust-wmmse"])
@pytest.mark.parametrize("scheme", [None, TDD(uplink_db=5)])
def test_one_stations_channels_leave_the_others_beams_alone(factors, name, scheme):
    cls = discover().precoders[name].item
    cls = cls if scheme else type("Exact", (cls,), {"csi": "perfect"})
    pairs = np.eye(3, 4, dtype=bool) | np.eye(3, 4, 1, dtype=bool)
    drop = drop_of(pb.Drop.from_stations(factors, serves=pairs), 3)
    changed = next(drop.channels()) * np.array([1, 1, 3j, -0.5, 1, 1])[:, None, None]
    (first, _), (second, _) = (
        sent_by(cls, each, scheme, cooperation="local")
        for each in (drop, drop.with_blocks(changed))
    )
    np.testing.assert_array_equal(first[:, [0, 1, 4, 5]], second[:, [0, 1, 4, 5]])
    assert not np.allclose(first[:, 2:4], second[:, 2:4])


@pytest.mark.parametrize("multi_station", [False, True])
def test_a_station_is_told_only_its_own(truth, factors, multi_station):
    seen = []

    class Telling(pb.RobustPrecoder):
        def design(self, estimate, link):
            self.calls = getattr(self, "calls", 0) + 1
            seen.append((estimate, link, link.rng.random(), self.calls))
            return estimate.channels

    Telling.multi_station = multi_station
    sent_by(Telling, drop_of(truth, 5), TDD(), cooperation="local", weights=(1, 2, 3, 4))
    assert len({draw for *_, draw, _ in seen}) == 3 and {calls for *_, calls in seen} == {1}
    for station, (estimate, link, *_) in enumerate(seen):
        users = np.flatnonzero(SERVES[station] | multi_station)
        assert (link.antennas, link.users, link.stations) == (EACH, len(users), 1)
        assert link.power == link.station_power == pytest.approx(POWER / 3)
        assert link.weights == tuple(users + 1.0)
        np.testing.assert_array_equal(link.serves, SERVES[None, station, users])
        np.testing.assert_array_equal(estimate.csi.factors, factors[users, station])
        for array in (estimate.channels, estimate.errors, estimate.csi.factors):
            while isinstance(array, np.ndarray) and isinstance(array.base, np.ndarray):
                array = array.base
            assert len(array.base) == array.nbytes <= 16 * 5 * EACH * len(users)


@pytest.mark.parametrize("pilots", [None, 3])
def test_tdd_at_each_station_is_the_mmse_estimate_of_the_whole_array(truth, pilots):
    seen, drop = [], drop_of(truth, 4000)
    mine = precoder(lambda each, _: seen.append(each) or each.channels, pb.RobustPrecoder)
    _, bill = sent_by(mine, drop, TDD(uplink_db=3, pilots=pilots))
    groups, symbols = (GROUPS, 2) if pilots is None else ([0, 1, 2, 0], 3)
    covariances = truth.beliefs.covariances
    errors = channels_of(drop) - np.concatenate([each.channels for each in seen])
    for user, own in enumerate(covariances):
        on_pilot = covariances[np.equal(groups, groups[user])].sum(axis=0)
        left = own - own @ np.linalg.solve(on_pilot + np.eye(6) / (symbols * 10**0.3), own)
        root, by_station = seen[0].errors[user], seen[0].station_errors[user]
        np.testing.assert_allclose(root @ root.conj().T, left, atol=1e-10)
        np.testing.assert_allclose(
            block_diag(*(by_station @ by_station.conj().mT)), left, atol=1e-10
        )
        found = errors[..., user].T @ errors[..., user].conj() / len(errors)
        np.testing.assert_allclose(found, left, atol=0.08 * abs(left).max())
    assert bill.overhead == symbols / 100


def test_the_hardening_bound_pools_its_moments_over_all_batches(channels):
    mine = precoder(lambda h, _: pb.Beams(h * (1 + 0.5j), diagnostics={"size": abs(h).mean()}))
    sent, _ = sent_by(mine, drop_of(channels))
    conditions = Conditions(power_db=10, receiver="hardening")
    outcome = run_trial(Competitor(mine()), drop_of(channels), conditions)
    gains = channels.conj().mT @ sent
    signal = abs(np.diag(gains.mean(axis=0))) ** 2
    heard = (abs(gains) ** 2).mean(axis=0).sum(axis=1)
    np.testing.assert_allclose(outcome.user_rates, np.log2(1 + signal / (heard - signal + 1)))
    assert outcome.diagnostics == pytest.approx({"size": abs(channels).mean()})
    assert outcome.radiated_power == pytest.approx((abs(sent) ** 2).sum() / 7 / POWER)


def test_matched_beams_on_one_station_have_their_closed_form(gaussian):
    beliefs = pb.Statistics.from_factors(gaussian(3, 5, 4) * [[[1]], [[0.3]], [[2]]])
    conditions = Conditions(power_db=10, receiver="hardening", power_limit="average")
    drop = drop_of(pb.Drop.from_statistics(beliefs), 30_000)
    found = run_trial(Competitor(precoder(lambda h, _: h)()), drop, conditions).user_rates
    covariances = beliefs.covariances
    traces = np.einsum("knn->k", covariances).real
    leaked = (np.einsum("knm,jmn->kj", covariances, covariances).real / traces).sum(axis=1)
    expected = np.log2(1 + POWER / 3 * traces / (1 + POWER / 3 * leaked))
    np.testing.assert_allclose(found, expected, rtol=0.02)


@pytest.mark.parametrize(("cooperation", "copies"), [("central", 1), ("local", 3)])
def test_calibration_comes_once_and_on_blocks_that_are_not_scored(truth, cooperation, copies):
    calls, drop = [], drop_of(truth, 50)

    class Calibrating(pb.RobustPrecoder):
        multi_station, calibration_blocks = True, 50

        def calibrate(self, estimate, link):
            calls.append(estimate.channels)
            self.imagined = estimate

        def design(self, estimate, link):
            assert abs(np.vdot(self.imagined.channels, estimate.channels)) < 0.5 * np.vdot(
                estimate.channels, estimate.channels
            )
            np.testing.assert_array_equal(self.imagined.station_errors, estimate.station_errors)
            return estimate.channels

    _, bill = sent_by(Calibrating, drop, TDD(), cooperation=cooperation)
    assert [each.shape for each in calls] == [(50, 6 // copies, 4)] * copies
    assert bill.overhead == 0.02
    older = precoder(lambda h, _: h, calibrate=lambda *_: pytest.fail("it is its own method"))
    sent_by(older, drop)


def test_dense_matrices_are_built_only_when_read_and_skip_if_too_large(truth, monkeypatch):
    monkeypatch.setattr(network, "_MOST_DENSE", 10)

    def reading(part):
        def design(estimate, link):
            part(estimate)
            return estimate.channels

        return sent_by(precoder(design, pb.RobustPrecoder), drop_of(truth), TDD())

    reading(lambda estimate: (estimate.station_errors, estimate.csi.station_factors))
    for part in (lambda estimate: estimate.errors, lambda estimate: estimate.csi.covariances):
        with pytest.raises(pb.Skip, match="Read station_"):
            reading(part)


def test_a_users_beams_keep_their_nulls_under_the_stations_limits(gaussian):
    link, channels = pb.Link(antennas=6, users=4, power_db=10, stations=3), gaussian(5, 6, 4)
    sent = radiate(np.linalg.pinv(channels).conj().mT, link, 5).scaled()[..., 0]
    np.testing.assert_allclose(channels.conj().mT @ sent * (1 - np.eye(4)), 0, atol=1e-10)
    np.testing.assert_allclose(loads(abs(sent) ** 2).max(axis=1), 1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"serves": SERVES.T}, r"serves must be booleans, \(stations, users\) = \(3, 4\)"),
        ({"serves": 2 * SERVES}, "serves must be booleans"),
        ({"pilot_groups": [0, 1]}, "pilot_groups must be a whole number for each of 4"),
        ({"pilot_groups": [0, 1, 0.5, 1]}, "pilot_groups must be a whole number"),
        ({"user_places": np.zeros((3, 2))}, r"user_places must be \(4, 2\)"),
    ],
)
def test_a_network_that_does_not_fit_its_factors_is_refused(factors, options, message):
    with pytest.raises(ValueError, match=message):
        pb.Drop.from_stations(factors, **options)


class Small(pb.Scenario):
    name, antennas, users = "small", 6, 4
    states_stations: bool = True

    def setup(self):
        sizes = {"antennas": self.antennas, "users": 4, "user_antennas": self.user_antennas}
        return pb.Extent(**sizes, stations=3 if self.states_stations else 1)

    def draw(self, rng, index):
        factors = rng.normal(size=(4, 3, EACH, 2)) + 1j * rng.normal(size=(4, 3, EACH, 2))
        return pb.Drop.from_stations(factors, serves=SERVES, pilot_groups=GROUPS)


class Stacked(pb.UplinkScheme):
    name = "stacked"

    def design_pilots(self, csi, link):
        return np.eye(link.users)

    def decode(self, bits, user, link):
        return bits


@pytest.fixture
def on_network(run):
    def on_network(*precoders, scenario=None, link=None, top=None):
        scenario, link = {"name": "small"} | (scenario or {}), {"duplex": "tdd"} | (link or {})
        options = {"link": link, "top": top, "plugins": [Small, Stacked], "drops": 1}
        return run(*precoders, scenario=scenario, **options)

    return on_network


HARDENING = {"link": {"receiver": "hardening"}}


@pytest.mark.parametrize(
    ("entry", "options", "message"),
    [
        ({"name": "rzf", "csi": "trained"}, {}, 'downlink pilots or feedback.*csi is "trained"'),
        ({"name": "rzf", "csi": "lmmse"}, {}, 'downlink pilots or feedback.*csi is "lmmse"'),
        ({"name": "tsbf"}, {}, "downlink pilots or feedback.*of its own, so leave it out"),
        ({"name": "zfbf"}, {}, "downlink pilots or feedback.*of its own, so leave it out"),
        ({"name": "rzf"}, {"scenario": {"user_antennas": 2}}, "users have several antennas"),
        ({"name": "rzf"}, {"scenario": {"antennas": 7}}, "differ in size"),
        ({"name": "slnr"}, {"top": {"uplink": {"estimator": "pilots"}}}, "learnt from the uplink"),
        ({"name": "rzf", "csi": "stacked"}, {"link": {"cooperation": "local"}}, "multi_station"),
        ({"name": "rzf"}, HARDENING | {"top": {"metrics": ["ber"]}}, "no detector"),
        ({"name": "rzf"}, HARDENING | {"top": {"blocks": 1}}, "one block in a drop"),
        ({"name": "dpc"}, HARDENING, "would not be the bound"),
        ({"name": "dpc"}, {"link": {"power_limit": "average"}}, "would not be the bound"),
    ],
)
def test_what_a_network_leaves_out_is_refused_before_any_work(on_network, entry, options, message):
    with pytest.raises(pb.InputError, match=message):
        on_network(entry, **options)


def test_a_network_that_was_not_announced_skips_the_same(on_network):
    entry, scenario = {"name": "rzf", "csi": ["trained", "tdd"]}, {"states_stations": False}
    trials = on_network(entry, scenario=scenario).trials
    assert trials["status"].tolist() == ["skipped", "ok"]
    assert "downlink pilots or feedback" in trials["message"][0]


def test_few_blocks_are_warned_of_and_fixed_beams_skip_under_hardening(on_network):
    with pytest.warns(UserWarning, match="blocks = 20 biases the hardening bound"):
        trials = on_network("slnr", "mrt", **HARDENING).trials
    assert trials["status"].tolist() == ["skipped", "ok"] and "no mean gain" in trials["message"][0]


def test_an_entry_over_a_stations_limit_is_unranked_and_the_capacity_stays_above_all(on_network):
    def design(channels, link):
        beams = np.zeros(channels.shape)
        beams[:, 0, 0] = np.sqrt(1.5 * link.station_power)
        return pb.Beams(beams, as_sent=True)

    link = {"cooperation": ["central", "local"]}
    honest = {"name": "rzf", "csi": ["tdd", "perfect"]}
    results = on_network(precoder(design, csi="tdd"), honest, "dpc", link=link)
    for _, point in results.trials.groupby("cooperation"):
        assert point.loc[point["sum_rate"].idxmax(), "label"] == "dpc"
    notes = results.ranking.set_index("label")["note"]
    assert all("over the station limit: up to 1.5×" in each for each in notes.loc[["mine"]])
    assert not any(notes.loc[["rzf (csi=tdd)"]])


def test_a_drop_that_turns_out_to_have_one_block_skips_under_hardening(channels):
    with pytest.raises(pb.Skip, match="one block"):
        sent_by(
            precoder(lambda h, _: h, csi="perfect"), drop_of(channels[:1]), receiver="hardening"
        )


@pytest.mark.parametrize("power_limit", ["block", "average"])
@pytest.mark.parametrize("slip", ["skip", "shape", "nan"])
def test_a_station_on_its_own_is_named_in_its_skips_and_errors(truth, slip, power_limit):
    def design(channels, link):
        if link.users < 3:  # only station 1 serves three
            return channels
        if slip == "skip":
            raise pb.Skip("too many users")
        return channels[:, :1] if slip == "shape" else channels * np.nan

    mine, kind = precoder(design, csi="perfect"), pb.Skip if slip == "skip" else ContractError
    with pytest.raises(kind, match=r"^at station 1, on its own: "):
        sent_by(mine, drop_of(truth, 2), cooperation="local", power_limit=power_limit)
    with pytest.raises(kind, match=r"^(?!at station)"):
        sent_by(mine, drop_of(truth, 2), power_limit=power_limit)


def test_unequal_stations_and_an_array_of_another_size_are_refused(factors):
    with pytest.raises(ValueError, match="same number of antennas"):
        pb.Drop.from_stations([[np.eye(2), np.eye(3)]])
    with pytest.raises(ValueError, match="must be n = 2, not 6"):
        pb.Drop.from_stations(factors, array=pb.ULA(6))
