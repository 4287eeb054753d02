"""What each kind of plugin is shown of users with several antennas."""

import numpy as np
import pytest
from precobench_plugins.precoders.rzf import RZF

import precobench as pb
from precobench.reports.notes import notes
from precobench.testing import check

TWO = {"user_antennas": 2}


def test_any_other_precoder_sees_the_strongest_mode(run, gaussian):
    class Seeing(RZF):
        name = "seeing"

        def design(self, channels, link):
            strongest = np.linalg.svd(truth[0, 0].swapaxes(0, 1))
            heard = np.abs(np.vecdot(strongest.U[..., 0], channels[0].T))
            np.testing.assert_allclose(heard, strongest.S[:, 0])
            return super().design(channels, link)

    truth = gaussian(1, 1, 8, 3, 4)
    results = run(Seeing, {"name": "rzf", "layers": 1}, channels=truth, drops=1)
    first, second = results.trials["sum_rate"]
    assert first == pytest.approx(second)
    assert "simulated" in (said := " ".join(notes(results._suites[0]))) and ": seeing." in said


@pytest.mark.parametrize("csi", ["trained", {"name": "omp", "pilots": 16}])
def test_a_combiner_knows_only_what_its_user_heard(run, csi):
    """With pilots far below the noise, it cannot tell the live antenna from the dead one."""

    class Listening(pb.ChannelPrecoder):
        name = "listening"

        def design(self, channels, link):
            return pb.Beams(channels, diagnostics={"heard": np.abs(channels).mean()})

    live, heard = np.zeros((1, 400, 16, 1, 2), dtype=complex), []
    for antenna in (0, 1):
        channels = live.copy()
        channels[..., antenna] = 1e-6j
        with pytest.warns(UserWarning, match="no real link"):
            results = run(
                {"name": "listening", "csi": csi}, plugins=[Listening], channels=channels, drops=1
            )
        heard.append(results.trials["diagnostics.heard"][0])
    assert heard[0] == pytest.approx(heard[1], rel=1e-3)


def test_every_kind_of_precoder_can_take_matrices(run):
    class Statistical(pb.StatisticalPrecoder):
        name, multi_antenna = "statistical", True

        def design(self, csi, link):
            return csi.factors[..., : link.user_antennas].swapaxes(0, 1)

    class Trained(pb.TrainedPrecoder):
        name, multi_antenna = "trained", True

        def design_pilots(self, csi, link):
            return np.eye(link.antennas)

        def design(self, training, link):
            return training.received

    class Signs(pb.FeedbackPrecoder):
        name, multi_antenna = "signs", True
        design_pilots = Trained.design_pilots

        def encode(self, received, user, link):
            return received.view(float).reshape(len(received), -1) > 0

        def design(self, bits, link):
            return (bits - 0.5).view(complex).reshape(len(bits), 3, 16, -1).swapaxes(1, 2)

    results = run(Statistical, Trained, Signs, scenario={"user_antennas": [1, 2]})
    rates = results.ranking.pivot(index="label", columns="user_antennas", values="mean")
    assert not results.failed and (rates[2] > rates[1]).all()
    assert set(results.trials.query("label == 'signs'")["feedback_bits"]) == {32, 64}


@pytest.mark.parametrize("name", ["rayleigh", "sparse-ula", "multipath", "local-scattering"])
def test_each_antenna_of_a_user_has_the_believed_covariance(estimates, name):
    channels, found = estimates(
        {"name": "statistics"}, name, antennas=6, users=2, blocks=8000, **TWO
    )
    measured = np.einsum("bnkm,bpkm->mknp", channels, channels.conj()) / len(channels)
    np.testing.assert_allclose(measured, [found.csi.covariances] * 2, atol=0.012)


def test_a_path_arrives_from_its_angle():
    paths = pb.Paths(
        array=pb.ULA(4), sines=[[0.2]], powers=[[1]], user_array=pb.ULA(3), arrival_sines=[[0.5]]
    )
    heard = pb.Drop.from_paths(paths).joint_factors[0, ..., 0].conj().T @ pb.ULA(4).steering(0.2)
    np.testing.assert_allclose(heard[:, 0], [1, -1j, -1], atol=1e-12)


def test_a_scenario_that_ignores_the_parameter_fails_and_one_that_owns_it_runs(run):
    class Ignoring(pb.Scenario):
        name = "ignoring"

        def draw(self, rng, index):
            return pb.Drop.from_samples(np.ones((1, self.antennas, self.users)))

    class Owning(Ignoring):
        name = "owning"
        user_antennas: int = 4

    scenario = {"name": ["ignoring", "owning"], **TWO}
    problems = run("mrt", scenario=scenario, plugins=[Ignoring, Owning]).problems
    assert list(problems["scenario"]) == ["ignoring"] and "with 1" in problems["message"][0]


def test_static_matrices_are_noticed(run, gaussian):
    channels = gaussian(2, 1, 8, 2, 2) + np.zeros((6, 1, 1, 1))
    assert "barely change" in run("slnr", channels=channels, drops=2).ranking["note"][0]


@pytest.mark.parametrize(
    "slip",
    [
        lambda h: h.swapaxes(2, 3),
        lambda h: h.swapaxes(2, 3).reshape(h.shape),
        lambda h: np.linalg.svd(np.moveaxis(h, 3, 1), full_matrices=False).U.transpose(0, 2, 3, 1),
    ],
)
def test_check_catches_swapped_axes(slip):
    class Swapped(pb.ChannelPrecoder):
        name, multi_antenna = "swapped", True

        def design(self, channels, link):
            return slip(channels)

    failed = [each.message for each in check(Swapped) if each.status == "failed"]
    assert "swapped" in failed[0].lower()
