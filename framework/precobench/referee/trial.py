"""Score one precoder on one drop."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from types import MappingProxyType

import numpy as np

from precobench.contracts.errors import ContractError
from precobench.contracts.immutable import frozen
from precobench.contracts.link import Link
from precobench.contracts.matrices import most_layers
from precobench.contracts.metrics import Trial
from precobench.physics.block_codes import CODES
from precobench.physics.ergodic import ergodic_rates
from precobench.physics.shapes import RealArray
from precobench.referee.base_station import BaseStation, Competitor
from precobench.referee.bit_counter import BitCounter
from precobench.referee.measuring import MetricInUse, measure
from precobench.referee.outcome import Outcome
from precobench.referee.patterns import beam_pattern
from precobench.referee.service import is_served
from precobench.referee.simulated_drop import SimulatedDrop
from precobench.referee.streams import stream_key
from precobench.referee.transmission import Transmission


@dataclass(frozen=True, kw_only=True)
class Conditions:
    """The link of a trial and how it is scored. `modulation` is None unless bits are counted."""

    power_db: float
    coherence: int = 100
    feedback_bits: int | None = None
    duplex: str = "fdd"
    modulation: str | None = None
    simulate: bool = False
    weights: tuple[float, ...] = ()
    antenna_limit: float | None = None


@dataclass
class _Tally:
    """Means over the blocks of a trial, gathered batch by batch."""

    radiated: float = 0.0
    peak: float = 0.0
    unserved: float = 0.0
    diagnostics: dict[str, float] = field(default_factory=dict)
    first: Transmission | None = None
    antenna_load: float = 0.0
    antenna_powers: RealArray | None = None  # gathered only for plugins' metrics

    def add(self, sent: Transmission, served: np.ndarray, weight: float) -> None:
        self.first = self.first or sent
        self.radiated += weight * sent.radiated
        self.peak = max(self.peak, sent.peak)
        self.antenna_load = max(self.antenna_load, sent.antenna_load)
        if self.antenna_powers is not None:
            self.antenna_powers += weight * np.atleast_2d(sent.antenna_powers()).mean(axis=0)
        self.unserved += weight * (1 - np.count_nonzero(served) / served.size)
        for name, value in sent.diagnostics.items():
            self.diagnostics[name] = self.diagnostics.get(name, 0.0) + weight * value


def link_of(drop: SimulatedDrop, conditions: Conditions, competitor: Competitor) -> Link:
    return Link(
        antennas=drop.antennas,
        users=drop.users,
        power_db=conditions.power_db,
        coherence=conditions.coherence,
        feedback_bits=conditions.feedback_bits,
        duplex=conditions.duplex,
        seed=stream_key(drop.seed, drop.index, "design"),
        user_antennas=drop.user_antennas,
        layers=most_layers(competitor.precoder, drop.user_antennas),
        array=drop.truth.array,
        weights=conditions.weights,
        antenna_limit=conditions.antenna_limit,
    )


def run_trial(
    competitor: Competitor,
    drop: SimulatedDrop,
    conditions: Conditions,
    metrics: Sequence[MetricInUse] = (),
) -> Outcome:
    """Design, transmit and score. The precoder's skips and exceptions pass through."""
    link = link_of(drop, conditions, competitor)
    station = BaseStation(competitor, drop, link)
    exact = None if conditions.simulate else _exact_rates(station.fixed, drop)
    counter = BitCounter(drop, conditions.modulation) if conditions.modulation else None
    tally = _Tally(antenna_powers=np.zeros(drop.antennas) if metrics else None)
    simulated = np.zeros(drop.users)
    if station.fixed is not None and exact is not None:  # served or not for the whole drop
        served = is_served(station.fixed.shares, exact)
        tally.add(station.fixed, served, 1.0)
    for channels, sent in station.batches() if exact is None or counter else ():
        if exact is None:
            of_blocks = sent.rates(channels)
            simulated += of_blocks.sum(axis=0)
            served = is_served(sent.shares, of_blocks)
            tally.add(sent, served, len(channels) / drop.blocks)
        if counter:
            counter.add(channels, sent, served)

    rates = (1 - station.cost.overhead) * (simulated / drop.blocks if exact is None else exact)
    if not np.isfinite(rates).all():
        raise ContractError("the received power overflows: the channels are too large to score")
    measures = {"feedback_bits": station.cost.bits, "pilot_power": station.cost.pilot_power}
    if competitor.is_given_beliefs and drop.static_users is not None:
        measures["static_users"] = drop.static_users
    if tally.first and tally.first.discards_powers:
        measures["discarded powers"] = 1.0  # with a space, so that no metric is likely to have it
    if link.antenna_limit is not None:
        measures["antenna_load"] = tally.antenna_load
    if tally.antenna_powers is not None:
        trial = Trial(
            user_rates=frozen(rates, float),
            antenna_powers=frozen(tally.antenna_powers, float),
            link=replace(link),  # with its rng afresh, whatever the precoder has drawn
            diagnostics=MappingProxyType(tally.diagnostics),
        )
        measures |= measure(metrics, trial)
    return Outcome(
        "ok",
        user_rates=rates,
        radiated_power=tally.radiated,
        peak_power=tally.peak,
        design_time=station.seconds + station.cost.seconds,
        overhead=station.cost.overhead,
        unserved=float(tally.unserved),
        exact=exact is not None,
        bit_errors=counter.errors if counter else None,
        bits=counter.bits if counter else None,
        fades=counter.fades if counter else None,
        diagnostics=tally.diagnostics or None,
        measures=measures,
        pattern=beam_pattern(tally.first, drop.truth.paths, link) if drop.index == 0 else None,
    )


def _exact_rates(fixed: Transmission | None, drop: SimulatedDrop) -> RealArray | None:
    """Only at one antenna, under a full-rate code, is interference a sum of received powers."""
    truth = drop.truth
    if fixed is None or truth.factors is None or drop.user_antennas > 1:
        return None
    if CODES[fixed.vectors.shape[-1]].rate < 1:
        return None
    return ergodic_rates(truth.factors, fixed.scaled(), truth.line_of_sight)
