"""`decoding = "conditional"`: the mean, the error that is stated, and who is told of plain."""

from typing import ClassVar, Literal

import numpy as np
import pytest

import precobench as pb
from precobench_plugins.csi.noisy import Noisy
from precobench_plugins.csi.nr.schemes import NRTypeI, NRTypeII
from precobench_plugins.csi.rvq import RVQ

CONDITIONAL = {"decoding": "conditional"}
PANEL = {"name": "tr38901", "rows": 1, "columns": 4, "users": 2}


def square(root):
    return root @ root.conj().mT


def user_of(factors, pilots=None):
    return pb.User(index=0, pilots=pilots, _factors=factors, _seed=(0, 7))


def reported(scheme, factors, gaussian, *, power, each=1, layers=1, blocks=4000):
    """True channels, their receptions and the estimate, all with an axis for the columns."""
    sizes = {"antennas": 8, "users": 1, "user_antennas": each, "layers": layers}
    link = pb.Link(power_db=10 * np.log10(power), array=pb.Panel(1, 4, 2), **sizes)
    pilots, channels = (
        np.sqrt(power) * np.eye(8),
        factors @ gaussian(blocks, factors.shape[1], each),
    )
    heard = pilots @ channels + gaussian(blocks, 8, each)
    scheme.setup()
    bits = scheme.encode(heard if each > 1 else heard[..., 0], user_of(factors, pilots), link)
    found = scheme.decode(bits, user_of(factors, pilots), link)
    words = scheme._directions(bits, user_of(factors, pilots), link)
    left, _, right = np.linalg.svd(heard.conj().mT @ words, full_matrices=False)
    errors = np.broadcast_to(square(found.errors), (blocks, 8, 8))
    return channels @ left @ right, np.atleast_3d(found.channels), errors, bits


@pytest.mark.parametrize("cls", [RVQ, NRTypeI, NRTypeII])
@pytest.mark.parametrize(("power", "each", "layers"), [(1, 1, 1), (1e3, 1, 1), (30, 3, 2)])
def test_the_stated_error_is_the_real_one_and_less_than_plain_leaves(
    gaussian, cls, power, each, layers
):
    factors = gaussian(8, 4) * [0.6, 0.5, 0.3, 0.1]
    sizes = {"power": power, "each": each, "layers": layers, "blocks": 1500}
    truth, found, stated, _ = reported(cls(**CONDITIONAL), factors, gaussian, **sizes)
    real = square(truth - found).mean(axis=0) / layers
    assert np.linalg.norm(real - stated.mean(axis=0)) < 0.2 * np.linalg.norm(real)  # 256 draws
    assert abs(np.vdot(found, truth - found)) < 0.06 * np.vdot(found, found).real
    outside = np.linalg.svd(factors).U[:, 4:]
    assert abs(outside.conj().T @ stated).max() < 1e-12 > abs(outside.conj().T @ found).max()
    truth, plain, _, _ = reported(cls(), factors, gaussian, **sizes)
    assert np.trace(real).real < (abs(truth - plain) ** 2).sum(axis=1).mean()


def test_the_estimate_is_the_mean_of_the_channels_that_gave_that_word(gaussian):
    factors = gaussian(8, 3) * [0.5, 0.45, 0.3]
    truth, found, _, bits = reported(RVQ(bits=1, **CONDITIONAL), factors, gaussian, power=100)
    means = np.where(bits[..., None], truth[bits[:, 0]].mean(0), truth[~bits[:, 0]].mean(0))
    assert np.linalg.norm(found - means) < 0.15 * np.linalg.norm(means)


def test_a_report_of_nothing_but_noise_leaves_the_covariance(gaussian):
    factors = gaussian(8, 8) * 0.7 ** np.arange(8)
    _, found, stated, _ = reported(RVQ(**CONDITIONAL), factors, gaussian, power=1e-9, blocks=20)
    np.testing.assert_allclose(square(found) + stated - square(factors), 0, atol=1e-6)


def test_a_word_that_the_noise_chose_is_not_read_as_a_fade_of_a_lone_direction(gaussian):
    scheme = RVQ(**CONDITIONAL)
    _, found, _, bits = reported(scheme, gaussian(8, 1) / 3, gaussian, power=3, blocks=50)
    assert len(np.unique(bits, axis=0)) > 3
    np.testing.assert_allclose(np.linalg.norm(found, axis=1), np.linalg.norm(found[0]))


@pytest.mark.parametrize("each", [1, 2])
@pytest.mark.parametrize("rule", ["channel", "white"])
@pytest.mark.parametrize("error", [0.3, 1])
def test_noisy_gives_the_gaussian_posterior(gaussian, each, rule, error):
    factors, link = gaussian(5, 3), pb.Link(antennas=5, users=1, power_db=0, user_antennas=each)
    channels = (factors @ gaussian(4, 3, each)).squeeze()
    schemes = [Noisy(error=error, error_covariance=rule, **more) for more in ({}, CONDITIONAL)]
    for scheme in schemes:
        scheme.setup()
    plain, found = (scheme.decode(channels, user_of(factors), link) for scheme in schemes)
    cross = np.sqrt(1 - error) * square(factors)
    gain = cross @ np.linalg.pinv((1 - error) * square(factors) + square(plain.errors), 1e-10)
    expected = gain @ np.atleast_3d(plain.channels)
    np.testing.assert_allclose(np.atleast_3d(found.channels), expected, atol=1e-12)
    np.testing.assert_allclose(square(found.errors), square(factors) - gain @ cross, atol=1e-12)


def test_a_wholly_wrong_estimate_is_as_good_as_none(run):
    csi = [{"name": "noisy", "error": 1} | CONDITIONAL, "statistics"]
    wrong, none = run({"name": "robust-wmmse", "csi": csi}, drops=1).trials["sum_rate"]
    assert wrong == pytest.approx(none)


def test_type_2_gains_much_on_a_cell_of_the_standard(run):
    csi = {"name": "nr-type-2", "decoding": ["plain", "conditional"]}
    cell = {"name": "tr38901", "rows": 2, "columns": 8, "downtilt_deg": 10}
    entry, link = {"name": "robust-wmmse", "csi": csi}, {"power_db": 40}
    results = run(entry, scenario=cell, link=link, top={"blocks": 4}, drops=2)
    plain, conditional = results.trials.groupby("label", sort=False)["sum_rate"].mean()
    assert conditional > 1.08 * plain


EVERY = [{"name": name} | CONDITIONAL for name in ("rvq", "nr-type-1", "nr-type-2", "noisy")]


@pytest.mark.parametrize("each", [1, 2])
def test_extreme_powers_and_free_pilots(run, each):
    csi = [*EVERY, EVERY[0] | {"free_pilots": True}, EVERY[3] | {"error_covariance": "white"}]
    options = {"link": {"power_db": [-200, 200]}, "top": {"blocks": 2}, "drops": 1}
    scenario = PANEL | {"user_antennas": each}
    results = run({"name": "robust-wmmse", "csi": csi}, scenario=scenario, **options)
    assert (results.trials["status"] == "ok").all()


def test_drops_without_beliefs(gaussian):
    csi = [each | ({"n1": 2, "n2": 1} if "nr" in each["name"] else {}) for each in EVERY]
    suite = {"precoder": {"name": "robust-wmmse", "csi": csi}, "link": {"power_db": 20}}
    results = pb.run(suite, channels=gaussian(2, 4, 2), workers=0, report=False)
    assert (results.trials["sum_rate"] > 1).all()


@pytest.mark.parametrize(
    ("precoder", "csi", "is_noted"),
    [
        ("robust-slnr", "rvq", True),
        ("robust-wmmse", "noisy", True),
        ("robust-wmmse", {"name": "noisy", "error": 0}, False),
        ("robust-wmmse", EVERY[0], False),
        ("rzf", "rvq", False),
    ],
)
def test_the_report_says_where_a_robust_precoder_was_fed_plainly(run, precoder, csi, is_noted):
    results = run({"name": precoder, "csi": csi}, drops=1, top={"blocks": 2})
    assert ("was decoded plainly" in repr(results)) == is_noted


class Word(RVQ):
    decoding = "nearest"


class Method(RVQ):
    def decoding(self):
        return "nearest"


class Parameter(RVQ):
    decoding: Literal["conditional", "nearest"] = "conditional"


class Constant(RVQ):
    decoding: ClassVar[str] = "conditional"


class Mixin:
    decoding = "nearest"


class Behind(RVQ, Mixin):
    pass


class Child(Method):
    pass


class SetUp(RVQ):
    def setup(self):
        self.decoding = np.eye(2)


class NewDefault(RVQ):
    decoding = "conditional"


def decoded(scheme):
    scheme.setup()
    user, link = user_of(np.eye(4, 2), np.eye(4)), pb.Link(antennas=4, users=1, power_db=0)
    return scheme.decode(np.eye(6, dtype=bool), user, link).channels


@pytest.mark.parametrize("cls", [Word, Method, Parameter, Constant, Behind, Child, SetUp])
def test_a_subclass_keeps_its_own_decoding_and_its_numbers(cls):
    np.testing.assert_array_equal(decoded(scheme := cls()), decoded(RVQ()))
    if cls is not SetUp:
        own = scheme.decoding() if callable(scheme.decoding) else scheme.decoding
        assert own == ("conditional" if cls in (Parameter, Constant) else "nearest")


def test_a_subclass_may_change_the_default():
    np.testing.assert_array_equal(decoded(NewDefault()), decoded(RVQ(**CONDITIONAL)))
    np.testing.assert_array_equal(decoded(NewDefault(decoding="plain")), decoded(RVQ()))


@pytest.mark.parametrize("cls", [Parameter, Constant])
def test_a_subclass_is_told_that_its_own_conditional_is_not_ours(run, cls):
    mine = type("Mine", (cls,), {"name": "mine"})
    with pytest.warns(UserWarning, match="takes it to be plain"):
        results = run({"name": "robust-slnr", "csi": "mine"}, drops=1, plugins=[mine])
    assert "with no annotation" in repr(results)
    assert cls().without_quantization().decoding == "plain"
    assert NewDefault().without_quantization().decoding == "conditional"


def test_the_note_on_plain_decoding_is_said_once(run):
    said = repr(run({"name": "robust-slnr", "csi": ["rvq", "noisy"]}, drops=1, top={"blocks": 2}))
    assert said.count("decoded plainly") == 1 and "plainly for rvq and noisy," in said
