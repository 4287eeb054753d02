"""Each format, against files that other programs write."""

import gzip
import io
import pickle
import shutil
import struct
import subprocess
import zipfile
import zlib
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
import scipy.io
from scipy.io import loadmat, netcdf_file, savemat

import precobench as pb
from precobench_plugins.scenarios.path_list import PathList
from precobench_plugins.scenarios.readers.arrays import ArrayFile


def cell(items, shape=None):
    cells = np.empty(len(items), dtype=object)
    for number, item in enumerate(items):
        cells[number] = item
    return cells.reshape(shape or (1, -1))


@pytest.mark.parametrize("compressed", [False, True])
def test_cells_and_structs(tmp_path, gaussian, read, compressed):
    h = gaussian(6, 3, 8)
    held = {
        "channels": cell(list(h)),
        "grid": cell(list(h), (2, 3)),
        "data": {"fc": 3.5, "link": {"H": h}},
        "users": cell([{"name": "x", "h": each} for each in h]),
        "holes": cell([h[0], np.empty((0, 0)), h[2].real]),
        "mixed": cell(["text", h]),
    }
    savemat(path := tmp_path / "h.mat", held, do_compression=compressed)
    for name in ("channels", "data.link.H", "data/link/H", "users.h", "mixed{2}"):
        np.testing.assert_array_equal(read(path, name), h)
    np.testing.assert_array_equal(read(path, "grid"), h.reshape(2, 3, 3, 8))
    np.testing.assert_array_equal(read(path, "holes"), [h[0], 0 * h[1], h[2].real])
    assert 'name = "channel-file"' in pb.inspect(path)
    with pytest.raises(pb.InputError, match="Did you mean 'data"):
        read(path, "data")


def test_cells_and_structs_in_version_7_3(tmp_path, gaussian, read):
    h = gaussian(4, 3, 5)
    with h5py.File(path := tmp_path / "h.mat", "w", userblock_size=512) as file:
        pairs = [np.rec.fromarrays([x.T.real, x.T.imag], names="real,imag") for x in h]
        references = [[file.create_dataset(f"#refs#/{n}", data=x).ref] for n, x in enumerate(pairs)]
        file.create_dataset("data/H", data=references, dtype=h5py.ref_dtype)
        loop = file.create_dataset("loop", (1, 1), dtype=h5py.ref_dtype)
        loop[0, 0] = loop.ref
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    np.testing.assert_array_equal(read(path, "data.H"), h)
    assert 'variable = "data.H"' in pb.inspect(path)


def test_files_from_matlab_itself_read_as_scipy_reads_them():
    """SciPy's own samples span MATLAB 4 to 7.4, both byte orders, objects and functions."""
    files = sorted(Path(scipy.io.__file__).parent.glob("matlab/tests/data/test*_[4-7]*.mat"))
    if not files:
        pytest.skip("this SciPy was installed without its tests")
    compared = 0
    for path in (each for each in files if "hdf5" not in each.name):
        with ArrayFile(path) as file:
            assert "unreadable" not in file.listing()
            for name, variable in file.variables.items():
                if variable.load and "cell" not in variable.type and "{" not in name:
                    root, *fields = name.split(".")
                    expected = loadmat(path)[root]
                    for field in fields:
                        expected = expected[field][0, 0]
                    np.testing.assert_array_equal(file.read(name), expected)
                    compared += 1
    assert compared > 40


def element(kind, data):
    return struct.pack("<II", kind, len(data)) + data + bytes(-len(data) % 8)


def matrix(kind, shape, name, *rest):
    head = element(6, struct.pack("<II", kind, 0)) + element(5, struct.pack("<2i", *shape))
    return element(14, head + element(1, name) + b"".join(rest))


def packed(data):
    return struct.pack("<II", 15, len(data := zlib.compress(data))) + data


def test_an_object_or_a_monster_does_not_hide_the_channel(tmp_path, gaussian, read):
    savemat(path := tmp_path / "h.mat", {"H": (h := gaussian(3, 5))})
    names = b"".join(element(1, each) for each in (b"label", b"MCOS", b"string"))
    deep = element(14, b"")
    for _ in range(500):
        deep = matrix(1, (1, 1), b"deep", deep)
    bomb = struct.pack("<II", 14, 3 << 30) + matrix(1, (1, 1), b"bomb")[8:]
    monsters = [deep, bomb, matrix(1, (10**5, 10**5), b"wide"), matrix(6, (10**5, 10**5), b"big")]
    with path.open("ab") as file:
        file.write(element(14, element(6, struct.pack("<II", 17, 0)) + names))
        file.writelines(map(packed, monsters))
    np.testing.assert_array_equal(read(path, "H"), h)
    for name, message in {
        "label": "it is an object",
        "deep": "nested more than 32 deep",
        "bomb": "unpacks to 3,221,225,472 bytes",
        "wide": "over 5,000,000 elements",
        "big": "10,000,000,000 values",
    }.items():
        with pytest.raises(pb.InputError, match=message):
            read(path, name)


def test_other_containers_have_limits_too(tmp_path, write, read):
    with zipfile.ZipFile(tmp_path / "h.npz", "w", zipfile.ZIP_DEFLATED) as archive:
        header = {"descr": "<c16", "fortran_order": False, "shape": (10**5, 10**5)}
        with archive.open("H.npy", "w") as member:
            np.lib.format.write_array_header_1_0(member, header)
    with pytest.raises(pb.InputError, match="10,000,000,000 values"):
        read(tmp_path / "h.npz", "H")
    with h5py.File(tmp_path / "h.h5", "w") as file:
        file["a/" * 100 + "H"] = np.ones((2, 2))
        file["outside"] = h5py.ExternalLink("h.h5", "a")
    with pytest.raises(pb.InputError, match="nested more than 32"):
        read(tmp_path / "h.h5", "a/" * 100 + "H")
    with pytest.raises(pb.InputError, match="no variable 'outside'"):
        read(tmp_path / "h.h5", "outside")
    with pytest.raises(pb.InputError, match="nested more than 32"):
        read(write("o.mat", "# name: c\n# type: cell\n# rows: 1\n# columns: 1\n" * 2000), "c")


def test_version_4(tmp_path, gaussian, read):
    savemat(tmp_path / "h.mat", {"note": "text", "H": (h := gaussian(3, 5))}, format="4")
    np.testing.assert_array_equal(read(tmp_path / "h.mat", "H"), h)


@pytest.mark.parametrize("version", [1, 2, 4])
def test_netcdf_is_unpacked_and_its_gaps_are_nan(tmp_path, read, version):
    stored, path = np.array([[2, 4, -99], [6, 8, 10]], dtype="i2"), tmp_path / "h.nc"
    attributes = {"_FillValue": np.int16(-99), "scale_factor": 0.5, "add_offset": 1.0}
    if version == 4:
        with h5py.File(path, "w") as file:
            (data := file.create_dataset("h", data=stored)).attrs.update(attributes)
            for axis, name, length in zip(data.dims, ("ue", "port"), (2, 3), strict=True):
                file.create_dataset(name, (length,), "f4").make_scale()
                axis.attach_scale(file[name])
    else:
        with netcdf_file(path, "w", version=version) as file:
            file.createDimension("ue", None)
            file.createDimension("port", 3)
            (data := file.createVariable("h", "h", ("ue", "port")))[:] = stored
            for key, value in attributes.items():
                setattr(data, key, value)
    np.testing.assert_array_equal(read(path, "h"), [[2, 3, np.nan], [4, 5, 6]])
    assert "with axes ue, port" in pb.inspect(path)


@pytest.mark.skipif(not shutil.which("octave-cli"), reason="GNU Octave is not installed")
def test_what_octave_saves(tmp_path, gaussian, read):
    savemat(tmp_path / "in.mat", {"H": (h := gaussian(2, 3, 4))})
    script = """
        load in.mat; M = H(:, :, 1); s = "two\\nlines"; f = @(x) x + M; c = {M, 2 * M};
        d.inner.H = H; a(1).h = M; a(2).h = 2 * M; r = real(M); n = int16([1 2; 3 4]);
        save -text text.mat; save -v7 v7.mat H M s c d a r n; save -binary binary.mat H;
        dlmwrite("m.csv", M, "precision", 17); save -ascii -double r.txt r;
    """
    subprocess.run(["octave-cli", "-qf", "--eval", script], cwd=tmp_path, check=True)
    m = h[..., 0]
    expected = {"H": h, "d.inner.H": h, "M": m, "c": [m, 2 * m], "a.h": [m, 2 * m], "r": m.real}
    for name, values in (expected | {"n": [[1, 2], [3, 4]]}).items():
        for file in ("text.mat", "v7.mat"):
            np.testing.assert_array_equal(read(tmp_path / file, name), values)
    np.testing.assert_array_equal(read(tmp_path / "m.csv"), m)
    np.testing.assert_array_equal(read(tmp_path / "r.txt"), m.real)
    with pytest.raises(pb.InputError, match="save -v7"):
        read(tmp_path / "binary.mat", "H")


H = np.array([[1.5 + 2j, -3 - 4e-5j, 0.25j], [-1 + 0j, 2.5 - 1j, 7 + 0.5j]])
CSV = "1.5+2i,-3-4e-05i,0+0.25i\n-1+0i,2.5-1i,7+0.5i\n"


def savetxt(**options):
    np.savetxt(text := io.StringIO(), H, **options)
    return text.getvalue()


TEXTS = {
    "writematrix": CSV,
    "savetxt": savetxt(header="users by antennas"),
    "savetxt with commas": savetxt(delimiter=","),
    "old savetxt": savetxt().replace("0-", "0+-"),
    "spaced signs": "  1.5 + 2i  -3 - 4e-05i   0 + 0.25i\n  -1 + 0i   2.5 - 1i   7 + 0.5i\n",
    "pairs": "(1.5,2) (-3,-4e-05) (0,0.25)\n(-1,0) (2.5,-1) (7,0.5)\n",
    "Excel's shortest": "1.5+2i,-3-4E-05i,0.25i\n-1,2.5-i,7+0.5i\n",
    "German": "sep=;\nKanal, Lauf 3;;\n" + CSV.replace(",", ";").replace(".", ",") + ";;\n",
    "decimal commas and tabs": CSV.replace(",", "\t").replace(".", ","),
    "decimal commas and spaces": CSV.replace(",", " ").replace(".", ","),
    "decimal commas in quotes": '"1,5+2i",-3-4e-05i,"0,25i"\n-1,"2,5-1i","7+0,5i"\n',
    "pandas": pd.DataFrame(H).to_csv(),
    "pandas without an index": pd.DataFrame(H).to_csv(index=False),
    "pandas without a header": pd.DataFrame(H).to_csv(header=False),
    "named": pd.DataFrame(H, ["ue a", "ue b"], ["ant 1", "ant 2", "ant 3"]).to_csv(),
}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("form", TEXTS)
def test_a_matrix_reads_the_same_however_it_was_saved(tmp_path, read, form, encoding):
    (path := tmp_path / "h.csv").write_text(TEXTS[form], encoding=encoding, newline="\r\n")
    np.testing.assert_array_equal(read(path), H)
    assert 'name = "channel-file"' in pb.inspect(path)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CSV.replace("1.5+2i", "1.5+2x"), "line 1, column 1 is not a number"),
        (CSV.replace(",7+0.5i", ""), "line 2 has 2 numbers, line 1 3"),
        ("(1.5),(2.5)\n3.5,4.5\n", "line 1, column 1 is not a number"),
        (CSV.replace("-1+0i", "#DIV/0!"), "line 2, column 1 is not a number"),
        (CSV[:-6], "line 2 ends in half a number"),
        ("   1.0e-03 *\n\n" + CSV, "line 1 is from MATLAB's screen"),
    ],
)
def test_a_faulty_matrix_is_refused_with_its_line(write, read, text, message):
    with pytest.raises(pb.InputError, match=message):
        read(write("h.csv", text))


class Trap:
    def __reduce__(self):
        return pytest.fail, ("unpickled",)


def archive(name):
    with zipfile.ZipFile(data := io.BytesIO(), "w") as file:
        file.writestr(name, pickle.dumps(Trap()))
    return data.getvalue()


@pytest.mark.parametrize("name", ["h.mat", "h.csv", "h.pt", "h.p2m"])
@pytest.mark.parametrize(
    ("data", "message"),
    [
        (archive("tensor/data.pkl"), "PyTorch file.*numpy.save"),
        (pickle.dumps(0x1950A86A20F9469CFC6C, protocol=2), "PyTorch file"),
        (pickle.dumps(Trap()), "pickle.*numpy.save"),
        (pickle.dumps(H, protocol=0), "pickle"),
        (b"version https://git-lfs.github.com/spec/v1\r\noid sha256:0\r\n", "git lfs pull"),
        (b"\n<!DOCTYPE html>", "web page"),
        (gzip.compress(CSV.encode(), mtime=0), "Unpack it"),
        (archive("xl/workbook.xml"), "as CSV"),
    ],
    ids=range(8),
)
def test_what_is_not_read_is_named(tmp_path, read, name, data, message):
    (path := tmp_path / name).write_bytes(data)
    for attempt in (pb.inspect, read, lambda path: PathList(file=path).setup()):
        with pytest.raises(pb.InputError, match=message):
            attempt(path)
