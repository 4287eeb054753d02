"""A trial's every number, worked out block by block from beams of unequal power."""

import itertools
from contextlib import nullcontext

import numpy as np
import pytest

import precobench as pb
from by_hand import radiate
from precobench.referee import bill
from precobench.referee.competitor import Competitor, Conditions, SchemeInUse
from precobench.referee.drop import simulated
from precobench.referee.results.measuring import MetricInUse
from precobench.referee.stages.receive.service import is_served
from precobench.referee.trial import run_trial
from precobench.suites.settings import UplinkSettings


def drop_of(truth, blocks=1):
    truth = truth if isinstance(truth, pb.Drop) else pb.Drop.from_samples(truth, history=0)
    settings = UplinkSettings()
    return simulated.SimulatedDrop(truth, seed=0, index=0, blocks=blocks, uplink=settings)


def competitor(design, base=pb.ChannelPrecoder, **body):
    return Competitor(type("Mine", (base,), {"design": lambda _, *a: design(*a)} | body)())


def log_det_rates(channels, beams, hears):
    """Both have a last axis. `hears[k, j]` says whether user k is disturbed by user j."""
    gains = np.einsum("bnkm,bnjl->bkjml", channels.conj(), beams)
    parts, eye = gains @ gains.conj().mT, np.eye(channels.shape[-1])
    rest = eye + np.einsum("kj,bkjmp->bkmp", hears * (1 - np.eye(len(hears))), parts)
    return np.log2(np.linalg.det(rest + np.einsum("bkkmp->bkmp", parts)) / np.linalg.det(rest)).real


@pytest.mark.parametrize("limit", [None, 1.6])
@pytest.mark.parametrize("normalize", [True, False])
@pytest.mark.parametrize("form", ["plain", "users", "blocks", "layers", "coded"])
def test_beams_leave_the_array_with_their_shares(gaussian, rng, form, normalize, limit):
    link = pb.Link(antennas=4, users=3, power_db=7, user_antennas=2, antenna_limit=limit)
    vectors = gaussian(6, 4, 3, 2) * [1, 0.3]
    vectors[1, :, 2] = 0
    shape = {"users": (3,), "blocks": (6, 3), "layers": (6, 3, 2), "coded": (3,)}.get(form)
    shares, normalize = shape and 5 * rng.random(shape), normalize or form == "layers"
    beams = pb.Beams(vectors, shares=shares, normalize=normalize, coded=form == "coded")
    sent = radiate(beams, link, 6, layered=True)

    by_layer = form == "layers"
    norms = np.linalg.norm(vectors, axis=1 if by_layer else (1, 3), keepdims=True)
    asked = 1 if shares is None else shares[:, None] if by_layer else shares[..., None, :, None]
    asked = asked * (norms > 0)
    expected = vectors * np.sqrt(link.power * asked / asked.sum(axis=(2, 3), keepdims=True))
    expected /= np.where(norms > 0, norms, 1) if normalize else 1
    if limit and normalize:
        loads = (abs(expected) ** 2).sum(axis=(2, 3)).max(axis=1) / (limit * link.power / 4)
        expected /= np.sqrt(loads.clip(1))[:, None, None, None]
    powers = abs(expected) ** 2 / link.power
    np.testing.assert_allclose(sent.scaled(), expected)
    np.testing.assert_allclose(sent.sent.shares[:, 0], powers.sum(axis=(1, 3)))
    np.testing.assert_allclose(
        sent.sent.antenna_powers()[:, 0] / link.power, powers.sum(axis=(2, 3))
    )
    totals = powers.sum(axis=(1, 2, 3))
    assert (sent.bill.radiated_power, sent.bill.peak_power) == pytest.approx(
        (totals.mean(), totals.max())
    )
    if limit:
        assert sent.bill.loads["antenna_load"] == pytest.approx(
            powers.sum(axis=(2, 3)).max() * 4 / limit
        )


def test_beams_too_large_or_small_to_square_keep_their_phases_and_layers(gaussian):
    link, vectors = pb.Link(antennas=4, users=2, power_db=3, user_antennas=2), gaussian(4, 2, 2)
    plain, extreme = (
        radiate(each, link, layered=True) for each in (vectors, vectors * [[1e-200], [1e200]])
    )
    np.testing.assert_allclose(extreme.scaled(), plain.scaled())


@pytest.mark.parametrize("each", [1, 2])
@pytest.mark.parametrize("weights", [(2, 1, 3), (1, 3, 2), (1, 1, 2)])
def test_dirty_paper_users_hear_only_those_of_less_weight(gaussian, each, weights):
    channels, beams = gaussian(2, 4, 3, each), gaussian(2, 4, 3, each)
    link = pb.Link(antennas=4, users=3, power_db=10, user_antennas=each, weights=weights)
    sent = radiate(pb.Beams(beams, as_sent=True, dirty_paper=True), link, 2, layered=True)
    turns = [(-weight, k) for k, weight in enumerate(weights)]
    hears = np.array([[theirs > mine for theirs in turns] for mine in turns])
    found = sent.rates(channels[..., 0] if each == 1 else channels)
    np.testing.assert_allclose(found, log_det_rates(channels, beams, hears))


@pytest.mark.parametrize("strongest", [0, 3, 6])
def test_batches_of_unequal_size_are_tallied_by_their_blocks(gaussian, monkeypatch, strongest):
    monkeypatch.setattr(simulated, "_BATCH_VALUES", 4 * 2 * 3)  # 7 blocks as 3, 3 and 1
    channels, trials = gaussian(7, 4, 2), []
    channels[strongest] *= 2.5
    channels[4:6, :, 1] = 0

    def design(given, link):
        return pb.Beams(1j * given, as_sent=True, diagnostics={"size": abs(given).mean()})

    class Keeping(pb.Metric):
        name = "keeping"

        def measure(self, trial):
            trials.append(trial)
            return 0

    conditions = Conditions(power_db=10, antenna_limit=2, modulation="qpsk", counts_errors=True)
    metrics = [MetricInUse(Keeping(), nullcontext)]
    outcome = run_trial(competitor(design), drop_of(channels), conditions, metrics)
    powers = (abs(channels) ** 2).sum(axis=2)
    rates = log_det_rates(channels[..., None], channels[..., None], np.ones((2, 2))).mean(axis=0)
    np.testing.assert_allclose([outcome.user_rates, trials[0].user_rates], [rates, rates])
    np.testing.assert_allclose(trials[0].antenna_powers, powers.mean(axis=0))
    assert outcome.radiated_power == pytest.approx(powers.sum(axis=1).mean() / 10)
    assert outcome.peak_power == pytest.approx(powers.sum(axis=1).max() / 10)
    assert outcome.measures["antenna_load"] == pytest.approx(powers.max() / 5)
    assert outcome.diagnostics == pytest.approx({"size": abs(channels).mean()})
    assert outcome.unserved == pytest.approx(2 / 14)
    assert (outcome.fades, outcome.bits) == (12, 12 * 16)


def test_time_is_that_for_the_drop_and_the_mean_for_a_block(gaussian, monkeypatch):
    monkeypatch.setattr(bill, "clock", itertools.count().__next__)  # each call takes 1 s

    class Slow(pb.CSIScheme):
        def encode(self, received, user, link):
            return received.real > 0

        def decode(self, bits, user, link):
            return bits + 1j

    entry = competitor(lambda given, _: given)._replace(scheme=SchemeInUse(Slow()))
    outcome = run_trial(entry, drop_of(gaussian(10, 4, 3)), Conditions(power_db=0))
    assert outcome.design_time == pytest.approx(1 + (3 + 3 + 1) / 10)


def test_a_user_is_off_only_under_a_tenth_of_both_means():
    shares = np.array([[0.03, 1, 1.97], [0.09, 1, 1.91], [0.11, 0, 2.89], [9, 100, 191]])
    rates = np.array([[0.11, 0.5, 2.39], [0.09, 0.01, 2.9], [0.01, 1, 1.99], [9, 100, 191]])
    assert is_served(shares, rates).tolist() == [[1, 1, 1], [0, 1, 1], [1, 0, 1], [0, 1, 1]]


@pytest.mark.parametrize(("coded", "streams"), [(False, 3), (True, 2)])
def test_bits_count_for_layers_in_use_and_fades_for_their_users(gaussian, coded, streams):
    channels = np.linalg.qr(gaussian(5, 6, 6)).Q.reshape(5, 6, 3, 2)
    beams = 30 * channels * [[1, 0.8], [1e-4, 1], [1e-4, 1e-4]]
    entry = competitor(lambda *_: pb.Beams(beams, as_sent=True, coded=coded), multi_antenna=True)
    outcome = run_trial(
        entry, drop_of(channels), Conditions(power_db=40, modulation="qpsk", counts_errors=True)
    )
    assert (outcome.bits, outcome.bit_errors, outcome.fades) == (5 * streams * 16, 0, 10)


@pytest.mark.parametrize("beams", [1, 2, 3])
def test_fixed_beams_are_scored_on_the_truth_with_its_line_of_sight(gaussian, beams):
    wrong = pb.Statistics.from_factors(gaussian(2, 4, 1))
    factors, line = 0.4 * gaussian(2, 4, 1, 2), gaussian(2, 4, 1)
    drop = drop_of(pb.Drop.from_factors(factors, line_of_sight=line, beliefs=wrong), 10_000)
    output = pb.Beams(gaussian(4, 2, beams), coded=True, shares=[3, 1])
    entry = competitor(lambda *_: output, pb.StatisticalPrecoder)
    best, sampled = (
        run_trial(entry, drop, Conditions(power_db=8, simulate=each)) for each in (False, True)
    )
    assert (best.exact, sampled.exact) == (beams < 3, False)
    np.testing.assert_allclose(best.user_rates, sampled.user_rates, atol=0.03)


@pytest.mark.parametrize(
    ("energies", "is_told"),
    [
        ([[5, 5], [2, 8]], True),
        ([[2, 8], [2, 8.15]], False),
        ([[4.96, 5.04], [5, 5]], True),
        ([[2, 8], [2, 7.8]], False),
        ([[10, 0], [5, 5]], False),
    ],
)
def test_powers_look_intended_only_if_every_block_spends_the_budget(gaussian, energies, is_told):
    units = np.linalg.qr(gaussian(2, 3, 2)).Q
    sent = radiate(units * np.sqrt(energies)[:, None], pb.Link(antennas=3, users=2, power_db=10), 2)
    assert sent.sent.discards_powers == is_told


def test_a_user_or_a_layer_that_has_power_and_hears_none_of_it_is_served():
    beams = np.c_[np.eye(16)[:, 0], np.r_[0, 0, np.full(14, 0.1j)]]
    factors, output = np.eye(16)[:2, :, None], pb.Beams(beams, as_sent=True)
    drop = drop_of(pb.Drop.from_statistics(pb.Statistics.from_factors(factors)))
    entry = competitor(lambda *_: output, pb.StatisticalPrecoder)
    outcome = run_trial(entry, drop, Conditions(power_db=10))
    assert outcome.exact and outcome.user_rates[1] == outcome.unserved == 0
    entry = competitor(lambda *_: beams[None, :, None], multi_antenna=True)
    drop = drop_of(np.eye(16, 2)[None, :, None])
    assert run_trial(entry, drop, Conditions(power_db=10, counts_errors=True)).bits == 16
