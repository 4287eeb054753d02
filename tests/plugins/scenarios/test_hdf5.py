"""HDF5 as it is found: held open, left open, filtered, behind a user block, or from Octave."""

import shutil
import subprocess
import sys

import h5py
import numpy as np
import pytest
from scipy.io import savemat

import precobench as pb


@pytest.mark.parametrize("size", [512, 4096, 1 << 20])
@pytest.mark.parametrize("text", [b"", b"drop,user,antenna,re,im\n", b"\xff\xfe"])
def test_a_user_block_of_any_size(tmp_path, gaussian, read, size, text):
    with h5py.File(path := tmp_path / "h.dat", "w", userblock_size=size) as file:
        file["H"] = h = gaussian(4, 3, 5)
    with path.open("r+b") as file:
        file.write(text)
    np.testing.assert_array_equal(read(path, "H"), h)
    assert 'variable = "H"' in pb.inspect(path)


@pytest.mark.parametrize("libver", ["earliest", "latest"])
def test_a_file_that_is_open_or_was_never_closed(tmp_path, gaussian, drawn, libver):
    with h5py.File(path := tmp_path / "h.h5", "w", libver=libver) as file:
        early = shutil.copy(path, tmp_path / "early.h5")
        file["H"] = h = gaussian(4, 3, 5)
        np.testing.assert_array_equal(drawn(path)[1], h)
        copy = shutil.copy(path, tmp_path / "copy.h5")
        file["more"] = 1  # the writer is not disturbed
    extent, found = drawn(copy)
    assert np.array_equal(found, h) and "did not close it" in extent.note
    with pytest.raises(pb.InputError, match="did not close it") as refusal:
        drawn(early)
    assert "damaged" not in str(refusal.value)
    with h5py.File(path):
        extent, found = drawn(path)
    assert np.array_equal(found, h) and "close" not in extent.note


@pytest.mark.parametrize(("number", "name"), [(32001, "Blosc"), (32015, "Zstandard"), (40000, "")])
def test_a_missing_filter_is_named(tmp_path, read, monkeypatch, number, name):
    if h5py.h5z.filter_avail(number):
        pytest.skip("that filter is installed")
    monkeypatch.setitem(sys.modules, "hdf5plugin", None)
    options = {"chunks": (2, 2), "compression": number, "allow_unknown_filter": True}
    with h5py.File(path := tmp_path / "h.h5", "w") as file:
        file.create_dataset("H", (2, 2), "f8", **options).id.write_direct_chunk((0, 0), b"packed")
    with pytest.raises(pb.InputError, match=rf"{name} ?\(number {number}\).*hdf5plugin"):
        read(path, "H")


@pytest.mark.skipif(not shutil.which("octave-cli"), reason="GNU Octave is not installed")
def test_what_octave_saves(tmp_path, gaussian, read, drawn):
    savemat(tmp_path / "in.mat", {"H": (h := gaussian(12, 3, 4))})
    script = """
        load in.mat; M = H(:, :, 1); s = "text"; e = []; r = 1:3; n = int16([1 2 3; 4 5 6]);
        d.inner.H = H; d.value = M; a(1).h = M; a(2).h = 2 * M; grid = {M, 2 * M, []; 3 * M, M, M};
        for k = 1:12, c{k} = squeeze(H(k, :, :)); end
        save -hdf5 all.h5; save -hdf5 one.h5 H;
    """
    subprocess.run(["octave-cli", "-qf", "--eval", script], cwd=tmp_path, check=True)
    m = h[..., 0]
    expected = {"H": h, "d.inner.H": h, "d/inner/H": h, "d.value": m, "c": h, "a.h": [m, 2 * m]}
    expected |= {"n": [[1, 2, 3], [4, 5, 6]], "grid": [[m, 2 * m, 0 * m], [3 * m, m, m]]}
    for name, values in expected.items():
        np.testing.assert_array_equal(read(tmp_path / "all.h5", name), values)
    extent, found = drawn(path := tmp_path / "one.h5")
    assert np.array_equal(found, h) and "close" not in extent.note
    assert 'variable = "H"' in pb.inspect(path)
    extent, found = drawn(path, variable="H/value", axes="antenna,user,drop")
    assert np.array_equal(found, h) and 'set variable = "H"' in extent.warning
