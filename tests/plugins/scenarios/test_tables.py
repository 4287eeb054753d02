"""Long tables, and what spreadsheets and pandas add to any table."""

import tomllib

import numpy as np
import pandas as pd
import pytest

import precobench as pb
from precobench_plugins.scenarios.path_list import PathList

H = np.random.default_rng(1).standard_normal((3, 2, 22)).view(complex)
LONG = pd.DataFrame(np.argwhere(H), columns=["drop", "user", "antenna"])
LONG = LONG.assign(re=H.real.ravel(), im=H.imag.ravel()).sample(frac=1, random_state=0)
CLEAN = LONG.to_csv(index=False)
INDICES = ["drop", "user", "antenna"]
TABLES = {
    "clean": CLEAN,
    "from 1, with an index": (LONG + np.array([1, 1, 1, 0, 0])).to_csv(),
    "another order": LONG[["im", "antenna", "re", "drop", "user"]].to_csv(index=False, sep="\t"),
    "other names": LONG.to_csv(header=["Sample", "UE id", "tx_ant", "Re(h)", "Im(h)"]),
    "German": "sep=;\nKanäle;;\n" + LONG.to_csv(sep=";", decimal=",", index=False) + ";;;;\n",
    "quoted commas": LONG.to_csv(decimal=",", index=False),
    "savetxt": "# " + LONG.astype(float).to_csv(sep=" ", index=False, float_format="%.18e"),
    "aligned": LONG.to_string(index=False, float_format="%.17g".__mod__),
    "one complex column": LONG[INDICES].assign(h=LONG["re"] + 1j * LONG["im"]).to_csv(),
    "named antennas": LONG.assign(antenna="ant" + LONG["antenna"].astype(str), snr=3).to_csv(),
    "comments and joins": CLEAN.replace("\n1,", "\n\n# note\n1,") + CLEAN.split()[0] + "\n",
}


@pytest.mark.parametrize("form", TABLES)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_long_table_is_read_by_its_header(tmp_path, drawn, form, encoding):
    (path := tmp_path / "h.csv").write_text(TABLES[form], encoding=encoding, newline="\r\n")
    table = tomllib.loads(pb.inspect(path))["scenario"]
    assert table["name"] == "channel-file"
    for axes in (table["axes"], None, "antenna, drop, user"):
        extent, found = drawn(path, variable=table["variable"], axes=axes)
        assert np.array_equal(found, H) and not extent.warning


def test_subcarriers_are_blocks_and_paths_are_summed(write, drawn):
    taps = pd.concat([LONG.assign(tap=0), LONG.query("user == 1").assign(tap=1)])
    np.testing.assert_array_equal(drawn(write("a.csv", taps.to_csv()))[1], H * [[1], [2]])
    path = write("b.csv", CLEAN.replace("drop", "subcarrier"))
    assert "1 drop × 3 blocks" in drawn(path, axes=None)[0].note
    np.testing.assert_array_equal(drawn(path, axes="drop,user,antenna")[1], H)


def test_a_missing_row_is_a_gap(write, drawn):
    path = write("h.csv", LONG.drop(index=30).to_csv())
    with pytest.raises(pb.InputError, match=r"\(1, 0, 8\).*missing row"):
        drawn(path)
    np.testing.assert_array_equal(drawn(path, leave_out_nan=True)[1], H[[0, 2]])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN + CLEAN.split()[1], "lines 2 and 68 have the same drop, user, antenna"),
        (CLEAN.replace("drop", "case"), "If one of 'case' tells them apart"),
        (CLEAN + "#N/A,#N/A,#N/A,#N/A,#N/A", "line 68: drop is '#N/A'"),
        (CLEAN + "3,0,0,#WERT!,1", "line 68: re is '#WERT!'"),
        (CLEAN + "3,,0,1,1", "line 68: user is empty"),
        (CLEAN + "mean,0,0,1,1", "line 68: drop is 'mean'"),
        (CLEAN + "3,0,0,1,5,1,5", "line 68"),
        (LONG.query("antenna != 4").to_csv(), "'antenna' jumps from 3 to 5"),
        (CLEAN.split()[0], "no rows"),
    ],
    ids=range(9),
)
def test_a_faulty_long_table_is_refused(write, drawn, text, message):
    with pytest.raises(pb.InputError, match=message):
        drawn(write("h.csv", text))


ERRORS = ["#N/A", "#DIV/0!", "#VALUE!", "#NV", "#WERT!", "#¡DIV/0!", "#¿NOMBRE?", "#ЗНАЧ!", "#Н/Д"]
ERRORS += ["#N/B", "#SPILL!", "#YOK", "#DZIEL/0!", "#NOM?", "Err:502"]
PATHS = "0,30.5,100,-80\n0,-10,95,-90\n1,70,80,-85\n2,5,90,-70\n"
HEADER = ["user", "azimuth_deg", "zenith_deg", "power_db"]


@pytest.mark.parametrize("error", ERRORS)
@pytest.mark.parametrize("delimiter", ",;\t")
def test_an_error_cell_is_neither_data_nor_a_comment(write, read, error, delimiter):
    def saved(rows):
        return write("t.csv", "\n".join(rows).replace(",", delimiter) + "\n")

    rows = PATHS.split()
    for at in (0, 2, 4):
        for faulty in (f"{error},10,90,-80", ",".join([error] * 4), f"3,10,90,{error}"):
            damaged = [*rows[:at], faulty, *rows[at:]]
            with pytest.raises(pb.InputError, match=f"line {at + 1}"):
                read(saved(damaged))
            with pytest.raises(pb.InputError, match=f"line {at + 1}"):
                PathList(file=saved(damaged), users=2, header=HEADER).setup()
            with pytest.raises(pb.InputError, match=f"line {at + 2}"):
                PathList(file=saved([",".join(HEADER), *damaged]), users=2).setup()


@pytest.mark.parametrize("comment", ["#note", "# N/A means none", "#TODO check", "#####", "#H 2,2"])
def test_comments_stay_comments(write, read, comment):
    assert read(write("h.csv", f"{comment}\n1.5,2.5\n{comment}\n3.5,4.5\n")).shape == (2, 2)


SAVED = {
    "plain": lambda frame: frame.to_csv(),
    "no header": lambda frame: frame.to_csv(header=False),
    "no index": lambda frame: frame.to_csv(index=False),
    "named columns": lambda frame: frame.add_prefix("ant").to_csv(sep=";"),
    "filtered": lambda frame: frame.set_axis([7, 2, 40, 41, 9]).to_csv(),
    "a named index": lambda frame: frame.set_axis([7, 2, 40, 41, 9]).to_csv(index_label="index"),
    "saved twice": lambda frame: frame.rename_axis("Unnamed: 0").reset_index().to_csv(),
    "from 1, as floats": lambda frame: frame.set_axis(np.arange(1.0, 6)).to_csv(header=False),
    "R": lambda frame: frame.add_prefix("V").to_csv(sep=" ", index_label=False),
}


@pytest.mark.parametrize("form", SAVED)
@pytest.mark.parametrize("kind", ["complex", "real", "integers"])
def test_an_index_is_never_a_column_of_channels(write, read, gaussian, form, kind):
    h = gaussian(5, 4)
    h = {"complex": h, "real": h.real, "integers": (100 * h.real).astype(int)}[kind]
    np.testing.assert_array_equal(read(write("h.csv", SAVED[form](pd.DataFrame(h)))), h)


@pytest.mark.parametrize("text", ["0,5\n1,-3\n", "1,2,3\n4,5,6\n", "1,0.5\n1,2.5\n1,-3.5\n"])
def test_small_numbers_are_not_an_index(write, read, text):
    assert np.array_equal(read(write("h.csv", text)), np.loadtxt(text.split(), delimiter=","))


@pytest.mark.parametrize("header", [False, True])
def test_an_index_is_never_a_path_list_s_user(write, header):
    frame = pd.DataFrame(np.loadtxt(PATHS.split(), delimiter=","))
    path = write("p.csv", frame.to_csv(header=header))
    with pytest.raises(pb.InputError, match="only numbers the rows"):
        PathList(file=path, users=2, header=HEADER).setup()
    assert "3 users and 4 paths" in PathList(file=path, users=2, header=["-", *HEADER]).setup().note
    path = write("p.csv", frame.to_csv(header=header, index=False))
    assert "3 users and 4 paths" in PathList(file=path, users=2, header=HEADER).setup().note
    path = write("p.csv", "0,30.5,100,-80,1\n1,-10,95,-90,1\n2,70,80,-85,1\n")
    assert "3 users and 3 paths" in PathList(file=path, users=2, header=HEADER).setup().note
