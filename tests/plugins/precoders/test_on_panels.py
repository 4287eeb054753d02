import numpy as np
import pytest

import precobench as pb
from precobench_plugins.precoders.bs_sbf.grid import angle_grid
from precobench_plugins.precoders.bs_sbf_baselines.tsbf.covariance import downlink_factors
from precobench_plugins.precoders.common.dft import dft_beams, dft_powers

PANEL = pb.Panel(4, 6, 2)
SMALL = {"name": "tr38901", "rows": 2, "columns": 4, "users": 3}


def wave(across, down, state=(1, 0), ratio=1.0):
    _, c, r = np.indices((1, 6, 4)).reshape(3, -1)
    return np.kron(state, np.exp(-1j * np.pi * ratio * (c * across + r * down))) / 24**0.5


@pytest.mark.parametrize("panel", [PANEL, pb.Panel(5, 1), pb.Panel(1, 3, 2)])
@pytest.mark.parametrize("oversampling", [1, 3])
def test_the_powers_are_those_of_the_beams(gaussian, panel, oversampling):
    factors = gaussian(2, panel.antennas, 3)
    powers = dft_powers(factors, oversampling, panel)
    beams = dft_beams(panel.antennas, np.arange(powers.shape[1]), oversampling, panel)
    np.testing.assert_allclose(powers, (abs(beams.conj().T @ factors) ** 2).sum(axis=-1))
    frame = beams @ beams.conj().T * panel.antennas / powers.shape[1]
    np.testing.assert_allclose(frame, np.eye(panel.antennas), atol=1e-12)


def test_the_grid_shifts_along_both_sides_until_each_wave_is_one_beam():
    waves = [wave((1 + 3 / 8) / 3, (2 + 5 / 8) / 2), wave((4 + 3 / 8) / 3, 5 / 16, (0, 1))]
    grid = angle_grid(pb.Statistics.from_factors(np.array(waves)[..., None]), PANEL)
    np.testing.assert_allclose(grid.powers.max(axis=1), 1)
    np.testing.assert_allclose(grid.steering[:, grid.powers.argmax(axis=1)].T, waves, atol=1e-12)


def test_tsbf_carries_a_polarised_wave_from_the_uplink_to_the_downlink():
    direction = (0.52, -0.33, np.array([1, 1j]) / 2**0.5)
    heard = wave(*direction, ratio=0.8)[None, :, None]
    uplink = pb.UplinkSamples(factors=heard, blocks=100, noise_power=0.0, carrier_ratio=0.8)
    (found,) = downlink_factors(uplink, PANEL)
    assert np.linalg.norm(wave(*direction).conj() @ found) ** 2 == pytest.approx(1, abs=0.05)
    assert np.linalg.norm(heard[0, :, 0].conj() @ found) ** 2 < 0.75


def test_grid_precoders_run_and_what_assumes_a_linear_array_skips(run):
    linear = [{"name": "zf", "csi": name} for name in ("omp", "known-paths")]
    trials = run("bs-sbf-fs", "dft-slnr", "jsdm", "tsbf", *linear, scenario=SMALL, drops=1).trials
    assert list(trials["status"]) == ["ok"] * 4 + ["skipped"] * 2
    assert (trials["sum_rate"][:4] > 2).all()
    estimated = run("slnr", scenario=SMALL, drops=1, top={"uplink": {"estimator": "pilots"}}).trials
    assert all("linear array" in each for each in [*trials["message"][4:], *estimated["message"]])


def test_a_path_list_on_one_row_is_the_linear_array_and_more_rows_see_elevation(run, rates, write):
    rows = ["0,20,80,0", "0,-5,95,-3", "1,20,100,0", "1,-40,90,-6"]
    path = write("paths.csv", "\n".join(["user,azimuth_deg,zenith_deg,power_db", *rows]))

    def rate(**table):
        scenario = {"name": "path-list", "file": path, "users": 2, "boresight_deg": 10} | table
        return rates(run("slnr", "dft-slnr", scenario=scenario, drops=1), "slnr")[0]

    assert rate(rows=1, antennas=4) == pytest.approx(rate(antennas=4), rel=1e-9)
    assert rate(rows=8, columns=4) > rate(antennas=32) + 1
    assert rate(rows=2, polarizations=2, user_antennas=2, element="directional") > 0
    with pytest.raises(pb.InputError, match="3 × 21 × 1 = 63"):
        rate(rows=3)
