import h5py
import numpy as np
import pytest
from scipy.io import savemat

import precobench as pb
from precobench_plugins.scenarios.channel_file import ChannelFile

AXES = {"axes": "drop,user,antenna", "convention": "y=h^Hx"}


def save_hdf5(path, **arrays):
    with h5py.File(path, "w") as file:
        file.update(arrays)


def save_v73(path, channels):
    """As MATLAB does: a text header, axes reversed, and complex numbers as pairs."""
    pairs = np.rec.fromarrays([channels.T.real, channels.T.imag], names="real,imag")
    with h5py.File(path, "w", userblock_size=512) as file:
        file.create_dataset("H", data=pairs).attrs["MATLAB_class"] = np.bytes_("double")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


FORMATS = {
    "h.npy": (np.save, {}),
    "h.npz": (lambda path, h: np.savez(path, H=h, snr=10), {}),
    "h.mat": (lambda path, h: savemat(path, {"H": h, "note": "text"}), {}),
    "v73.mat": (save_v73, {}),
    "h.h5": (lambda path, h: save_hdf5(path, **{"data/H": h, "W": 2 * h}), {"variable": "data/H"}),
    "apart.npz": (
        lambda path, h: np.savez(path, re=h.real, im=h.imag),
        {"variable": "re", "imaginary": "im"},
    ),
    "parts.npy": (
        lambda path, h: np.save(path, [h.real, h.imag]),
        {"axes": "part,drop,user,antenna"},
    ),
    "conjugated.npy": (lambda path, h: np.save(path, h.conj()), {"convention": "y=Hx"}),
    "indexed.npy": (
        lambda path, h: np.save(path, np.stack([0 * h, h], 1).T),
        {"axes": "antenna, user, 1, drop"},
    ),
}


@pytest.mark.parametrize("name", FORMATS)
def test_every_format_gives_the_same_channels(tmp_path, gaussian, rng, name):
    save, options = FORMATS[name]
    save(tmp_path / name, channels := gaussian(4, 3, 5))
    scenario = ChannelFile(file=tmp_path / name, **AXES | options)
    extent = scenario.setup()
    assert (extent.drops, extent.users, extent.antennas) == (4, 3, 5)
    np.testing.assert_array_equal(scenario.draw(rng, 2).samples[0], channels[2].T)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (AXES, r"(?s)set variable.*H: \(4, 3, 5\) complex128"),
        ({"variable": "H", "convention": "y=Hx"}, r"(?s)set axes.*H: \(4, 3, 5\)"),
        ({"variable": "H", "axes": "drop,user,antenna"}, r"(?s)set convention.*H: \(4, 3, 5\)"),
        (AXES | {"variable": "G"}, "no variable 'G'"),
        (AXES | {"variable": "H", "axes": "user,antenna"}, "names 2 axes"),
        (AXES | {"variable": "H", "axes": "drop,usr,antenna"}, "Did you mean 'user'"),
        (AXES | {"variable": "H", "axes": "4,user,antenna"}, "indices 0 to 3"),
        (AXES | {"variable": "H", "users": 4}, "allows 3"),
        (AXES | {"variable": "bad"}, r"'bad' .* NaN or infinity at index \(1, 2, 0\)"),
        (AXES | {"variable": "H_real"}, 'Set imaginary = "H_imag"'),
        (AXES | {"variable": "pickled"}, "not an array of numbers"),
    ],
)
def test_nothing_is_guessed(tmp_path, gaussian, options, message):
    channels, bad = gaussian(4, 3, 5), gaussian(4, 3, 5)
    bad[1, 2, 0] = np.nan
    np.savez(
        tmp_path / "h.npz",
        H=channels,
        bad=bad,
        H_real=channels.real,
        H_imag=channels.imag,
        pickled=[{}],
    )
    with pytest.raises(pb.InputError, match=message):
        ChannelFile(file=tmp_path / "h.npz", **options).setup()


@pytest.mark.parametrize("name", ["h.npy", "h.npz", "h.mat", "v73.mat"])
@pytest.mark.parametrize(("kept", "message"), [(0, "is empty"), (0.7, "cut short")])
def test_a_damaged_file_is_refused(tmp_path, gaussian, name, kept, message):
    FORMATS[name][0](path := tmp_path / name, gaussian(4, 3, 5))
    path.write_bytes(path.read_bytes()[: int(kept * path.stat().st_size)])
    with pytest.raises(pb.InputError, match=message):
        ChannelFile(file=path, **AXES).setup()


def test_size_is_checked_before_loading(tmp_path):
    with h5py.File(tmp_path / "h.h5", "w") as file:
        file.create_dataset("H", shape=(10**6, 1000, 1000), dtype="f8", chunks=True)
    with pytest.raises(pb.InputError, match="1,000,000,000,000 values"):
        ChannelFile(file=tmp_path / "h.h5", **AXES).setup()


def test_normalising_and_drawing_from_a_pool(tmp_path, gaussian, rng):
    np.save(tmp_path / "h.npy", gaussian(20, 5) * np.arange(20)[:, None])
    scenario = ChannelFile(
        file=tmp_path / "h.npy", axes="user,antenna", convention="y=Hx", users=4, normalize=True
    )
    assert scenario.setup().drops is None
    first, second = (scenario.draw(rng, index).samples for index in (0, 7))
    assert not np.array_equal(first, second)
    np.testing.assert_allclose(np.linalg.norm([first, second], axis=2), 1)


def test_a_file_and_an_array_score_alike_and_one_block_gives_no_statistics(run, tmp_path, gaussian):
    np.save(tmp_path / "h.npy", channels := gaussian(4, 3, 5))
    scenario = {"name": "channel-file", "file": tmp_path / "h.npy", **AXES}
    from_file, from_memory = (
        run("zf", "slnr", drops=None, **each)
        for each in ({"scenario": scenario}, {"channels": channels.mT})
    )
    assert from_file.trials["sum_rate"].equals(from_memory.trials["sum_rate"])
    assert (
        from_file.ranking["drops"][0] == 4
        and "scored channel itself" in from_file.problems["message"][0]
    )
    with pytest.raises(pb.InputError, match="drops is 5, but the channels hold 4"):
        run("zf", scenario=scenario, drops=5)


def test_inspect_prints_a_suite_that_runs_once_its_questions_are_answered(
    write, tmp_path, gaussian
):
    np.savez(tmp_path / "h.npz", H_re=gaussian(4, 3, 5).real, H_im=gaussian(4, 3, 5).real)
    text = pb.inspect(tmp_path / "h.npz")
    assert "H_re: (4, 3, 5) float64" in text and 'imaginary = "H_im"' in text
    with pytest.raises(pb.InputError, match="convention cannot be '\\?'"):
        pb.run(write("suite.toml", text))
    answered = text.replace("?,?,?", "drop,user,antenna").replace('"?"', '"y=Hx"')
    assert pb.run(write("suite.toml", answered), workers=0).computed == 4 * 4 * 2


def test_user_antennas(tmp_path, gaussian, rng):
    np.save(path := tmp_path / "h.npy", channels := gaussian(3, 4, 8, 2))
    axes = {"file": path, "axes": "user,user_antenna,antenna,drop", "convention": "y=Hx"}
    scenario = ChannelFile(**axes)
    assert scenario.setup().user_antennas == 4
    expected = channels[..., 1].conj().transpose(2, 0, 1)
    np.testing.assert_array_equal(scenario.draw(rng, 1).samples[0], expected)
    (scenario := ChannelFile(**axes, user_antennas=2, normalize=True)).setup()
    energy = (np.abs(scenario.draw(rng, 1).samples[0]) ** 2).sum(axis=(0, 2))
    np.testing.assert_allclose(energy, [2, 2, 2])


def test_quadriga_runs_whole(run, third_party):
    file = {"name": "channel-file", "file": third_party / "quadriga" / "coeff.38.mat"}
    file |= {"axes": "user,user_antenna,antenna,drop", "convention": "y=Hx"}
    found = run({"name": ["bd", "wmmse", "dpc"]}, scenario=file, drops=6).ranking
    assert list(found["label"]) == ["dpc", "wmmse", "bd"] and (found["drops"] == 6).all()
