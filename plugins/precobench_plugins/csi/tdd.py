"""MMSE estimates from uplink pilots, where the uplink has the downlink's channel.

    yₖ = hₖ + Σ hⱼ + n/√(τp)          over the other users j that have user k's pilot
    ĥₖ = Rₖ (Σ Rⱼ + I/(τp))⁻¹ yₖ       over all the users that have it

yₖ is (blocks, antennas). Users take the τ orthogonal pilots in turn. One with M antennas counts as
M users, which share its power and are estimated apart. Source: Björnson, Hoydis and
Sanguinetti, "Massive MIMO networks", Found. Trends Signal Process. 11(3-4), 2017, Chapter 3.
"""

import numpy as np

import precobench as pb
from precobench_plugins.csi.limits import skip_if_too_many_pilots


class TDD(pb.UplinkScheme):
    """Users send pilots, and feed nothing back. It is ranked only where link.duplex is "tdd"."""

    name = "tdd"
    multi_antenna = "optional"
    pilots: int | None = pb.parameter(None, "Pilot symbols in each block, τ; by default K·M.", ge=1)
    uplink_db: float | None = pb.parameter(
        None, "Each user's power over the noise, p; by default P/K.", ge=-200, le=200
    )

    def design_pilots(self, csi: pb.Statistics, link: pb.Link) -> pb.ComplexArray:
        symbols = self.pilots or link.users * link.user_antennas
        senders = link.users * link.user_antennas
        skip_if_too_many_pilots(symbols, link.coherence, enough=senders)
        power = link.power / link.users if self.uplink_db is None else 10 ** (self.uplink_db / 10)
        self._factors = csi.factors.repeat(link.user_antennas, axis=0)
        turns = np.arange(senders) % symbols
        return np.sqrt(symbols * power / link.user_antennas) * (
            turns[:, None] == np.arange(symbols)
        )

    def decode(self, bits: np.ndarray, user: pb.User, link: pb.Link) -> pb.Estimate:
        if bits.ndim == 2:
            return self._estimate(bits, user, user.index)
        first = user.index * link.user_antennas
        columns = [self._estimate(bits[..., m], user, first + m) for m in range(link.user_antennas)]
        errors = np.hstack([each.errors for each in columns]) / np.sqrt(link.user_antennas)
        left, singular, _ = pb.linalg.svd(errors)
        channels = np.stack([each.channels for each in columns], axis=-1)
        return pb.Estimate(channels, errors=(left * singular)[:, : user.factors.shape[1]])

    def _estimate(self, heard: pb.ComplexArray, user: pb.User, sender: int) -> pb.Estimate:
        own, rank = user.pilots[sender], user.factors.shape[1]
        others = np.flatnonzero(user.pilots @ own.conj())
        paths = np.hstack([user.factors, *self._factors[others[others != sender]]])
        noise = (1e-20 if self.free_pilots else 1.0) / np.vdot(own, own).real
        # With h = F s for all who share the pilot, this estimates s, whose first part is ours.
        left, sigma, right = pb.linalg.svd(paths, all_rows=True)
        ours = user.factors @ right[:, :rank].conj().T
        gain = ours[:, : len(sigma)] * (sigma / (sigma**2 + noise)) @ left.conj().T
        unknown = np.concatenate([noise / (sigma**2 + noise), np.ones(len(right) - len(sigma))])
        return pb.Estimate(heard @ gain.T, errors=ours * np.sqrt(unknown))
