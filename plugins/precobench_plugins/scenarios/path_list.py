"""Users drawn from a ray tracer's list of paths."""

from pathlib import Path

import numpy as np

import precobench as pb
from precobench_plugins.scenarios.readers import deepmimo, path_csv
from precobench_plugins.scenarios.readers.rays import Rays

_TEXT_SUFFIXES = {".csv", ".tsv", ".txt", ".dat"}


def read_rays(path: Path, pair: str | None = None) -> Rays:
    if path.is_dir():
        return deepmimo.read_v4(path, pair)
    return deepmimo.read_v3(path) if path.suffix.lower() == ".mat" else path_csv.read(path)


class PathList(pb.Scenario):
    """Users drawn at random from a CSV list of paths, a DeepMIMO v3 file or a v4 folder.

    The array is a horizontal half-wavelength ULA, and each path fades independently.
    """

    name = "path-list"
    file: Path = pb.parameter(..., "The path list.")
    boresight_deg: float = pb.parameter(0.0, "The azimuth that the array faces, from +x.")
    normalize: bool = pb.parameter(
        True, "Give each user E‖h‖² = 1. If false, each antenna sees the file's path gains."
    )
    pair: str | None = pb.parameter(
        None, "Which sets of a DeepMIMO v4 folder to read, such as t001_tx000_r000."
    )

    def setup(self) -> pb.Extent:
        self._rays = read_rays(self.file, self.pair)
        if self.users > self._rays.users:
            raise pb.InputError(
                f"users = {self.users}, but {self.file} has only {self._rays.users} with a path."
            )
        note = f"{self.file.name}: {self._rays.summary()}"
        return pb.Extent(antennas=self.antennas, users=self.users, note=note)

    def draw(self, rng: np.random.Generator, index: int) -> pb.Drop:
        azimuth, zenith, powers = self._rays.of(rng.choice(self._rays.users, self.users, False))
        sines = np.sin(zenith) * np.sin(azimuth - np.radians(self.boresight_deg))
        powers = (
            powers / powers.sum(axis=1, keepdims=True) if self.normalize else powers * self.antennas
        )
        return pb.Drop.from_paths(pb.Paths(array=pb.ULA(self.antennas), sines=sines, powers=powers))

    @classmethod
    def inspect(cls, path: Path) -> pb.FileSummary | None:
        if not (path.is_dir() or path.suffix.lower() in _TEXT_SUFFIXES or deepmimo.is_v3(path)):
            return None
        pairs = deepmimo.user_pairs(path) if path.is_dir() else []
        chosen = {"pair": pairs[0]} if len(pairs) > 1 else {}
        rays = read_rays(path, chosen.get("pair"))
        return pb.FileSummary(
            description=f"A path list: {rays.summary()}",
            parameters={
                "file": path,
                **chosen,
                "antennas": 64,
                "users": min(8, rays.users),
                "boresight_deg": 0,
            },
            comments={"pair": f"one of {', '.join(pairs)}", "boresight_deg": "the array faces +x"},
            precoders=("slnr", "bs-sbf-gibbs", "zfbf"),
        )
