"""`robust-wmmse` beside a plain NumPy loop of 30 steps for each block, at 64 × 16 and 40 dB."""

from pathlib import Path

import numpy as np
import pytest
from precobench_plugins.precoders.robust_wmmse import RobustWMMSE

import precobench as pb
import precobench_plugins.suites
from by_hand import channels_of, estimate_of, radiate
from precobench.referee.drop.simulated import SimulatedDrop
from precobench.suites.settings import UplinkSettings
from precobench_plugins.csi.lmmse import LMMSE
from precobench_plugins.scenarios.path_list import PathList

LINK = pb.Link(antennas=64, users=16, power_db=40)
MUNICH = Path(precobench_plugins.suites.__file__).parent / "data" / "munich_paths.csv"


def plain(estimate):
    """The same equations on full matrices, from the same start."""
    eye, users, power, result = np.eye(64), 16, LINK.power, []
    errors = estimate.errors @ estimate.errors.conj().mT
    for block in estimate.channels:
        q = np.einsum("nk,mk->knm", block, block.conj()) + errors
        whiten = np.linalg.inv(np.linalg.cholesky(q.sum(axis=0) + users / power * eye))
        w = whiten.conj().T @ np.linalg.eigh(whiten @ q @ whiten.conj().T)[1][..., -1].T
        w *= np.sqrt(power / users) / np.linalg.norm(w, axis=0)
        for _ in range(30):
            qw = q @ w
            heard = (w.conj() * qw).sum(axis=1).real
            s = np.diag(heard)
            d = 1 + heard.sum(axis=1) - s
            a = s / (d * (s + d))
            total = np.tensordot(a, q, 1) + a.sum() / power * eye
            w = np.linalg.solve(total, np.einsum("knk->nk", qw) / d)
            w *= np.sqrt(power) / np.linalg.norm(w)
        result.append(w)
    return pb.Beams(np.array(result), as_sent=True)


@pytest.mark.parametrize("bits", [8, 32, "unlimited"])
@pytest.mark.parametrize(("channels", "pilots"), [("munich", 10), ("sparse", 6)])
def test_robust_wmmse(speedup, drops, channels, pilots, bits):
    scenario = PathList(file=MUNICH, users=16) if channels == "munich" else None
    (scheme := LMMSE(pilots=pilots, bits=bits)).setup()
    cases = []
    for index, drop in enumerate(drops(6, scenario, users=16)):
        drawn = SimulatedDrop(drop, seed=0, index=index, blocks=8, uplink=UplinkSettings())
        cases.append((channels_of(drawn), estimate_of(scheme, drawn, LINK)))
    rates = {}

    def score(name, design):
        found = [radiate(design(estimate), LINK, 8).rates(true) for true, estimate in cases]
        rates[name] = np.mean(np.sum(found, axis=2))

    speedup(
        f"{channels}, bits = {bits}",
        lambda: score("ours", lambda estimate: RobustWMMSE().design(estimate, LINK)),
        lambda: score("plain", plain),
        rounds=3,
    )
    print(f"  sum rate {rates['ours']:.2f} against {rates['plain']:.2f}")
