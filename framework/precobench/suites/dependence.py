"""Drops that are not independent: reading that from a manifest, and saying what follows."""

from typing import Any

from precobench.physics.sampling import FEWEST_BATCHES, INDEPENDENT, Dependence

_REPEATS = {
    "copies": "Drops repeat: of the {drops}, only {distinct} distinct, and the rest are copies up "
    "to rounding, scale, phase or the users' order.",
    "shared": "Drops repeat each other's channels: of the {drops}, only {distinct} distinct, "
    "counting as one those with a block or a user in common.",
}
_CAUSES = {
    "drift": "The drops change slowly or in a pattern, so they are not independent",
    "overlap": "The drops overlap, as windows of one recording do, so they are not independent",
    "shuffled": "Most drops are close to another, as in a recording that changes slowly and was "
    "shuffled, so they are not independent. Keep them in the recording's order",
    "unseen": "Drops repeat or change slowly, so they are not independent, and they are too many "
    "to find out how. Run fewer of them",
}
_NO_INTERVAL = "No interval is given, and no winner is named."


def dependence_at(suite: dict[str, Any], point: dict[str, Any]) -> Dependence:
    if "dependence" not in point:
        return INDEPENDENT
    return Dependence(**suite["dependences"][point["dependence"]])


def describe_dependence(found: Dependence, drops: int) -> str:
    """Of the first `drops`. Nothing if they are independent."""
    distinct, said = found.distinct(drops), []
    if distinct < drops:
        count = f"{distinct} {'is' if distinct == 1 else 'are'}"
        said.append(_REPEATS[found.repeat].format(drops=drops, distinct=count))
        said.append("Means, intervals and tests count each once." if distinct > 1 else _NO_INTERVAL)
    if found.memory is None:
        said.append(f"{_CAUSES[found.cause]}. {_NO_INTERVAL}")
    elif found.memory > 1 and distinct > 1:
        # A recording that is short beside its memory looks as if that were shorter.
        at_least = "at least " * (not found.batches(distinct))
        said.append(f"{_CAUSES[found.cause]} until they are {at_least}{found.memory} apart.")
        if batches := found.batches(distinct):
            said.append(
                f"Intervals and tests are over the means of {batches} batches of about "
                f"{distinct // batches} drops."
            )
        else:
            needed = FEWEST_BATCHES * found.shortest_batch
            said.append(f"{_NO_INTERVAL} That would take {needed:,} such drops or more.")
    return " ".join(said)
