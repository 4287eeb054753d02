"""No rate depends on the antennas' basis, on how a user turns its own, or on the other blocks.

The optimisers get a few steps only, so that a slip in a start or a step has no time to fade.
"""

import numpy as np
import pytest

import precobench as pb
from by_hand import radiate
from precobench.loading.discovery import discover

LINEAR = [(name, {"allocation": "water-filling"}) for name in ("mrt", "zf", "rzf", "greedy-zf")]
LAYERED = [*LINEAR, ("dpc", {}), ("wmmse", {"iterations": 2}), ("robust-wmmse", {"iterations": 3})]
CASES = [(*case, each) for case in LAYERED for each in (1, 2)]
CASES += [("bd", {}, 2), ("robust-slnr", {}, 1), ("jsdm", {"dominant": 0.8}, 1)]
CASES += [("slnr", {}, 1), ("max-ergodic", {"iterations": 3}, 1)]


@pytest.fixture(scope="module")
def catalog():
    return discover()


def rates_of(precoder, link, channels, errors, factors):
    csi, layered = pb.Statistics.from_factors(factors), link.user_antennas > 1
    given = channels = channels if layered else channels[..., 0]
    if isinstance(precoder, pb.StatisticalPrecoder):
        return radiate(precoder.design(csi, link), link).rates(channels)
    if isinstance(precoder, pb.RobustPrecoder):
        given = pb.Estimate(channels, errors, csi=csi)
    output = precoder.design(given, link)
    return radiate(output, link, len(channels), layered=layered).rates(channels)


@pytest.mark.parametrize("options", [{}, {"weights": (1, 3, 2)}, {"antenna_limit": 1.1}], ids=str)
@pytest.mark.parametrize(("name", "parameters", "each"), CASES)
def test_rates_stay_in_another_basis_and_alone(gaussian, catalog, name, parameters, each, options):
    def unitary(*shape):
        return np.linalg.qr(gaussian(*shape, shape[-1])).Q

    precoder = catalog.precoders[name].item(**parameters)
    link = pb.Link(antennas=7, users=3, power_db=8, user_antennas=each, layers=each, **options)
    factors = gaussian(3, 7, 3) * np.array([1, 0.6, 0.35])[:, None, None]
    fading = gaussian(3, 3, 3, each) * np.array([1, 3, 0.3])[:, None, None, None]
    channels, errors = (factors @ fading).swapaxes(1, 2), 0.3 * gaussian(3, 7, 2)
    rates = rates_of(precoder, link, channels, errors, factors)
    assert rates.any(axis=1).all()

    # A limit on each antenna leaves only their phases and their order free.
    basis = np.diag(unitary(7, 1).ravel())[::-1] if link.antenna_limit else unitary(7)
    turned = (basis @ channels.swapaxes(1, 2) @ unitary(3, 3, each)).swapaxes(1, 2)
    others = basis @ errors @ unitary(3, 2), basis @ factors @ unitary(3, 3)
    np.testing.assert_allclose(rates_of(precoder, link, turned, *others), rates, atol=1e-5)
    alone = rates_of(precoder, link, channels[2:], errors, factors)
    np.testing.assert_allclose(alone, rates[2:], atol=1e-5)
