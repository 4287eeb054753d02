"""A file's channels, arranged, from what a suite says of it."""

from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

import precobench as pb
from precobench_plugins.scenarios.readers.arrays import ArrayFile
from precobench_plugins.scenarios.readers.arrays.axes import arrange, first_not_finite, parse_axes
from precobench_plugins.scenarios.readers.arrays.choice import choose
from precobench_plugins.scenarios.readers.arrays.contents import joined
from precobench_plugins.scenarios.readers.arrays.parts import pair_parts

AXES_HELP = (
    "name each axis: drop, block, user, antenna, user_antenna, path (summed), "
    "part (real, imaginary) or a fixed index"
)


class Request(NamedTuple):
    """The parameters of `channel-file` that decide what is loaded."""

    file: Path
    variable: str | None
    imaginary: str | None
    imaginary_file: Path | None
    axes: str | None


class Loaded(NamedTuple):
    """`not_finite` says where the first NaN or infinity is, if there is one."""

    channels: np.ndarray
    source: str
    warning: str
    not_finite: str


def load(request: Request) -> Loaded:
    files = [path for path in (request.file, request.imaginary_file) if path and path.exists()]
    return _load(request, tuple((each.st_size, each.st_mtime_ns) for each in map(Path.stat, files)))


@lru_cache(maxsize=1)  # the points of a sweep share one copy
def _load(request: Request, stamp: object) -> Loaded:
    with ArrayFile(request.file) as file:
        imaginary = "" if request.imaginary_file else request.imaginary
        choice = choose(file, request.variable, imaginary)
        if request.axes is None:
            raise pb.InputError(f"set axes to {AXES_HELP}. {file.listing()}")
        shape = file.numeric(choice.variable).shape
        try:
            axes = parse_axes(request.axes, shape, matlab=file.format.is_matlab)
        except pb.InputError as error:
            raise pb.InputError(f"{error} {file.listing()}") from None
        array, name = file.read(choice.variable), choice.variable
        if choice.imaginary:
            array, name = (
                joined(array, file.read(choice.imaginary)),
                f"{name} + j {choice.imaginary}",
            )
    source = request.file.name + ("" if name == "array" else f", {name}")
    if request.imaginary_file:
        array = joined(array, _imaginary_part(request.imaginary_file, request.imaginary, array))
        source += f" + j {request.imaginary_file.name}"
    where = first_not_finite(array, axes)
    found = f"{name!r} in {request.file} holds NaN or infinity at index {where}, counting from 0."
    return Loaded(arrange(array, axes), source, choice.warning, found if where else "")


def _imaginary_part(path: Path, variable: str | None, real: np.ndarray) -> np.ndarray:
    with ArrayFile(path) as file:
        part = file.read(choose(file, variable, "").variable)
    if np.iscomplexobj(real) or np.iscomplexobj(part) or real.shape != part.shape:
        raise pb.InputError(
            f"the two parts must be real and of one shape, not {real.shape} {real.dtype} "
            f"and {part.shape} {part.dtype}."
        )
    return part


def files_of_parts(path: Path) -> tuple[Path, Path] | None:
    """The real and the imaginary file, if this is one of a pair such as H_re.csv and H_im.csv."""
    beside = {each.stem: each for each in path.parent.iterdir() if each.suffix == path.suffix}
    pair = next((each for each in pair_parts(beside) if path.stem in each[:2]), None)
    return (beside[pair.real], beside[pair.imaginary]) if pair else None
