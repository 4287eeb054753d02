"""DeepMIMO's ray-traced paths: v3 files and v4 folders."""

import json
import re
from pathlib import Path

import numpy as np

import precobench as pb
from precobench_plugins.scenarios.readers.arrays import ArrayFile, file_format
from precobench_plugins.scenarios.readers.rays import Rays

MAX_V3_BYTES = 1 << 30
MAX_V3_USERS = 5_000_000
_V3_POWER, _V3_AZIMUTH, _V3_ZENITH = 2, 5, 6  # rows of each user's matrix
_V4_SUFFIXES = (".mat", ".npz", ".npy")  # in the order that DeepMIMO's loader tries them
_V4_POWER_FILE = re.compile(r"power_(t\d+_tx\d+_r(\d+))\.(?:mat|npz|npy)")


def is_v3(path: Path) -> bool:
    if not path.is_file() or file_format(path) != "MAT v5":
        return False
    channels = ArrayFile(path).variables.get("channels")
    return channels is not None and channels.type == "cell"


def read_v3(path: Path) -> Rays:
    """A file such as BS1_UE_0-5148.mat, whose cell array `channels` holds a struct per user."""
    from scipy.io import loadmat

    file = ArrayFile(path)
    if not is_v3(path):
        raise pb.InputError(f"This is not a DeepMIMO v3 file of paths. {file.listing()}")
    size, users = path.stat().st_size, int(np.prod(file.variables["channels"].shape))
    if size > MAX_V3_BYTES or users > MAX_V3_USERS:
        raise pb.InputError(
            f"{path} has {size:,} bytes and {users:,} users; "
            f"the limits are {MAX_V3_BYTES:,} and {MAX_V3_USERS:,}."
        )
    try:
        cells = loadmat(str(path), variable_names=["channels"])["channels"].ravel()
        matrices = [np.asarray(cell["p"][0, 0], dtype=float) for cell in cells]
        rows = [_V3_AZIMUTH, _V3_ZENITH, _V3_POWER]
        values = np.hstack([np.empty((3, 0)), *(each[rows] for each in matrices if each.size)])
    except Exception as error:  # SciPy has many errors for a damaged file
        raise pb.InputError(
            f"Cannot read 'channels' of {path}: it is cut short, or not DeepMIMO's ({error})."
        ) from error
    owners = np.repeat(np.arange(users), [each.shape[1] if each.size else 0 for each in matrices])
    return _rays(
        path, users, owners, dict(zip(("azimuth", "zenith", "power"), values, strict=True))
    )


def user_pairs(folder: Path) -> list[str]:
    """The folder's transmitter and receiver sets, without those where a base station receives."""
    found = [m for file in sorted(folder.iterdir()) if (m := _V4_POWER_FILE.fullmatch(file.name))]
    if not found:
        raise pb.InputError(
            f"{folder} is not a DeepMIMO v4 scenario: "
            "it has no file like power_t001_tx000_r000.npz. "
            "For several scenes, give the folder of one. For v3, give a file like BS1_UE_0-100.mat."
        )
    stations = set()
    if (params := folder / "params.json").is_file():
        text = pb.read_text(params, max_bytes=64 << 20)
        try:
            stations = {
                s["id"] for s in json.loads(text).get("txrx_sets", {}).values() if s["is_tx"]
            }
        except (ValueError, KeyError, TypeError, AttributeError) as error:
            raise pb.InputError(f"Cannot read txrx_sets of {params}: {error!r}.") from None
    to_users = [match for match in found if int(match[2]) not in stations]
    return list(dict.fromkeys(match[1] for match in to_users or found))


def read_v4(folder: Path, pair: str | None) -> Rays:
    pairs = user_pairs(folder)
    if pair is None and len(pairs) > 1:
        raise pb.InputError(f"{folder} holds several sets. Set pair to one of: {', '.join(pairs)}.")
    matrices = {}
    for key in ("aod_az", "aod_el", "power"):  # despite its name, aod_el is a zenith angle
        files = [folder / f"{key}_{pair or pairs[0]}{suffix}" for suffix in _V4_SUFFIXES]
        path = next((file for file in files if file.is_file()), None)
        if path is None:
            raise pb.InputError(f"{folder} has no {files[0].stem}. Its pairs: {', '.join(pairs)}.")
        file = ArrayFile(path)
        matrices[key] = file.read("array" if file.format == "NumPy" else key)
    shapes = {key: matrix.shape for key, matrix in matrices.items()}
    if len(set(shapes.values())) > 1 or len(shapes["power"]) != 2:
        raise pb.InputError(f"{folder}: these should all be (users, paths): {shapes}.")
    present = ~np.isnan(matrices["power"])  # NaN pads each row
    values = {key: matrix[present].astype(float) for key, matrix in matrices.items()}
    return _rays(folder, len(present), np.nonzero(present)[0], values)


def _rays(source: Path, users: int, owners: pb.IntArray, values: dict[str, pb.RealArray]) -> Rays:
    """From azimuths and zeniths in degrees and powers in dB, in that order."""
    for name, column in values.items():
        bad = ~np.isfinite(column) & ~((name == "power") & (column < 0))
        if (bad | (column > 1000)).any():
            at = np.argmax(bad | (column > 1000))
            raise pb.InputError(f"{source}: {name} of user {owners[at]} is {column[at]}.")
    azimuth, zenith, power = values.values()
    return Rays(source, users, owners, np.radians(azimuth), np.radians(zenith), 10 ** (power / 10))
