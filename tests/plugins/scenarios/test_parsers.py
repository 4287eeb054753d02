"""Our own parsers: what is written is read back, and damage gives `InputError` or nothing."""

import io
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from scipy.io import netcdf_file, savemat

import precobench as pb
from precobench_plugins.scenarios.readers.paths.formats import read_rays
from precobench_plugins.scenarios.readers.paths.rays import Options

NUMBERS = st.complex_numbers(allow_nan=False, allow_infinity=False).filter(lambda z: z.imag)
MATRICES = arrays(complex, array_shapes(min_dims=2, max_dims=2, max_side=4), elements=NUMBERS)
PATH = st.tuples(st.floats(-180, 180), st.floats(0, 180), st.floats(-200, 0))
USERS = st.lists(st.lists(PATH, min_size=1, max_size=3), min_size=1, max_size=4)
DAMAGE = st.lists(st.tuples(st.floats(0, 1), st.integers(0, 2), st.binary(max_size=3)), min_size=1)


def mat(held, **options):
    savemat(file := io.BytesIO(), held, **options)
    return file.getvalue()


def octave(h):
    values = "".join(f" ({z.real!r},{z.imag!r})\n" for z in h.ravel("F").tolist())
    struct = "# name: s\n# type: scalar struct\n# ndims: 2\n 1 1\n# length: 1\n"
    head = f"# name: H\n# type: complex matrix\n# ndims: 2\n {h.shape[0]} {h.shape[1]}\n"
    return f"{struct}{head}{values}".encode()


def text(h):
    return "".join(
        ",".join(f"{z.real}{z.imag:+}i" for z in row) + "\n" for row in h.tolist()
    ).encode()


ARRAYS = {
    "v5": (lambda h: mat({"s": {"note": "x", "H": h}}), "s.H"),
    "v7": (lambda h: mat({"s": {"note": "x", "H": h}}, do_compression=True), "s.H"),
    "v4": (lambda h: mat({"H": h}, format="4"), "H"),
    "octave": (octave, "s.H"),
    "text": (text, "array"),
}


def insite(users):
    lines = ["# Receiver Set: grid", f"{len(users) + 1}", "0 0"]
    for number, paths in enumerate(users, start=1):
        lines += [f"{number} {len(paths)}", "-90.0 0.15E-06 0.8E-08"]
        for n, (azimuth, zenith, power) in enumerate(paths, start=1):
            lines.append(f"{n} 1 {power} {'12.5 ' * (number % 2)}1E-07 86 350 {zenith} {azimuth}")
            lines += ["Tx-R-Rx", "0 0 5", "1 1 1", "40 2 2"]
    return "\n".join(lines).encode()


def table(users, header="user,azimuth_deg,zenith_deg,power_db\n"):
    rows = [f"{n},{a},{z},{p}\n" for n, paths in enumerate(users) for a, z, p in paths]
    return "".join([header, *rows]).encode()


LISTS = {
    "a.p2m": (insite, Options()),
    "a.csv": (table, Options()),
    "a.txt": (
        lambda users: table(users, "").replace(b",", b"\t"),
        Options(header=("user", "azimuth_deg", "zenith_deg", "power_db")),
    ),
}


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("parsers")

    def saved(data, name="h.mat"):
        (folder / name).write_bytes(data)
        return folder / name

    return saved


def damaged(data, damage):
    for place, removed, added in damage[:4]:
        at = int(place * len(data))
        data = data[:at] + added + data[at + removed :]
    return data


@pytest.mark.parametrize("form", ARRAYS)
@given(h=MATRICES, damage=DAMAGE, kept=st.floats(0, 1))
def test_arrays(saved, read, form, h, damage, kept):
    write, name = ARRAYS[form]
    np.testing.assert_array_equal(read(saved(data := write(h)), name), h)
    cut = data[: int(kept * (len(data) - 2))]
    # A table that is cut just after a whole number is a smaller table.
    if form != "text" or (not cut.endswith((b"i", b"\n", b",")) and b"\n" in cut):
        with pytest.raises(pb.InputError):
            read(saved(cut), name)
    for attempt in (pb.inspect, lambda path: read(path, name)):
        with suppress(pb.InputError):
            attempt(saved(damaged(data, damage)))


@given(damage=DAMAGE)
def test_damaged_netcdf(saved, read, damage):
    with netcdf_file(path := saved(b"", "h.nc"), "w") as file:
        file.createDimension("n", 3)
        file.createVariable("h", "d", ("n", "n"))[:] = 1
    with suppress(pb.InputError):
        assert read(saved(damaged(path.read_bytes(), damage)), "h").size


@pytest.mark.parametrize("name", LISTS)
@given(users=USERS, damage=DAMAGE, kept=st.floats(0, 1))
def test_path_lists(saved, name, users, damage, kept):
    write, options = LISTS[name]
    rays = read_rays(saved(data := write(users), name), options)
    assert rays.users == len(users)
    for number, paths in enumerate(users):
        azimuth, zenith, power = np.transpose(paths)
        expected = np.sort([np.radians(azimuth), np.radians(zenith), 10 ** (power / 10)])
        np.testing.assert_allclose(
            np.sort(rays.of(np.array([number]))[:3, 0]), expected, atol=1e-300
        )
    if name == "a.p2m":  # it counts its lines, so every cut but in the last path's points shows
        with pytest.raises(pb.InputError):
            read_rays(saved(data[: int(kept * data.rindex(b"1 1 1"))], name), options)
    with suppress(pb.InputError):
        read_rays(saved(damaged(data, damage), name), options)
