"""One entry on one drop, from its pilots to its rates."""

from collections.abc import Iterator, Sequence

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
from precobench.referee.stages.transmit import transmit
from precobench.referee.stages.view import View


class RunningTrial:
    """A trial that is about to start, with its own copy of the precoder and an empty bill."""

    def __init__(self, competitor: Competitor, drop: SimulatedDrop, conditions: Conditions) -> None:
        forget_warm_starts()
        self.competitor = competitor._replace(precoder=own_copy(competitor.precoder))
        self.drop, self.conditions, self.bill = drop, conditions, Bill()
        self.link = link_of(drop, conditions, most_layers(competitor.precoder, drop.user_antennas))

    def play(self) -> Iterator[Heard]:
        """The whole trial. It takes one turn for fixed beams, and otherwise one for each batch."""
        precoder, drop, link, bill = self.competitor.precoder, self.drop, self.link, self.bill
        view = View(precoder, link)
        # Pilots go out and bits come back. The bill is charged for both.
        for known in acquire(self.competitor, drop, link, bill):
            # The plugin gets that, and no more, in the shape that it was promised.
            given = view.show(known)
            # Its own code runs, on the clock.
            output = design(precoder, given, link, known, bill)
            # Its beams get their power, under the link's limits.
            sent = transmit(view.take(output, known.blocks), link, bill, known.share)
            # They meet the true channels.
            yield from receive(sent, known, drop, self.conditions)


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
