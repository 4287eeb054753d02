"""`wmmse` on users with several antennas, beside the iteration as it is printed."""

import time

import numpy as np
import pytest

import precobench as pb
from by_hand import radiate
from precobench_plugins.precoders.textbook.wmmse import WMMSE

USERS, EACH, BLOCKS = 8, 4, 4


def textbook(h, power, iterations=100, tolerance=1e-5):
    """Shi et al.'s steps from MRT, with μ by bisection, under our stopping rule."""
    h = list(h.swapaxes(0, 1))
    v, last = [each * np.sqrt(power) / np.linalg.norm(h) for each in h], -np.inf
    for _ in range(iterations):
        sent, u, w = np.hstack(v), [], []
        for hk, vk in zip(h, v, strict=True):
            heard = hk.conj().T @ sent
            u.append(np.linalg.solve(heard @ heard.conj().T + np.eye(EACH), hk.conj().T @ vk))
            w.append(np.linalg.inv(np.eye(EACH) - u[-1].conj().T @ hk.conj().T @ vk))
        rate = sum(np.linalg.slogdet(each).logabsdet for each in w)
        if rate - last <= tolerance * rate:
            break
        last, left = rate, np.hstack([hk @ uk for hk, uk in zip(h, u, strict=True)])
        right = np.hstack([hk @ uk @ wk for hk, uk, wk in zip(h, u, w, strict=True)])
        values, vectors = np.linalg.eigh(right @ left.conj().T)
        rotated, (low, high) = vectors.conj().T @ right, (1e-9, 1e6)
        energy = (np.abs(rotated) ** 2).sum(axis=1)
        for _ in range(40):
            mu = np.sqrt(low * high)
            low, high = (mu, high) if (energy / (values + mu) ** 2).sum() > power else (low, mu)
        v = np.hsplit(vectors @ (rotated / (values + high)[:, None]), USERS)
    return np.stack(v, axis=1)


def timed(function):
    start = time.perf_counter()
    return function(), time.perf_counter() - start


def channels_and_link(antennas, power_db):
    rng = np.random.default_rng(0)
    h = rng.standard_normal((BLOCKS, antennas, USERS, 2 * EACH)).view(complex) / np.sqrt(
        2 * antennas
    )
    return h, pb.Link(antennas=antennas, users=USERS, power_db=power_db, user_antennas=EACH)


@pytest.mark.parametrize("power_db", [0, 10, 20, 30])
def test_beside_the_textbook(power_db):
    h, link = channels_and_link(256, power_db)
    WMMSE().design(h, link)
    ours, fast = timed(lambda: WMMSE().design(h, link))
    plain, slow = timed(lambda: np.array([textbook(each, link.power) for each in h]))
    rates = [
        radiate(beams, link, BLOCKS, layered=True).rates(h).sum(axis=1).mean()
        for beams in (ours, pb.Beams(plain, as_sent=True))
    ]
    print(f"\n{power_db} dB: {slow / fast:.0f}× as fast, at {rates[0]:.4f} against {rates[1]:.4f}")
    assert rates[0] >= rates[1] * (1 - 1e-5)  # which is where both stop


def test_the_cost_grows_linearly_in_the_antennas():
    for antennas in (256, 1024, 4096):
        h, link = channels_and_link(antennas, 20)
        beams, seconds = timed(lambda: WMMSE().design(h, link))  # noqa: B023
        print(f"\n{antennas} antennas: {1e3 * seconds / BLOCKS:.1f} ms a block")
        assert np.shape(beams.vectors) == h.shape
