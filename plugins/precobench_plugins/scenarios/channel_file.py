"""Channel coefficients from a file."""

import math
import re
from functools import lru_cache
from pathlib import Path
from typing import Literal

import numpy as np

import precobench as pb
from precobench_plugins.scenarios.readers import deepmimo
from precobench_plugins.scenarios.readers.arrays import ArrayFile, file_format
from precobench_plugins.scenarios.readers.axes import arrange, parse_axes

_CONVENTIONS = '"y=Hx" if the rows multiply the signal as they are, "y=h^Hx" if conjugated'
_AXES = "name each axis: drop, block, user, antenna, part (real, imaginary) or a fixed index"


class ChannelFile(pb.Scenario):
    """Sampled channels from a MAT (v5 or v7.3), .npy, .npz or HDF5 file."""

    name = "channel-file"
    antennas: int | None = pb.parameter(None, "Use the first N antennas; by default all.", ge=1)  # type: ignore[assignment]
    users: int | None = pb.parameter(None, "Draw K users in each drop; by default all.", ge=1)  # type: ignore[assignment]
    file: Path = pb.parameter(..., "The channel file.")
    variable: str | None = pb.parameter(None, "The array to read, if the file has several.")
    imaginary: str | None = pb.parameter(None, "The imaginary part, if it is stored apart.")
    axes: str | None = pb.parameter(None, 'What each axis is, such as "drop,user,antenna".')
    convention: Literal["y=Hx", "y=h^Hx"] | None = pb.parameter(
        None, "Whether the file's model conjugates the channel. Required for complex channels."
    )
    normalize: bool = pb.parameter(False, "Scale each user in each drop to a mean ‖h‖² of 1.")
    history: int | None = pb.parameter(
        None, "Leading blocks that give statistics and are not scored; by default half.", ge=0
    )

    def setup(self) -> pb.Extent:
        stat = self.file.stat()
        stamp = (stat.st_size, stat.st_mtime_ns)
        self._channels = _load(self.file, self.variable, self.imaginary, self.axes, stamp)
        if self.convention is None and np.iscomplexobj(self._channels):
            listing = ArrayFile(self.file).listing()
            raise pb.InputError(f"set convention: {_CONVENTIONS}. {listing}")
        drops, blocks, antennas, users = self._channels.shape
        for key, most in (("antennas", antennas), ("users", users), ("history", blocks - 1)):
            if (getattr(self, key) or 0) > most:
                raise pb.InputError(f"{key} = {getattr(self, key)}, but {self.file} allows {most}.")
        history = blocks // 2 if self.history is None else self.history
        note = f"{self.file.name}: {drops} drops × {blocks} blocks × {antennas} antennas"
        note += f" × {users} users."
        if history:
            note += f" The first {history} blocks give the statistics and are not scored."
        is_pool = drops == 1 and (self.users or users) < users  # each choice of users is a drop
        return pb.Extent(
            antennas=self.antennas or antennas,
            users=self.users or users,
            drops=None if is_pool else drops,
            note=note,
        )

    def draw(self, rng: np.random.Generator, index: int) -> pb.Drop:
        blocks = self._channels[index % len(self._channels), :, : self.antennas]
        if self.users is not None and self.users < blocks.shape[-1]:
            blocks = blocks[..., rng.choice(blocks.shape[-1], self.users, replace=False)]
        blocks = blocks.astype(complex)
        if self.normalize:
            norms = np.linalg.norm(blocks, axis=(0, 1)) / np.sqrt(len(blocks))
            blocks /= np.where(norms > 0, norms, 1.0)
        blocks = blocks.conj() if self.convention == "y=Hx" else blocks
        return pb.Drop.from_samples(blocks, history=self.history)

    @classmethod
    def inspect(cls, path: Path) -> pb.FileSummary | None:
        suffixes = (".mat", ".npy", ".npz", ".h5", ".hdf5")
        if not path.is_file() or not (file_format(path) or path.suffix.lower() in suffixes):
            return None
        if deepmimo.is_v3(path):
            return None
        file = ArrayFile(path)
        if not (candidates := _candidates(file)):
            raise pb.InputError(f"No variable could be a channel. {file.listing()}")
        name = max(
            candidates, key=lambda n: (math.prod(file.variables[n].shape), not _is_imaginary(n))
        )
        shape, twin = file.variables[name].shape, _imaginary_twin(file, name)
        return pb.FileSummary(
            description=file.listing(),
            parameters={
                "file": path,
                "variable": name,
                **({"imaginary": twin} if twin else {}),
                "axes": ",".join("?" * len(shape)),
                "convention": "?",
            },
            comments={"axes": f"{shape}: {_AXES}", "convention": _CONVENTIONS},
        )


def _candidates(file: ArrayFile) -> list[str]:
    return [
        name
        for name, variable in file.variables.items()
        if variable.is_numeric and len(variable.shape) > 1 and math.prod(variable.shape) > 1
    ]


def _is_imaginary(name: str) -> bool:
    return bool(re.search(r"(?i:imag|(^|[_/])im?($|_))|[A-Z](im|Im|i)$", name))


def _imaginary_twin(file: ArrayFile, name: str) -> str | None:
    shape = file.variables[name].shape
    twins = [n for n in _candidates(file) if n != name and file.variables[n].shape == shape]
    return next((twin for twin in twins if _is_imaginary(twin)), None)


@lru_cache(maxsize=1)  # the points of a sweep share one copy
def _load(
    path: Path, variable: str | None, imaginary: str | None, axes: str | None, stamp: object
) -> np.ndarray:
    file = ArrayFile(path)
    if variable is None:
        if len(candidates := _candidates(file)) != 1:
            raise pb.InputError(
                f"set variable to the array that holds the channels. {file.listing()}"
            )
        variable = candidates[0]
    if axes is None:
        raise pb.InputError(f"set axes to {_AXES}. {file.listing()}")
    if variable not in file.variables or not file.variables[variable].is_numeric:
        file.read(variable)  # which explains
    try:
        parsed = parse_axes(axes, file.variables[variable].shape, matlab="MAT" in file.format)
    except pb.InputError as error:
        raise pb.InputError(f"{error} {file.listing()}") from None
    channels = arrange(file.read(variable), parsed, f"{variable!r} in {path}")
    if imaginary is not None:
        other = file.read(imaginary)
        if (
            other.shape != file.variables[variable].shape
            or np.iscomplexobj(other)
            or np.iscomplexobj(channels)
        ):
            raise pb.InputError(f"the two parts must be real and of one shape. {file.listing()}")
        return channels + 1j * arrange(other, parsed, f"{imaginary!r} in {path}")
    if not np.iscomplexobj(channels) and (twin := _imaginary_twin(file, variable)):
        raise pb.InputError(f'{variable!r} is real. Set imaginary = "{twin}" too. {file.listing()}')
    return channels
