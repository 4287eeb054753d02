"""Number each precoder's variants, so that one number means one thing in every part of a report."""

import itertools
from collections import defaultdict
from typing import Any, TypeAlias

Key: TypeAlias = tuple[str, str]
"""A precoder's name, and the label of one of its series."""
Part: TypeAlias = dict[Key, dict[str, Any]]
"""The settings of each series of one suite."""

_MOST_MATCHED = 64  # more variants than this have no looks of their own anyway


def variant_numbers(parts: list[Part], looks: int) -> dict[Key, int]:
    """Variants that meet differ, and those with the same settings agree, whatever their labels.

    Others differ too while a precoder's `looks` last. Past that, as where it is tuned to each
    part, a variant takes the number of the one in another part that it is most like.
    """
    families: dict[str, list[Part]] = defaultdict(lambda: [{} for _ in parts])
    for place, part in enumerate(sorted(parts, key=len, reverse=True)):
        for key, settings in part.items():
            families[key[0]][place][key] = settings
    numbers: dict[Key, int] = {}
    for family in families.values():
        numbers |= _numbered(family, looks)
    return {key: numbers[key] for part in parts for key in part}


def _numbered(parts: list[Part], looks: int) -> dict[Key, int]:
    """Of one precoder. The largest part comes first, so that it has the plainest looks."""
    settings = {key: each for part in parts[::-1] for key, each in part.items()}
    must_share = len({repr(sorted(each.items())) for each in settings.values()}) > looks
    numbers: dict[Key, int] = {}
    taken: list[set[int]] = [set() for _ in parts]
    unused = itertools.count()

    def claim(key: Key, number: int) -> None:
        homes = [used for part, used in zip(parts, taken, strict=True) if key in part]
        if key not in numbers and not any(number in used for used in homes):
            numbers[key] = number
            for used in homes:
                used.add(number)

    for part in parts:
        pairs = [
            (_differences(settings[key], settings[other]), key, number)
            for key in part
            for other, number in itertools.islice(numbers.items(), _MOST_MATCHED)
        ]
        for differences, key, number in sorted(pairs, key=lambda pair: pair[0]):
            if must_share or not differences:
                claim(key, number)
        for key in (each for each in part if each not in numbers):
            claim(key, next(unused))
    return numbers


def _differences(first: dict[str, Any], second: dict[str, Any]) -> int:
    return sum(first.get(name) != second.get(name) for name in first.keys() | second.keys())
