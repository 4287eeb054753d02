"""Whether a suite's tables, each valid alone, fit together."""

import itertools
import warnings

from precobench.contracts.errors import InputError
from precobench.contracts.link import Link
from precobench.contracts.matrices import most_layers
from precobench.contracts.scenarios import Extent
from precobench.suites.document import Document
from precobench.suites.plan import Entry
from precobench.suites.settings import LinkSettings, UplinkSettings
from precobench.suites.sweeps import Variant


def check_scheme_sizes(entries: list[Entry], extents: list[Extent], document: Document) -> None:
    sizes = {
        (each.antennas, each.users, each.user_antennas, repr(each.array)): each for each in extents
    }
    for entry, extent in itertools.product(entries, sizes.values()):
        link = Link(
            antennas=extent.antennas,
            users=extent.users,
            user_antennas=extent.user_antennas,
            layers=most_layers(entry.precoder, extent.user_antennas),
            array=extent.array,
            power_db=0,
        )
        try:
            if entry.scheme:
                entry.scheme.check_size(link)
        except InputError as error:
            raise document.error(f"{entry.label}: {error}") from None


def check_weights(
    links: list[Variant[LinkSettings]], extents: list[Extent], document: Document
) -> None:
    for weights in (link.built.weights for link in links if link.built.weights):
        if wrong := {extent.users for extent in extents} - {len(weights)}:
            message = f"weights has {len(weights)} values, but there are {min(wrong)} users."
            raise document.error(message, "link", "weights")
        if not any(weights):
            raise document.error("weights are all zero.", "link", "weights")


def warn_of_idle_uplink(
    document: Document, uplinks: list[Variant[UplinkSettings]], entries: list[Entry]
) -> None:
    estimated = any(each.built.estimator != "none" for each in uplinks)
    heard = any(getattr(entry.precoder, "knows", "") == "uplink" for entry in entries)
    if (keys := sorted(set(document.tables["uplink"]) - {"estimator"})) and not (
        estimated or heard
    ):
        warnings.warn(
            f"{document.source}: uplink.{keys[0]} changes nothing, as no estimator or precoder "
            "here uses the uplink. The downlink's SNR is link.power_db.",
            stacklevel=1,
        )
