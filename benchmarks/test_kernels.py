"""Each shortcut that is kept for its speed, beside the plain way. It must gain 25 % to stay."""

import numpy as np
import pytest

import precobench as pb
from precobench import linalg
from precobench.physics.fading import complex_normal
from precobench_plugins.precoders.bs_sbf import candidates, fs, gibbs, scoring, subsets
from precobench_plugins.precoders.dft import dft_beams, dft_powers

RNG = np.random.default_rng(0)
BLOCKS, GRID, PATHS = (complex_normal(RNG, *s) / 8 for s in ((128, 64, 8), (64, 64), (8, 64, 5)))
POWERS = RNG.permuted(RNG.random((8, 64)) * (np.arange(64) < 5), axis=1)
STARTS = np.stack([fs.forward_stepwise(POWERS, 2, 1e3, RNG.permutation(8)) for _ in range(3)])
SAMPLES = np.repeat(STARTS, 10, axis=0)
FIRST = candidates.candidates_of_each_user(POWERS, 2)[0]


def by_svd(vectors, loading):
    left, singular, right = np.linalg.svd(vectors, full_matrices=False)
    return left * (singular / (singular**2 + loading)) @ right


def best_of_all_subsets(signal, leakage):
    sets = subsets.all_subsets(len(signal), 3)
    return sets[np.argmax(signal[sets].sum(axis=1) / (1e-3 + leakage[sets].sum(axis=1)))]


def sum_rate(selection):
    heard = 1e3 * POWERS[:, selection]
    others = heard * (1 - np.eye(8))[..., None]
    return (pb.expected_log(heard.reshape(8, -1)) - pb.expected_log(others.reshape(8, -1))).sum()


def redraw(selections):
    return gibbs.redraw(FIRST, selections, 1e-3, 0.1, np.full(len(selections), 0.5))


PAIRS = {
    "ZF through the Gram matrix, not QR": (
        lambda: linalg.dual_basis(BLOCKS),
        lambda: linalg._dual_by_qr(BLOCKS),
    ),
    "some columns of a square dual basis, not all": (
        lambda: linalg.dual_basis(GRID, np.arange(8)),
        lambda: linalg.dual_basis(GRID)[:, :8],
    ),
    "SLNR's solve through the Gram matrix, not an SVD": (
        lambda: linalg.regularized_dual_basis(np.hstack(PATHS), 1e-3),
        lambda: by_svd(np.hstack(PATHS), 1e-3),
    ),
    "powers on DFT beams by FFT, not a product": (
        lambda: dft_powers(PATHS, 8),
        lambda: (np.abs(dft_beams(64, np.arange(512), 8).conj().T @ PATHS) ** 2).sum(axis=-1),
    ),
    "FS by Dinkelbach's iteration, not every subset": (
        lambda: np.sort(subsets.best_ratio(POWERS[0], POWERS[1:].sum(axis=0) + 1e-4, 1e-3, 3)),
        lambda: best_of_all_subsets(POWERS[0], POWERS[1:].sum(axis=0) + 1e-4),
    ),
    "Gibbs's chains side by side, not in turn": (
        lambda: redraw(STARTS),
        lambda: np.concatenate([redraw(start[None]) for start in STARTS]),
    ),
    "Gibbs's samples scored together, not in turn": (
        lambda: scoring.sum_rates(1e3 * POWERS, SAMPLES),
        lambda: [sum_rate(each) for each in SAMPLES],
    ),
}


@pytest.mark.parametrize("name", PAIRS)
def test_shortcut(speedup, name):
    fast, plain = PAIRS[name]
    np.testing.assert_allclose(fast(), plain(), atol=1e-9)
    speedup(name, fast, plain, calls=20)
