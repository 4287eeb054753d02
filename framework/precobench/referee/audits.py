"""Experiments that show whether an entry has an advantage that the rules do not give it.

Each returns the reason to leave the entry unranked, or nothing.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from precobench.contracts.link import Link
from precobench.physics.shapes import Channels, RealArray
from precobench.referee.base_station import BaseStation, Competitor
from precobench.referee.outcome import Outcome
from precobench.referee.simulated_drop import SimulatedDrop
from precobench.referee.state import State
from precobench.referee.streams import restart_global_generators

KEEPS_STATE = "keeps state: its result depends on earlier trials, or on more than a user sent"
NOT_REPEATABLE = "not repeatable: it keeps state, or draws random numbers outside link.rng"
POOLS_BLOCKS = "pools blocks: it gains from other blocks' pilots, which it has not paid for"

_SAME = 1e-6  # leaves room for single precision
_SAME_TO_A_SOLVER = 1e-3  # cvxpy and its like start from their last answer, and end this near it
_POOLING_GAIN = 0.02
_PROBED_BLOCKS = 8
_FEWEST_BLOCKS = 16


def sealed(competitor: Competitor, state: State) -> Competitor:
    """The same, sharing no estimates, and with all that a user's `encode` leaves behind undone."""
    scheme = competitor.scheme and replace(competitor.scheme, key="", at_user=state.restored)
    return Competitor(competitor.precoder, scheme, state.restored)


def audit_state(
    trial: Callable[[], Outcome], rates: RealArray, state: State, *, has_changed: bool
) -> str:
    """Run a trial that gave `rates` again, as the entry was before its first trial.

    A harmless cache gives the same rates. State that cannot be seen or put back, such as a
    network's weights, shows when the second run differs from the first.
    """
    try:
        with state.restored():
            again = np.asarray(trial().user_rates)
    except Exception:
        return KEEPS_STATE if has_changed else NOT_REPEATABLE
    difference = np.abs(again - rates).sum() / (rates.sum() or 1)
    if has_changed and difference > _SAME:
        return KEEPS_STATE
    return NOT_REPEATABLE if difference > _SAME_TO_A_SOLVER else ""


def audit_pooling(
    competitor: Competitor, drop: SimulatedDrop, link: Callable[[], Link], state: State
) -> str:
    """Whether a block's rate falls when the blocks around it are from another geometry.

    Those strangers are the true blocks, turned to other angles and given to other users. They are
    just as hard to solve, so an iteration that stops on the whole batch takes the same steps.
    """
    batches = drop.first_batches(_FEWEST_BLOCKS)
    channels = np.concatenate(batches)
    if len(channels) < 2:
        return ""
    strangers = _from_another_geometry(channels)

    def rates(blocks: Channels, kept_as: str | None) -> RealArray:
        restart_global_generators(drop.seed, drop.index)
        with state.restored():
            station = BaseStation(competitor, drop.with_blocks(blocks, kept_as), link())
            return np.concatenate([sent.rates(batch).sum(1) for batch, sent in station.batches()])

    def among_strangers(block: int) -> float:
        mixed = strangers.copy()
        mixed[block] = channels[block]
        return float(rates(mixed, "strangers" if block == probed[0] else None)[block])

    # The last blocks, so that a precoder that learns from one batch to the next shows too.
    probed = list(range(len(channels)))[::-1][:_PROBED_BLOCKS]
    try:
        among_its_own, first = rates(channels, "own")[probed], among_strangers(probed[0])
        if abs(first - among_its_own[0]) <= _SAME * first:
            return ""
        gains = among_its_own - [first, *map(among_strangers, probed[1:])]
    except Exception:  # the strangers may be more than a precoder is built for
        return ""
    is_large = gains.sum() > _POOLING_GAIN * among_its_own.sum()
    is_steady = gains.mean() > 1.5 * gains.std(ddof=1) / np.sqrt(len(gains))
    return POOLS_BLOCKS if is_large and is_steady else ""


def _from_another_geometry(channels: Channels) -> Channels:
    """A whole number of DFT bins away, which keeps every inner product and any sparsity."""
    antennas = channels.shape[1]
    bins = max(1, round(0.382 * antennas))
    ramp = np.exp(2j * np.pi * bins * np.arange(antennas) / antennas)
    return np.roll(channels, 1, axis=2) * ramp.reshape(-1, *[1] * (channels.ndim - 2))
