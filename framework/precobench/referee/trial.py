"""One entry on one drop, from its pilots to its rates."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

from precobench.contracts.clean_start import forget_warm_starts
from precobench.contracts.copies import own_copy
from precobench.contracts.matrices import most_layers
from precobench.referee.bill import Bill
from precobench.referee.competitor import Competitor, Conditions, link_of
from precobench.referee.drop.simulated import SimulatedDrop
from precobench.referee.results.measuring import MetricInUse
from precobench.referee.results.outcome import Outcome
from precobench.referee.results.tally import Tally
from precobench.referee.stages.acquire import acquire
from precobench.referee.stages.design import design
from precobench.referee.stages.receive import Heard, receive
from precobench.referee.stages.transmit import BY_POWER_LIMIT, Designs
from precobench.referee.stages.view.stations import views_of
from precobench.suites.conflicts import skip_conflicts


class RunningTrial:
    """A trial that is about to start, with its own copy of the precoder and an empty bill."""

    def __init__(self, competitor: Competitor, drop: SimulatedDrop, conditions: Conditions) -> None:
        forget_warm_starts()
        self._again = partial(RunningTrial, competitor, drop, conditions)
        self.competitor = competitor._replace(precoder=own_copy(competitor.precoder))
        self.drop, self.conditions, self.bill = drop, conditions, Bill()
        self.link = link_of(drop, conditions, most_layers(competitor.precoder, drop.user_antennas))
        if drop.truth.network:  # its scenario may not have said so while the suite was planned
            scheme = competitor.scheme.scheme if competitor.scheme else None
            skip_conflicts(competitor.precoder, scheme, self.link)

    def play(self) -> Iterator[Heard]:
        """The whole trial. It takes one turn for fixed beams, and otherwise one for each batch."""

        def designs(trial: RunningTrial) -> Designs:
            views = views_of(trial.competitor.precoder, trial.link, trial.drop.truth)
            # Pilots go out and bits come back. The bill is charged for both.
            for known in acquire(trial.competitor, trial.drop, trial.link, trial.bill):
                outputs = {}
                for view in views:  # one, unless stations work alone
                    with view.named_in_errors():
                        # The plugin gets what it may know, in the shape that it was promised.
                        shown = view.show(known)
                        # Its own code runs, on the clock.
                        beams = design(view.precoder, shown, known, trial.bill)
                        outputs[view] = view.take(beams, known.blocks)
                yield known, outputs

        # The beams get their power, under the link's limits, and meet the true channels.
        transmit = BY_POWER_LIMIT[self.conditions.power_limit]
        sent = transmit(designs(self), lambda: designs(self._again()), self.link, self.bill)
        return receive(sent, self.drop, self.conditions)

    def block_by_block(self) -> Iterator[Heard]:
        """The same, but no block's power or rate waits for another's. The plugin is not told."""
        if (self.link.power_limit, self.link.receiver) != ("block", "coherent"):
            self.conditions = replace(self.conditions, power_limit="block", receiver="coherent")
        return self.play()


def run_trial(
    competitor: Competitor,
    drop: SimulatedDrop,
    conditions: Conditions,
    metrics: Sequence[MetricInUse] = (),
) -> Outcome:
    """The precoder's skips and exceptions pass through."""
    trial, tally = RunningTrial(competitor, drop, conditions), Tally(drop, conditions, metrics)
    for heard in trial.play():
        tally.add(heard)
    return tally.outcome(trial.link, trial.bill, saw_beliefs=competitor.is_given_beliefs)
