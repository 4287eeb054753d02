"""Which of a file's variables hold the channels."""

from collections.abc import Collection
from typing import NamedTuple

import precobench as pb
from precobench_plugins.scenarios.readers.arrays import ArrayFile
from precobench_plugins.scenarios.readers.arrays.likelihood import by_name, is_second_hand
from precobench_plugins.scenarios.readers.arrays.parts import Parts, pair_parts


class Choice(NamedTuple):
    variable: str
    imaginary: str | None = None
    warning: str = ""


def candidates(file: ArrayFile, real: Collection[str] = ()) -> list[Choice]:
    """The arrays and the pairs of parts that could be channels, the likeliest first.

    Args:
        real: Those that are known to be complex in their type alone.
    """
    pairs = _pairs(file)
    paired = {name for pair in pairs for name in (pair.real, pair.imaginary)}
    found = [(pair.stem, Choice(pair.real, pair.imaginary)) for pair in pairs]
    found += [(name, Choice(name)) for name in _arrays(file) if name not in paired]
    shapes = {name: file.variables[choice.variable].shape for name, choice in found}

    def likelihood(each: tuple[str, Choice]) -> tuple[int, ...]:
        name, variable = each[0], file.variables[each[1].variable]
        is_complex = variable.is_complex or each[1].imaginary is not None
        is_complex &= each[1].variable not in real
        is_matrix = sum(length > 1 for length in variable.shape) > 1
        points = 2 * (is_complex or 2 in variable.shape[2:]) + is_complex + 3 * by_name(name)
        points -= each[1].variable in real
        return is_matrix, points, not is_second_hand(name, shapes), variable.size, -len(name)

    matrices = [each for each in found if len(file.variables[each[1].variable].shape) > 1]
    return [choice for _, choice in sorted(matrices or found, key=likelihood, reverse=True)]


def choose(file: ArrayFile, variable: str | None, imaginary: str | None) -> Choice:
    """What a suite asks for, checked against the pairs of parts that the names show."""
    if variable is None:
        only = _the_only(file)
        return only if imaginary is None else choose(file, only.variable, imaginary)
    if (own := file.find(variable)) is None:
        stems = {pair.stem.replace("/", "."): pair for pair in _pairs(file)}
        if imaginary is None and (pair := stems.get(variable.strip("/").replace("/", "."))):
            return Choice(pair.real, pair.imaginary)
    real = file.numeric(own := own or variable)
    if not imaginary and (real.is_complex or imaginary == ""):
        return Choice(own)
    pair = next((each for each in _pairs(file) if own in each[:2]), None)
    if not imaginary:
        if pair is None:
            return Choice(own)
        fix = f'variable = "{pair.real}" and ' * (own != pair.real)
        raise pb.InputError(
            f'{variable!r} is only one part. Set {fix}imaginary = "{pair.imaginary}" too, '
            f'or imaginary = "" if it is whole. {file.listing()}'
        )
    other = file.numeric(imaginary)
    if real.is_complex or other.is_complex or real.shape != other.shape or other is real:
        raise pb.InputError(f"the two parts must be real and of one shape. {file.listing()}")
    if pair is None or pair[:2] == (own, file.find(imaginary)):
        return Choice(own, imaginary)
    warning = f"By their names, {pair.real!r} is a real part and {pair.imaginary!r} its imaginary"
    return Choice(own, imaginary, f"{warning} part. The suite pairs {own!r} with {imaginary!r}.")


def _the_only(file: ArrayFile) -> Choice:
    if len(found := candidates(file)) == 1:
        return found[0]
    complex_ones = [c for c in found if c.imaginary or file.variables[c.variable].is_complex]
    if found and complex_ones == found[:1] and by_name(found[0].variable) > 0:
        return found[0]
    if not found:
        raise pb.InputError(f"no variable could be a channel. {file.listing()}")
    raise pb.InputError(
        f'set variable to the array that holds the channels, perhaps "{found[0].variable}". '
        + file.listing()
    )


def _arrays(file: ArrayFile) -> list[str]:
    return [name for name, each in file.variables.items() if each.load and each.size > 1]


def _pairs(file: ArrayFile) -> list[Parts]:
    """Only among real arrays of one shape: no part is ever added to a complex array."""
    by_shape: dict[tuple[int, ...], list[str]] = {}
    for name in _arrays(file):
        if not file.variables[name].is_complex:
            by_shape.setdefault(file.variables[name].shape, []).append(name)
    return [pair for names in by_shape.values() for pair in pair_parts(names)]
