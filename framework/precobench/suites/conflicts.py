"""What cannot be combined. Each is refused before any work, and the manual prints this table."""

import itertools
from collections.abc import Callable
from typing import NamedTuple

from precobench.contracts.errors import InputError
from precobench.contracts.link import Link
from precobench.contracts.matrices import most_layers
from precobench.suites.document import Document
from precobench.suites.plan import Entry, Point
from precobench.suites.schemes import takes_schemes


class Conflict(NamedTuple):
    what: str
    why: str
    complaint: Callable[[Entry, Point], str]  # what the user reads, or nothing if the two fit
    table: str = ""  # the place in the suite that the error points to
    key: str = ""


def _needs_true_channels(entry: Entry, point: Point) -> str:
    is_refused = entry.scheme and not takes_schemes(type(entry.precoder))
    return f'{entry.precoder.name} takes only csi = "perfect".' if is_refused else ""


def _wrong_size(entry: Entry, point: Point) -> str:
    extent, each = point.extent, point.extent.user_antennas
    if entry.scheme is None:
        return ""
    layers, array = most_layers(entry.precoder, each), extent.array
    sizes = Link(
        antennas=extent.antennas, users=extent.users, user_antennas=each, layers=layers, array=array
    )
    try:
        entry.scheme.check_size(sizes)
    except InputError as error:
        return f"{entry.label}: {error}"
    return ""


def _miscounted_weights(entry: Entry, point: Point) -> str:
    count, users = len(point.link.weights), point.extent.users
    return f"weights has {count} values, but there are {users} users." * (count not in (0, users))


CONFLICTS = (
    Conflict(
        "A CSI scheme, with a precoder that takes only perfect CSI, such as `dpc`",
        "Such a precoder relies on the true channels",
        _needs_true_channels,
        "precoder",
        "csi",
    ),
    Conflict(
        "A CSI scheme, with an array or users that its `check_size` refuses",
        "A codebook exists only for some sizes and ranks",
        _wrong_size,
    ),
    Conflict(
        "`weights`, with another number of users",
        "Each user needs one weight",
        _miscounted_weights,
        "link",
        "weights",
    ),
    Conflict(
        "`weights` that are all zero",
        "Every entry would score zero",
        lambda _, point: "weights are all zero." * (set(point.link.weights) == {0}),
        "link",
        "weights",
    ),
)


def refuse_conflicts(entries: list[Entry], points: list[Point], document: Document) -> None:
    for conflict, entry, point in itertools.product(CONFLICTS, entries, points):
        if complaint := conflict.complaint(entry, point):
            number = entry.table if conflict.table == "precoder" else 0
            raise document.error(complaint, conflict.table, conflict.key, number)
