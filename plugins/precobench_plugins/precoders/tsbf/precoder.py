"""TSBF's chain: covariances, sparsification, pilots, estimation and zero forcing."""

from importlib import import_module

import numpy as np

import precobench as pb
from precobench_plugins.precoders.dft import dft_beams, dft_powers
from precobench_plugins.precoders.zf import zero_forcing

MAX_ANTENNAS = 256


class TSBF(pb.TrainedPrecoder):
    """Two-stage beamforming: train a few DFT beams chosen by a MILP, then zero-force on them.

    It estimates its own covariances from the uplink, so a mismatch in the beliefs cannot touch it.
    """

    name = "tsbf"
    knows = "uplink"
    pilot_power = (
        "per-user"  # as the BS-SBF paper trains ZFBF, which it gives as TSBF's inner stage
    )
    pilots: int = pb.parameter(10, "Pilot symbols in each block, τ.", ge=1)
    edge: float = pb.parameter(
        0.02, "A user hears a beam above this share of its power.", ge=0, lt=1
    )
    floor: float = pb.parameter(0.3, "The share of its power a served user keeps.", ge=0, le=1)
    max_nodes: int = pb.parameter(2000, "The MILP stops early after this many nodes.", ge=1)

    def setup(self) -> None:
        for module in ("cvxpy", "scipy.optimize", "scipy.sparse.csgraph"):
            import_module(module)

    def prepare(self, csi: pb.Statistics) -> None:
        from precobench_plugins.precoders.tsbf.covariance import downlink_factors
        from precobench_plugins.precoders.tsbf.sparsify import sparsify

        antennas = csi.uplink.factors.shape[1]
        if antennas > MAX_ANTENNAS:
            raise pb.Skip(f"TSBF's covariance fit is limited to {MAX_ANTENNAS} antennas")
        factors = downlink_factors(csi.uplink)
        powers = np.concatenate([dft_powers(each[None]) for each in factors]).T
        self._choice = sparsify(
            powers, pilots=self.pilots, edge=self.edge, floor=self.floor, max_nodes=self.max_nodes
        )
        if not len(self._choice.users):
            raise pb.Skip("no user keeps enough of its power on beams that the pilots can train")
        self._outer = dft_beams(antennas, self._choice.beams)
        reduced = [self._outer.conj().T @ factors[user] for user in self._choice.users]
        self._covariances = np.stack([each @ each.conj().T for each in reduced])

    def design_pilots(self, csi: pb.Statistics, link: pb.Link) -> pb.ComplexArray:
        """Random orthonormal sequences over the chosen beams."""
        if self.pilots >= link.coherence:
            raise pb.Skip(f"{self.pilots} pilots fill a block of {link.coherence}")
        shape = (self._outer.shape[1], self.pilots)
        gaussian = link.rng.standard_normal(shape) + 1j * link.rng.standard_normal(shape)
        left, _, right = np.linalg.svd(gaussian, full_matrices=False)
        return self._outer @ left @ right

    def design(self, training: pb.Training, link: pb.Link) -> pb.Beams:
        served = self._choice.users
        sent = self._outer.conj().T @ training.pilots
        cross = self._covariances @ sent
        spread = sent.conj().T @ cross
        noise = max(1.0, 1e-14 * np.abs(spread).max())  # never below rounding error
        lmmse = cross @ np.linalg.inv(spread + noise * np.eye(self.pilots))
        estimates = (lmmse @ training.received[:, :, served].transpose(2, 1, 0)).transpose(2, 1, 0)
        beams = np.zeros((len(estimates), link.antennas, link.users), dtype=complex)
        beams[:, :, served] = self._outer @ zero_forcing(estimates)
        return pb.Beams(
            beams,
            diagnostics={
                "beams_trained": len(self._choice.beams),
                "milp_stopped_early": not self._choice.optimal,
            },
        )
