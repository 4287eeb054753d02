import json
import math

import numpy as np
import pytest
from scipy.io import savemat

import precobench as pb
from precobench_plugins.scenarios.path_list import PathList

ROWS = [
    (0, 30.5, 100.25, -80.5),
    (0, -10.0, 95.0, -90.0),
    (2, 170.125, 80.0, -85.0),
    (10, 0.0, 90.0, -70.0),
]
HEADER = "user,azimuth_deg,zenith_deg,power_db"
CLEAN = "\n".join([HEADER, *(",".join(map(str, row)) for row in ROWS)]) + "\n"


def table(header, convert):
    return "\n".join([header, *(",".join(map(str, convert(*row))) for row in ROWS)])


def covariances(path, **parameters):
    scenario = PathList(file=path, antennas=8, users=3, normalize=False, **parameters)
    scenario.setup()
    return scenario.draw(np.random.default_rng(0), 0).beliefs.covariances


def expected(boresight_deg=0):
    found = np.zeros((3, 8, 8), dtype=complex)
    for user, azimuth, zenith, power in ROWS:
        sine = math.sin(math.radians(zenith)) * math.sin(math.radians(azimuth - boresight_deg))
        response = np.exp(-1j * np.pi * sine * np.arange(8))
        found[[0, 2, 10].index(user)] += 10 ** (power / 10) * np.outer(response, response.conj())
    return found[np.random.default_rng(0).choice(3, 3, replace=False)]


SAVED = {
    "clean": CLEAN.encode(),
    "byte-order mark and CRLF": CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
    "Excel's Unicode text": CLEAN.replace(",", "\t").encode("utf-16"),
    "German spreadsheet": (
        "sep=;\nMünchen, Lauf 3;;;\n\n" + CLEAN.replace(",", ";").replace(".", ",") + ";;;\n"
    ).encode("cp1252"),
    "Chinese title": ("射线追踪\n" + CLEAN).encode("gbk"),
    "header case and spaces": CLEAN.replace(
        HEADER, " User ID , Azimuth (°),ZENITH [deg], Path Gain (dB)"
    ).encode("cp1252"),
    "camel case": CLEAN.replace(HEADER, "userID,azimuthDeg,zenithDeg,powerdBm").encode(),
    "blank rows and comments": CLEAN.replace("\n", "\n\n# note\n").encode(),
    "savetxt": (
        "# " + table(HEADER, lambda *r: (f"{x:.18e}" for x in r)).replace(",", " ")
    ).encode(),
    "extra columns": table(
        ",power_db,aoa_azimuth_deg,zenith_deg,note,azimuth_deg,user",
        lambda u, a, z, p: (1, p, 5, z, '"a, b"', a, u),
    ).encode(),
    "other units": table(
        "ue,azimuth_rad,elevation_deg,power_linear",
        lambda u, a, z, p: (u, math.radians(a), 90 - z, 10 ** (p / 10)),
    ).encode(),
    "path loss": table(
        "rx,aod_az_deg,zenith_rad,path_loss_db", lambda u, a, z, p: (u, a, math.radians(z), -p)
    ).encode(),
    "ids as floats": table(HEADER, lambda *r: (f"{x:.6f}" for x in r)).encode(),
    "QuaDRiGa's names": table(
        "tx,rx,AoD_deg,EoD_deg,gain_dB", lambda u, a, z, p: (1, u, a, 90 - z, p)
    ).encode(),
    "rows reversed": "\n".join([HEADER, *CLEAN.split()[:0:-1]]).encode(),
    "ids with a hash": table(HEADER, lambda u, *r: (f"#{u:02}", *r)).encode(),
    "an id with a hash in quotes": CLEAN.replace("\n10,", '\n"#10",').encode(),
    "a note on two lines": table(f"{HEADER},note", lambda *r: (*r, '"a,\nb"')).encode(),
    "a row commented out": (CLEAN + "# 5,1,90,-60\n").encode(),
    "typeset minus": CLEAN.replace("-", "−").encode(),
}


@pytest.mark.parametrize("form", SAVED)
def test_a_list_reads_the_same_however_it_was_saved(tmp_path, form):
    (tmp_path / "paths.csv").write_bytes(SAVED[form])
    np.testing.assert_allclose(covariances(tmp_path / "paths.csv"), expected(), rtol=1e-9)


@pytest.mark.parametrize("title", ["", "Run 3\n", "% a,b,c,d\n", "id,delay,theta,phi,p\n"])
@pytest.mark.parametrize("delimiter", [",", "\t   ", " ", ";"])
def test_a_suite_names_the_columns(write, title, delimiter):
    text = (
        table("", lambda u, a, z, p: (f"{u}.0", 5, 90 - z, a, p)).lstrip().replace(",", delimiter)
    )
    path = write("p.txt", title + (text.replace(".", ",") if delimiter == ";" else text))
    columns = ["user", "-", "elevation_deg", "azimuth_deg", "power_dbm"]
    np.testing.assert_allclose(covariances(path, header=columns), expected())
    with pytest.raises(pb.InputError, match="5 fields, but 6 columns"):
        covariances(path, header=[*columns, "-"])
    if not title:
        assert 'header = ["?", "?", "?", "?", "?"]' in pb.inspect(path)


def test_boresight(write):
    np.testing.assert_allclose(covariances(write("p.csv", CLEAN), boresight_deg=40), expected(40))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        (HEADER, "no paths"),
        (CLEAN[len(HEADER) :], "no header"),
        (CLEAN.replace("azimuth_deg", "azimuth"), "'azimuth' has no unit"),
        (CLEAN.replace("power_db", "power"), "'power' has no unit"),
        (CLEAN.replace("zenith_deg", "theta_deg"), "'theta_deg' could be a zenith or an elevation"),
        (CLEAN.replace("zenith_deg", "zenith_grad"), "cannot read 'zenith_grad'"),
        (CLEAN.replace("zenith_deg", "elevation_deg"), "line 2: elevation_deg is 100.25, outside"),
        (CLEAN.replace("azimuth_deg", "azimuth_rad"), "line 2: azimuth_rad is 30.5, outside"),
        (CLEAN.replace("power_db", "power_linear"), "line 2: .* Is it in dB"),
        (CLEAN.replace("zenith_deg", "gain_db"), "both give the power"),
        (CLEAN.replace("-90.0", "NaN"), "line 3: power_db is 'NaN'"),
        (CLEAN.replace("95.0", ""), "line 3: zenith_deg is ''"),
        (CLEAN.replace("\n2,", "\n,"), "line 4: the user is missing"),
        (CLEAN.replace(".", ","), "line 2: 7 fields"),
        (table(f"{HEADER},bs_id", lambda *r: (*r, r[0])), "line 4: 'bs_id' changes"),
        (CLEAN[:-9], "line 5: only 3 of 4 fields"),
        (CLEAN.replace("\n2,", '\n"2,'), "line [456]"),
        (CLEAN.replace("\n10,", "\n2,"), "only 2 with a path"),
        (table(f"{HEADER},note", lambda *r: (*r, '"')), "line 2: a stray quotation mark hides"),
        (CLEAN.replace("\n0,-10", '\n0",-10'), "line 3: the user .* stray quotation mark"),
        (CLEAN.replace("\n2,", "\n#2,"), "line 4: this row starts with #"),
        ("\n".join(sorted(CLEAN.split())), "line 1: this path stands above the header"),
    ],
)
def test_a_faulty_list_is_refused_by_name(write, text, message):
    with pytest.raises(pb.InputError, match=message):
        covariances(write("paths.csv", text))


def test_a_file_past_the_limit_is_refused_unread(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(1 << 30)
    with pytest.raises(pb.InputError, match="the limit is 268,435,456"):
        covariances(tmp_path / "huge.csv")


def test_users_without_paths_are_left_out_and_counted(write):
    note = PathList(file=write("p.csv", CLEAN + "11,,,\n12,0,90,-inf\n"), users=3).setup().note
    assert "3 users and 4 paths. Left out for having no path: 2 more." in note


def by_user():
    return [
        np.array([row[1:] for row in ROWS if row[0] == user]).reshape(-1, 3) for user in range(11)
    ]


def test_deepmimo_v3(tmp_path):
    cells = np.empty((1, 11), dtype=object)
    for user, paths in enumerate(by_user()):
        matrix = np.ones((8, len(paths)))
        matrix[[5, 6, 2]] = paths.T
        cells[0, user] = {"p": matrix}
    savemat(path := tmp_path / "BS1_UE_0-11.mat", {"channels": cells})
    np.testing.assert_allclose(covariances(path), expected())
    assert "3 users and 4 paths. Left out for having no path: 8" in pb.inspect(path)

    savemat(path, {"channels_HH": cells[:, 1:], "channels_VH": cells[:, :1], "channels_VV": cells})
    np.testing.assert_allclose(covariances(path), expected())
    assert 'pair = "VV"  # one of VV, VH, HH' in pb.inspect(path)
    with pytest.raises(pb.InputError, match="only 1 with a path"):
        covariances(path, pair="VH")


def write_v4(folder, suffix, pair="t001_tx000_r000"):
    matrices = np.full((3, 11, 2), np.nan, dtype=np.float32)
    for user, paths in enumerate(by_user()):
        matrices[:, user, : len(paths)] = paths.T
    for key, matrix in zip(("aod_az", "aod_el", "power"), matrices, strict=True):
        path = folder / f"{key}_{pair}{suffix}"
        if suffix == ".npy":
            np.save(path, matrix)
        elif suffix == ".npz":
            np.savez_compressed(path, **{key: matrix})
        else:
            savemat(path, {key: matrix})


@pytest.mark.parametrize("suffix", [".npz", ".npy", ".mat"])
def test_deepmimo_v4(tmp_path, suffix):
    write_v4(tmp_path, suffix)
    write_v4(tmp_path, suffix, "t001_tx000_r001")  # from the base station to itself
    sets = {f"txrx_set_{n}": {"id": n, "is_tx": bool(n), "is_rx": True} for n in (0, 1)}
    (tmp_path / "params.json").write_text(json.dumps({"txrx_sets": sets}))
    np.testing.assert_allclose(covariances(tmp_path), expected())

    write_v4(tmp_path, suffix, "t001_tx001_r000")
    with pytest.raises(pb.InputError, match="one of: t001_tx000_r000, t001_tx001_r000"):
        covariances(tmp_path)
    np.testing.assert_allclose(covariances(tmp_path, pair="t001_tx001_r000"), expected())


@pytest.mark.parametrize(
    "names", ["aoa_deg,zoa_deg", "Arrival azimuth (deg),arrival_zenith_deg", "aoa_az_deg,ZoA [°]"]
)
def test_arrival_angles_are_used_where_the_file_has_them(write, rng, names):
    text = f"{HEADER},{names}\n1,10,90,-80,30,90\n2,20,90,-80,90,30\n"
    scenario = PathList(file=write("p.csv", text), users=2, user_antennas=2)
    assert "arrival angles are the file's" in scenario.setup().note
    np.testing.assert_allclose(scenario.draw(rng, 0).paths.arrival_sines, 0.5)
    assert "random" in PathList(file=write("q.csv", CLEAN), users=2, user_antennas=2).setup().note
    broken = write("r.csv", text.replace("90,30", "x,30"))
    assert PathList(file=broken, users=2).setup().users == 2
    with pytest.raises(pb.InputError, match="line 3"):
        PathList(file=broken, users=2, user_antennas=2).setup()
