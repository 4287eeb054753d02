"""Precoders that keep the rules, in ways that an audit could mistake for breaking them."""

import functools

import cvxpy as cp
import numpy as np

import precobench as pb


def sum_rate(channel, beams, power):
    beams = beams / np.linalg.norm(beams, axis=0) * np.sqrt(power / beams.shape[1])
    heard = np.abs(channel.conj().T @ beams) ** 2
    return np.log2((1 + heard.sum(1)) / (1 + heard.sum(1) - heard.diagonal())).sum()


class RandomSearch(pb.ChannelPrecoder):
    """It stops after some misses in a row, so a block's draws depend on the blocks before it."""

    name = "random-search"
    csi = "trained"

    def design(self, channels, link):
        return np.array([self._search(channel, link) for channel in channels])

    def _search(self, channel, link):
        beams, best, misses = channel, sum_rate(channel, channel, link.power), 0
        while misses < 4:
            step = link.rng.standard_normal((*beams.shape, 2)) @ [1, 1j]
            moved = beams + 0.2 * np.abs(beams).mean() * step
            if (rate := sum_rate(channel, moved, link.power)) > best:
                beams, best, misses = moved, rate, 0
            else:
                misses += 1
        return beams


class WarmStart(pb.ChannelPrecoder):
    """A few steps of WMMSE from the last block's beams, which on white channels tell nothing."""

    name = "warm-start"
    csi = "trained"

    def design(self, channels, link):
        beams, found = channels[0], []
        for channel in channels:
            for _ in range(8):
                beams = beams * np.sqrt(link.power) / np.linalg.norm(beams)
                gains = channel.conj().T @ beams
                total = 1 + (np.abs(gains) ** 2).sum(axis=1)
                receivers = gains.diagonal() / total
                weights = total / (total - np.abs(gains.diagonal()) ** 2)
                loads = weights * np.abs(receivers) ** 2
                matrix = (channel * loads) @ channel.conj().T
                matrix += loads.sum() / link.power * np.eye(link.antennas)
                beams = np.linalg.solve(matrix, channel * weights * receivers)
            found.append(beams)
        return pb.Beams(found, shares=pb.linalg.column_energy(np.array(found)))


@functools.cache
def water_filling(users):
    gains, shares = cp.Parameter(users, nonneg=True), cp.Variable(users, nonneg=True)
    rate = cp.sum(cp.log1p(cp.multiply(gains, shares)))
    return cp.Problem(cp.Maximize(rate), [cp.sum(shares) <= 1]), gains, shares


class CachedProblem(pb.ChannelPrecoder):
    """Zero forcing, with powers from a cvxpy problem that is built once."""

    name = "cached-problem"
    csi = "trained"
    options: dict = pb.parameter({"solver": "CLARABEL"}, "For cvxpy's solve.")

    def design(self, channels, link):
        problem, gains, shares = water_filling(link.users)
        beams, found = pb.linalg.dual_basis(channels), []
        for energies in pb.linalg.column_energy(beams):
            gains.value = link.power / energies
            problem.solve(**self.options)
            found.append(np.maximum(shares.value, 0))
        return pb.Beams(beams, shares=np.array(found))
