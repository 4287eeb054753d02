"""Stage 3: the plugin's own code, timed."""

from typing import Any

from precobench.contracts.beams import Beams
from precobench.contracts.errors import ContractError
from precobench.contracts.link import Link
from precobench.contracts.stated_error import stating
from precobench.referee.bill import Bill
from precobench.referee.stages.known import Known


def design(precoder: Any, given: Any, link: Link, known: Known, bill: Bill) -> Beams:
    weight = 1.0 if known.blocks is None else known.share / known.blocks
    with stating(known.stated_error):
        output = bill.timed(weight, precoder.design, given, link)
    beams = output if isinstance(output, Beams) else Beams(output)
    if beams.as_sent and beams.shares is not None:
        raise ContractError("beams that are as_sent carry their own powers, so they take no shares")
    if beams.dirty_paper and precoder.kind != "perfect":
        raise ContractError('dirty-paper coding needs the true channels: csi = "perfect"')
    return beams
