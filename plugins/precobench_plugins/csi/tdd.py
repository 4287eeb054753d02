"""MMSE estimates from uplink pilots, where the uplink has the downlink's channel.

    yₖ = hₖ + Σ hⱼ + n/√(τp)          over the other users j that have user k's pilot
    ĥₖ = Rₖ (Σ Rⱼ + I/(τp))⁻¹ yₖ       over all the users that have it

yₖ is (blocks, antennas). Users take the τ orthogonal pilots in turn. Source: Björnson, Hoydis and
Sanguinetti, "Massive MIMO networks", Found. Trends Signal Process. 11(3-4), 2017, Chapter 3.
"""

import numpy as np

import precobench as pb


class TDD(pb.UplinkScheme):
    """Users send pilots, and feed nothing back. It is ranked only where link.duplex is "tdd"."""

    name = "tdd"
    pilots: int | None = pb.parameter(None, "Pilot symbols in each block, τ; by default K.", ge=1)
    uplink_db: float | None = pb.parameter(
        None, "Each user's power over the noise, p; by default P/K.", ge=-200, le=200
    )

    def design_pilots(self, csi: pb.Statistics, link: pb.Link) -> pb.ComplexArray:
        symbols = self.pilots or link.users
        if symbols >= link.coherence:
            raise pb.Skip(f"{symbols} pilots fill a block of {link.coherence}")
        power = link.power / link.users if self.uplink_db is None else 10 ** (self.uplink_db / 10)
        self._factors = csi.factors
        return np.sqrt(symbols * power) * np.eye(symbols)[np.arange(link.users) % symbols]

    def decode(self, bits: np.ndarray, user: pb.User, link: pb.Link) -> pb.Estimate:
        own, rank = user.pilots[user.index], user.factors.shape[1]
        others = np.flatnonzero(user.pilots @ own.conj())
        paths = np.hstack([user.factors, *self._factors[others[others != user.index]]])
        noise = (1e-20 if self.free_pilots else 1.0) / np.vdot(own, own).real
        # With h = F s for all who share the pilot, this estimates s, whose first part is ours.
        left, sigma, right = np.linalg.svd(paths, full_matrices=paths.shape[1] > len(paths))
        ours = user.factors @ right[:, :rank].conj().T
        gain = ours[:, : len(sigma)] * (sigma / (sigma**2 + noise)) @ left.conj().T
        unknown = np.concatenate([noise / (sigma**2 + noise), np.ones(len(right) - len(sigma))])
        return pb.Estimate(bits @ gain.T, errors=ours * np.sqrt(unknown))
