"""Time and peak memory of each reader, at a usual size and at ten times that.

python benchmarks/readers.py
"""

import json
import tempfile
import timeit
import tracemalloc
from functools import partial
from pathlib import Path

import h5py
import numpy as np
from scipy.io import netcdf_file, savemat

from precobench_plugins.scenarios.channel_file import ChannelFile
from precobench_plugins.scenarios.path_list import PathList

USERS, ANTENNAS, PATHS = 4000, 64, 10


def cells(items):
    held = np.empty((1, len(items)), dtype=object)
    for number, item in enumerate(items):
        held[0, number] = item
    return held


def hdf5(path, h):
    with h5py.File(path, "w") as file:
        file.create_dataset("H", data=h, compression="gzip")


def netcdf(path, h):
    with netcdf_file(path, "w") as file:
        for name, length in zip(("user", "antenna"), h.shape, strict=True):
            file.createDimension(name, length)
        for name, part in (("re", h.real), ("im", h.imag)):
            file.createVariable(name, "d", ("user", "antenna"))[:] = part


def octave(path, h):
    header = f"name: H\ntype: complex matrix\nrows: {len(h)}\ncolumns: {ANTENNAS}"
    np.savetxt(path, h, fmt=" (%.17g,%.17g)" * ANTENNAS, header=header)


def table(path, h):
    rows = np.column_stack([np.arange(len(h)).repeat(PATHS), *[abs(h[:, :PATHS]).ravel()] * 3])
    np.savetxt(path, rows, "%.6f", ",", header="user,azimuth_deg,zenith_deg,power_db")


def insite(path, h):
    paths = "1 0 -93.0 0.15E-06 86.0 350.0 94.0 25.0\nTx-Rx\n0 0 5\n40 2 2\n" * PATHS
    path.write_text(f"{len(h)}\n" + f"1 {PATHS}\n-90 0 0\n{paths}" * len(h))


def deepmimo(path, h):
    users = cells([{"p": np.tile(abs(row[:PATHS]), (8, 1))} for row in h])
    savemat(path, {"channels": users}, do_compression=True)


def octave_hdf5(path, h):
    with h5py.File(path, "w") as file:
        file["H/type"] = np.bytes_("complex matrix")
        file["H/value"] = np.rec.fromarrays([h.T.real, h.T.imag], names="real,imag")
        file["H"].attrs["OCTAVE_NEW_FORMAT"] = 1


def long_table(path, h):
    rows = np.column_stack([np.argwhere(h), h.reshape(-1, 1).view(float)])
    np.savetxt(path, rows, "%d,%d,%.17g,%.17g", header="user,antenna,re,im")


def raymobtime(path, h):
    with h5py.File(path, "w") as file:
        file["allEpisodeData"] = 10 * abs(h[:, :PATHS]).reshape(-1, 10, PATHS, 1) * np.ones(8)


def qd_realization(path, h):
    steps = (10 * abs(h[:, :PATHS])).round(6).reshape(10, -1, PATHS).tolist()
    keys = ("Delay", "Gain", "Phase", "AODEL", "AODAZ", "AOAEL", "AOAAZ")
    links = ({"TX": 0, "RX": n + 1} | dict.fromkeys(keys, each) for n, each in enumerate(steps))
    path.write_text("\n".join(map(json.dumps, links)))


matrix = partial(ChannelFile, axes="user,antenna", convention="y=Hx", users=8)
CASES = {
    "h.npz": (lambda path, h: np.savez_compressed(path, H=h), matrix),
    "v7.mat": (lambda path, h: savemat(path, {"H": h}, do_compression=True), matrix),
    "cell.mat": (lambda p, h: savemat(p, {"H": cells(h)}), partial(matrix, axes="user,0,antenna")),
    "v4.mat": (lambda path, h: savemat(path, {"H": h}, format="4"), matrix),
    "h.h5": (hdf5, matrix),
    "h.nc": (netcdf, matrix),
    "octave.mat": (octave, matrix),
    "octave.h5": (octave_hdf5, matrix),
    "h.txt": (np.savetxt, matrix),
    "long.csv": (long_table, matrix),
    "paths.csv": (table, PathList),
    "paths.p2m": (insite, PathList),
    "deepmimo.mat": (deepmimo, PathList),
    "rays.hdf5": (raymobtime, PathList),
    "qdOutput.json": (qd_realization, PathList),
}


def measure(write, scenario, path, users):
    write(path, np.random.default_rng(0).standard_normal((users, 2 * ANTENNAS)).view(complex))

    def read():
        path.touch()  # so that nothing is cached
        scenario(file=path).setup()

    seconds = min(timeit.repeat(read, number=1, repeat=2))
    tracemalloc.start()
    read()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return np.array([seconds, peak / 1e6])


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        for name, case in CASES.items():
            usual, large = (measure(*case, Path(folder, name), USERS * n) for n in (1, 10))
            time_ratio, memory_ratio = large / usual
            print(
                f"{name:13} {large[0]:6.2f} s and {large[1]:4.0f} MB at ten times the size: "
                f"{time_ratio:4.1f}× the time, {memory_ratio:4.1f}× the memory"
            )
