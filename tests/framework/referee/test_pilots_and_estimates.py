"""What each end hears of complex, unequal pilots, and what it is told of the error."""

import numpy as np
import pytest

import precobench as pb
from by_hand import channels_of
from precobench.referee.competitor import Competitor, Conditions, SchemeInUse
from precobench.referee.drop import simulated
from precobench.referee.stages.acquire.pilots import Downlink
from precobench.referee.stages.acquire.schemes import run_scheme
from precobench.referee.stages.view import as_seen
from precobench.referee.trial import run_trial
from precobench.suites.settings import UplinkSettings


def drop_of(truth, blocks=1, **uplink):
    truth = truth if isinstance(truth, pb.Drop) else pb.Drop.from_samples(truth, history=0)
    settings = UplinkSettings(**uplink)
    return simulated.SimulatedDrop(truth, seed=1, index=2, blocks=blocks, uplink=settings)


def trial(precoder, channels, scheme=None, **conditions):
    competitor = Competitor(precoder, scheme and SchemeInUse(scheme))
    return run_trial(competitor, drop_of(channels), Conditions(power_db=10, **conditions))


def assert_white(noise, variances=1):
    """Independent and circular, also from one user to the next."""
    flat = (noise / np.sqrt(variances)).reshape(len(noise), -1)
    limit = 4.5 / len(flat) ** 0.5
    np.testing.assert_allclose(flat.T @ flat.conj() / len(flat), np.eye(flat.shape[1]), atol=limit)
    np.testing.assert_allclose(flat.T @ flat / len(flat), 0, atol=1.5 * limit)


@pytest.mark.parametrize("limit", [None, 1, 4])
@pytest.mark.parametrize("power", [10, 4])
def test_pilots_grow_until_the_total_or_one_antenna_is_at_its_limit(gaussian, limit, power):
    wanted = gaussian(4, 3) * [[5], [1], [1], [0.3]] * [1, 2, 0.5]
    (sent,) = Downlink.scaled(
        wanted, pb.Link(antennas=4, users=2, power_db=10, antenna_limit=limit), power
    )
    np.testing.assert_allclose(sent / wanted, abs(sent[0, 0] / wanted[0, 0]))
    by_antenna = (abs(sent) ** 2).mean(axis=1)
    loads = by_antenna.sum() / power, by_antenna.max() / ((limit or np.inf) * 10 / 4)
    assert max(loads) == pytest.approx(1)


@pytest.mark.parametrize("each", [1, 2])
@pytest.mark.parametrize("kind", ["trained", "feedback", "scheme"])
@pytest.mark.parametrize(("pilot_power", "power"), [("full", 10), ("per-user", 5)])
def test_users_hear_the_adjoint_of_the_pilots_in_unit_noise(
    gaussian, each, kind, pilot_power, power
):
    channels, wanted, heard = gaussian(1500, 4, 2, each), gaussian(4, 3) * [1, 2, 0.5], []
    sent = wanted * np.sqrt(3 * power) / np.linalg.norm(wanted)

    class Listening:
        multi_antenna = True

        def design_pilots(self, csi, link):
            return wanted

        def encode(self, received, user, link):
            np.testing.assert_allclose(user.pilots, sent)
            heard.append(received[:, :, None])
            return np.ones((len(received), 5), bool)

        def decode(self, bits, user, link):
            return channels[:, :, user.index]

        def design(self, given, link):
            if kind == "trained":
                np.testing.assert_allclose(given.pilots, sent)
                heard.append(given.received)
            return channels

    base = {"trained": pb.TrainedPrecoder, "feedback": pb.FeedbackPrecoder}
    precoder = type("Mine", (Listening, base.get(kind, pb.ChannelPrecoder)), {})
    scheme = type("Mine", (Listening, pb.CSIScheme), {})() if kind == "scheme" else None
    outcome = trial(precoder(pilot_power=pilot_power), channels, scheme, coherence=20)
    assert_white(np.concatenate(heard, axis=2) - np.einsum("nt,bnkm->btkm", sent.conj(), channels))
    assert outcome.overhead == 3 / 20
    assert outcome.measures["pilot_power"] == pytest.approx(power / 10)
    assert outcome.measures["feedback_bits"] == (np.inf if kind == "trained" else 5)


@pytest.mark.parametrize(("each", "matrices"), [(1, False), (2, False), (2, True)])
@pytest.mark.parametrize("is_free", [False, True])
def test_uplink_pilots_are_despread_with_each_senders_own_sequence(
    gaussian, each, matrices, is_free
):
    channels, columns = gaussian(1500, 3, 2, each), each if matrices else 1
    sequences = gaussian(2 * columns, 3) * np.arange(1, 2 * columns + 1)[:, None]

    class Despread(pb.UplinkScheme):
        multi_antenna = matrices

        def design_pilots(self, csi, link):
            return sequences

        def decode(self, bits, user, link):
            return bits

    link = pb.Link(antennas=3, users=2, power_db=10, user_antennas=each)
    (found,) = run_scheme(SchemeInUse(Despread(free_pilots=is_free)), drop_of(channels), link, 10)
    despreading = np.stack([np.linalg.pinv(row[None])[:, 0] for row in sequences], axis=1)
    clean = channels[..., :columns].reshape(1500, 3, -1) @ sequences @ despreading
    noise = found.channels.reshape(clean.shape) - clean
    if is_free:
        np.testing.assert_allclose(noise, 0, atol=1e-12)
    else:
        assert_white(noise[..., :2] @ np.linalg.inv(np.linalg.qr(despreading[:, :2]).R))
    assert (found.bill.overhead, found.bill.feedback_bits) == (0 if is_free else 0.03, 0)


class Told(pb.RobustPrecoder):
    def design(self, estimate, link):
        self.tell(estimate, self.estimation_noise(link))
        return estimate.channels


def told(channels, scheme=None, **parameters):
    seen, precoder = [], Told(**parameters)
    precoder.tell = lambda *given: seen.extend(given)
    return trial(precoder, channels, scheme), *seen


@pytest.mark.parametrize(("pilot_power", "variance"), [("full", 0.1), ("per-user", 0.2)])
def test_a_trained_estimate_has_the_error_that_it_states(gaussian, pilot_power, variance):
    channels = gaussian(1500, 3, 2)
    _, estimate, noise = told(channels, csi="trained", pilot_power=pilot_power)
    assert_white(estimate.channels - channels, variance)
    stated = estimate.errors @ estimate.errors.conj().mT
    np.testing.assert_allclose(stated, [variance * np.eye(3)] * 2)
    assert noise == pytest.approx(variance)


def test_a_perfect_estimate_states_no_error(gaussian):
    _, estimate, noise = told(channels := gaussian(2, 3, 2), csi="perfect")
    np.testing.assert_array_equal(estimate.channels, channels)
    assert not estimate.errors.any() and noise == 0


@pytest.mark.parametrize("lead", [(), (5,)])
def test_each_user_keeps_its_own_estimate_and_error_and_the_longest_report_counts(gaussian, lead):
    channels, roots = gaussian(5, 4, 3), [gaussian(4, 1), 3 * gaussian(*lead, 4, 3), gaussian(4, 2)]

    class Unequal(pb.CSIScheme):
        def encode(self, received, user, link):
            return np.ones((len(received), (2, 7, 4)[user.index]), bool)

        def decode(self, bits, user, link):
            return pb.Estimate(channels[..., user.index], roots[user.index])

    outcome, estimate, noise = told(channels, Unequal(), csi="unequal")
    expected = [np.broadcast_to(root @ root.conj().mT, (*lead, 4, 4)) for root in roots]
    np.testing.assert_array_equal(estimate.channels, channels)
    np.testing.assert_allclose(estimate.errors @ estimate.errors.conj().mT, np.stack(expected, -3))
    assert noise == pytest.approx(np.einsum("...nn->...n", expected).real.mean())
    assert outcome.measures["feedback_bits"] == 7


def test_each_user_has_its_own_beliefs_and_codebook_at_both_ends(gaussian):
    truth, believed = (pb.Statistics.from_factors(gaussian(3, 4, 2)) for _ in range(2))
    codebooks, private = [], []

    class Drawing(pb.CSIScheme):
        def encode(self, received, user, link):
            np.testing.assert_array_equal(user.factors, believed.factors[user.index])
            codebooks.append(user.rng.random()), private.append(link.rng.random())
            return received.real > 0

        def decode(self, bits, user, link):
            assert user.rng.random() == codebooks[user.index]
            return bits + 0j

    drop = drop_of(pb.Drop.from_statistics(truth, beliefs=believed))
    list(run_scheme(SchemeInUse(Drawing()), drop, pb.Link(antennas=4, users=3, power_db=0), 1))
    assert len({*codebooks, *private}) == 6


def test_a_user_combines_its_antennas_for_the_most_power(gaussian):
    channels = gaussian(2, 5, 3, 2)
    left, singular, _ = np.linalg.svd(channels.swapaxes(1, 2))
    seen = as_seen(channels[:, None], matrices=False).mT
    np.testing.assert_allclose(abs(np.vecdot(left[..., 0], seen)), singular[..., 0])
    np.testing.assert_allclose(np.linalg.norm(seen, axis=-1), singular[..., 0])


@pytest.mark.parametrize("each", [1, 2])
def test_a_drop_fades_by_its_joint_model_and_its_noises_are_apart(gaussian, each):
    factors, line = gaussian(2, 3, each, 1), gaussian(2, 3, each)
    drop = drop_of(pb.Drop.from_factors(factors, line_of_sight=line), blocks=1500)
    channels = channels_of(drop).swapaxes(1, 2).reshape(1500, 2, -1, 1)
    model = np.stack([factors.reshape(2, -1), line.reshape(2, -1)], axis=-1)
    sources = (np.linalg.pinv(model) @ channels)[..., 0]
    np.testing.assert_allclose(abs(sources[..., 1]), 1)
    noises = [
        np.concatenate(list(drop.noise(purpose, 2, 2)))[:, 0] for purpose in ("pilots", "receiver")
    ]
    assert_white(np.stack([sources, *noises], axis=1))


def test_the_uplink_is_heard_at_its_own_carrier():
    paths = pb.Paths(array=pb.ULA(8), sines=[[0.7]], powers=[[1]])
    drop = drop_of(pb.Drop.from_paths(paths), carrier_ratio=0.6, snr_db=60, blocks=50)
    heard = drop.knowledge("uplink").uplink.factors[0]
    along = np.exp(1j * np.pi * 0.6 * 0.7 * np.arange(8)) @ heard / 8**0.5
    assert np.linalg.norm(along) == pytest.approx(np.linalg.norm(heard), rel=1e-3)


def test_every_level_of_a_symbol_is_as_likely(gaussian):
    (levels,) = drop_of(gaussian(1000, 2, 2)).data(4, 2, 2)
    np.testing.assert_allclose(np.bincount(levels.ravel()), [1000] * 4, rtol=0.12)


@pytest.mark.parametrize("each", [1, 2])
def test_beliefs_give_away_a_channel_that_only_turns(gaussian, each):
    blocks = gaussian(6, 2, each) * np.exp(1j * np.angle(gaussian(20, 1, 2, 1)))
    blocks[:, :, 1] = gaussian(20, 6, each)
    assert drop_of(pb.Drop.from_samples(blocks)).static_users == 0.5


def test_the_pilots_share_of_a_block_is_taken_from_the_rate(gaussian):
    class Ignoring(pb.ChannelPrecoder):
        def design(self, channels, link):
            return np.full(channels.shape, 1j)

    channels = gaussian(5, 4, 1)
    outcome = trial(Ignoring(csi="trained"), channels, coherence=10)
    expected = 0.6 * np.log2(1 + 10 * abs(channels.sum(axis=1)) ** 2 / 4).mean()
    assert outcome.user_rates == pytest.approx([expected])
