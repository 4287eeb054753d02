"""Raymobtime and qd-realization against a table of the same paths, and angles in radians."""

import json
import tomllib

import h5py
import numpy as np
import pytest

import precobench as pb
from precobench_plugins.scenarios.path_list import PathList

_rng = np.random.default_rng(2)
# (steps, receivers, paths, azimuth zenith power arrival-azimuth arrival-zenith)
PATHS = _rng.uniform([-170, 60, -99, 0, 60], [170, 120, -70, 360, 120], (3, 4, 2, 5)).round(2)


def table(paths, names="azimuth_deg,zenith_deg,power_db,aoa_deg,zoa_deg"):
    rows = [",".join(map(str, [n, *path])) for n, user in enumerate(paths) for path in user]
    return "\n".join([f"user,{names}", *rows]) + "\n"


def drop(path, seed=0, **options):
    scenario = PathList(file=path, **{"users": 4, "user_antennas": 2, "normalize": False} | options)
    extent, paths = scenario.setup(), scenario.draw(np.random.default_rng(seed), 0).paths
    assert not extent.warning
    return extent.note, np.array([paths.sines, np.log(paths.powers), paths.arrival_sines])


def raymobtime(paths, width=8):
    data = np.full((len(paths), 5, 4, 8), np.nan)
    data[:, [0, 1, 3, 4], :2] = [0, 2e-7, 0, 0, 0, 0, 1, 33]
    for column, values in zip((3, 2, 0, 5, 4), np.moveaxis(paths, -1, 0), strict=True):
        data[..., column][:, [0, 1, 3, 4], :2] = values
    return data[..., :width]


def links(paths, station=0):
    found, keys = [], ("AODAZ", "AODEL", "Gain", "AOAAZ", "AOAEL")
    for n, node in enumerate(each for each in range(5) if each != station):
        fields = dict(zip(keys, np.moveaxis(paths[:, n], -1, 0).tolist(), strict=True))
        found.append({"TX": station, "RX": node, "PAA_TX": 0, "PAA_RX": 0, **fields})
        found.append(found[-1] | {"TX": node, "RX": station, "AODAZ": fields["AOAAZ"]})
    return found


def lines(links):
    return "".join(f"{json.dumps(link)}\n" for link in links)


@pytest.mark.parametrize("width", [7, 8])
@pytest.mark.parametrize("name", ["allEpisodeData", "rays"])
def test_raymobtime(tmp_path, write, width, name):
    with h5py.File(tmp_path / "e.hdf5", "w") as file:
        file[name] = raymobtime(PATHS[:1], width)
    np.savez(tmp_path / "e.npz", **{name: raymobtime(PATHS[:1], width)})
    for path in (tmp_path / "e.hdf5", tmp_path / "e.npz"):
        note, found = drop(path)
        np.testing.assert_allclose(found, drop(write("p.csv", table(PATHS[0])))[1])
        assert "4 users and 8 paths. Left out for having no path: 1 more" in note
        assert 'name = "path-list"' in pb.inspect(path)


def test_real_channels_of_that_shape_are_not_rays(tmp_path, rng):
    np.save(tmp_path / "h.npy", rng.standard_normal((5, 2, 3, 8)))
    assert 'name = "channel-file"' in pb.inspect(tmp_path / "h.npy")


@pytest.mark.parametrize("station", [0, 3])
@pytest.mark.parametrize(
    "saved", [lines, lambda x: lines(x[::-1]), lambda x: json.dumps(x, indent=1, sort_keys=True)]
)
def test_qd_realization(write, station, saved):
    path = write("qd.json", saved(links(PATHS[:1], station)))
    assert tomllib.loads(pb.inspect(path))["scenario"]["transmitter"] == station
    expected = drop(write("p.csv", table(PATHS[0])))[1]
    np.testing.assert_allclose(drop(path, transmitter=station)[1], expected)
    with pytest.raises(pb.InputError, match=r"set transmitter .* 0, 1, 2, 3, 4"):
        drop(path)
    np.testing.assert_allclose(drop(write("q.json", saved(links(PATHS[:1])[::2])))[1], expected)


def test_qd_steps_without_a_path_or_with_one_and_further_arrays(write):
    link = {"TX": 0, "RX": 1, "Gain": [[], -80, [-70, None]], "AODAZ": [[], 10, [20, None]]}
    link["AODEL"] = [[], 90, [95, None]]
    path = write("qd.json", lines([link, link | {"PAA_RX": 1}, link | {"PAA_TX": 1}]))
    note = PathList(file=path, users=1).setup().note
    assert "2 users and 2 paths. Left out for having no path: 1" in note and "first array" in note


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda text: text[:-30], "line 4: this link is cut short"),
        (lambda text: text.replace("Gain", "G"), "line 1: the link has no Gain"),
        (lambda text: text.replace('"Gain": [[', '"Gain": [[-80, '), "line 1: .* every path"),
        (lambda text: text.replace('"RX": 2', '"RX": 1'), "lines 1 and 2 are the same link"),
        (lambda text: text + "7", "line 5: .* TX and RX"),
    ],
)
def test_a_faulty_qd_file_is_refused(write, change, message):
    with pytest.raises(pb.InputError, match=message):
        drop(write("qd.json", change(lines(links(PATHS[:1])[::2]))))


def test_a_drop_never_takes_one_receiver_at_two_times(tmp_path, write):
    np.savez(tmp_path / "e.npz", allEpisodeData=raymobtime(PATHS))
    strongest = PATHS[..., 2].max(axis=-1)
    for path in (tmp_path / "e.npz", write("qd.json", lines(links(PATHS)[::2]))):
        powers = [drop(path, seed, antennas=1)[1][1, :, 0] * 10 / np.log(10) for seed in range(15)]
        places = np.array([[np.argwhere(np.isclose(strongest, x))[0] for x in p] for p in powers])
        assert (np.sort(places[..., 1]) == np.arange(4)).all()
        assert len(np.unique(places.reshape(-1, 2), axis=0)) == 12


@pytest.mark.parametrize(
    ("vertical", "azimuths", "verticals", "is_doubted"),
    [
        ("zenith_deg", (-1, 1), (1.5, 1.8), True),
        ("zenith_deg", (-60, 60), (1.5, 1.8), True),
        ("elevation_deg", (0, 6.28), (-0.3, 0.1), True),
        ("elevation_deg", (-3.14, 3.14), (0, 0), True),
        ("note", (-1, 1), (0, 0), True),
        ("zenith_deg", (-1, 1), (88, 92), False),
        ("elevation_deg", (-60, 60), (-0.3, 0.1), False),
        ("elevation_deg", (-2, 2), (-9, 0), False),
        ("elevation_deg", (-5, 5), (-1, 1), False),
        ("note", (-5, 5), (0, 0), False),
        ("note", (0, 0), (0, 0), False),
    ],
)
def test_radians_under_a_name_in_degrees(write, vertical, azimuths, verticals, is_doubted):
    angles = np.linspace(*np.transpose([azimuths, verticals, (-80, -90)]), 8).reshape(4, 2, 3)
    path = write("p.csv", table(angles, f"azimuth_deg,{vertical},power_db"))
    for said in (PathList(file=path, users=4).setup().warning, pb.inspect(path)):
        assert ("look like radians" in said) == is_doubted


def test_radians_in_a_ray_tracer_s_file_and_in_arrivals(tmp_path, write):
    radians = PATHS * [np.pi / 180, np.pi / 180, 1, 1, 1]
    np.savez(tmp_path / "e.npz", allEpisodeData=raymobtime(radians))
    assert "look like radians" in PathList(file=tmp_path / "e.npz", users=4).setup().warning
    path = write("p.csv", table(PATHS[0] * [1, 1, 1, np.pi / 180, np.pi / 180]))
    assert "'zoa_deg'" in PathList(file=path, users=4, user_antennas=2).setup().warning
    drop(write("p.csv", table(radians[0], "azimuth_rad,zenith_rad,power_db,aoa_deg,zoa_deg")))
