"""Real processes: they are killed, hung and interrupted here."""

import os
import shutil
import signal
import subprocess
import sys
import time
from contextlib import suppress

import numpy as np
import psutil
import pytest

import precobench as pb

SCORES = ["label", "drop", "status", "sum_rate", "min_rate", "radiated_power"]


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def saved(folder):
    try:
        return len(pb.load(folder).trials)
    except pb.InputError:
        return 0


def test_results_are_identical_for_any_number_of_workers(run, plugin, write):
    write(
        "helper.py", "def shake(beams, rng):\n    return beams + rng.standard_normal(beams.shape)"
    )
    file = plugin("mine", "return helper.shake(beams, link.rng)", "import helper")
    scale = 2

    class Notebook(pb.ChannelPrecoder):
        name = "notebook"

        def design(self, channels, link):
            from threadpoolctl import threadpool_info

            threads = max(pool["num_threads"] for pool in threadpool_info())
            return pb.Beams(channels**scale, diagnostics={"threads": threads})

    options = {"plugins": [file], "drops": 8, "top": {"metrics": ["ber"]}}
    trials = [run("bs-sbf-gibbs", "zfbf", Notebook, workers=n, **options).trials for n in (0, 1, 2)]
    assert set(trials[0]["status"]) == {"ok"} and trials[2]["diagnostics.threads"].max() == 1
    assert all(each[[*SCORES, "ber"]].equals(trials[0][[*SCORES, "ber"]]) for each in trials)


@pytest.mark.slow
def test_a_plugin_that_hangs_or_dies_fails_alone(run, plugin, rates):
    files = [
        plugin("hangs", "if link.seed[1] == 1:\n    sum(range(10**15))\nreturn beams"),
        plugin("dies", "os._exit(7)"),
    ]
    results = run("dft-slnr", plugins=files, drops=6, workers=1, timeout=1.5)
    np.testing.assert_array_equal(
        rates(results, "dft-slnr"), rates(run("dft-slnr", drops=6), "dft-slnr")
    )
    hang, death, given_up = results.problems.itertuples()
    assert (hang.count, hang.message) == (
        1,
        "timed out after 1.5 s",
    ) and "hangs.py" in hang.traceback
    assert death.count == 4 and "EXIT(7)" in death.message
    assert given_up.count == 2 and "not tried" in given_up.message


def test_a_worker_killed_from_outside_costs_nothing(run, plugin, tmp_path):
    once = f"if link.seed[1] == 2 and not os.path.exists(m := {str(tmp_path / 'killed')!r}):\n"
    file = plugin("mine", once + "    open(m, 'w'); os.kill(os.getpid(), 9)\nreturn beams")
    broken = run("slnr", plugins=[file], drops=6, workers=1)
    assert (tmp_path / "killed").exists() and not broken.failed
    assert broken.trials[SCORES].equals(run("slnr", plugins=[file], drops=6).trials[SCORES])


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_the_same_command_goes_on_after_an_interruption(plugin, write, tmp_path, stop):
    gate, out = tmp_path / "gate", tmp_path / "out"
    waits = f"while link.seed[1] >= 20 and not os.path.exists({str(gate)!r}):\n    time.sleep(0.05)"
    file = plugin("mine", f"{waits}\nreturn beams + link.rng.random()")
    suite = write(
        "suite.toml", "drops = 40\n[scenario]\nname = 'multipath'\n[[precoder]]\nname = 'zfbf'"
    )
    process = subprocess.Popen(
        [sys.executable, "-m", "precobench", "run", suite, "--plugin", file, "--out", out],
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    )
    try:
        wait_for(lambda: saved(out))
        children = psutil.Process(process.pid).children()
        (os.killpg if stop == signal.SIGINT else os.kill)(process.pid, stop)
        _, errors = process.communicate(timeout=60)
        wait_for(lambda: not any(c.is_running() and c.status() != "zombie" for c in children), 30)
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
    if stop == signal.SIGINT:
        assert process.returncode == 130 and "same command" in errors and "Traceback" not in errors
    kept = saved(out)
    assert "unfinished" in pb.load(out).ranking["note"][0]

    gate.touch()
    resumed = pb.run(suite, plugins=[file], out=out, workers=0, report=False)
    assert resumed.computed == 80 - kept
    assert resumed.trials[SCORES].equals(pb.run(suite, plugins=[file], workers=0).trials[SCORES])


@pytest.mark.slow
def test_a_dask_cluster_needs_no_shared_disk_and_survives_a_lost_worker(
    run, plugin, write, tmp_path
):
    distributed = pytest.importorskip("distributed")
    marker = tmp_path / "killed"
    kill = (
        f"if link.seed[1] == 9 and not os.path.exists({str(marker)!r}):\n"
        f"    open({str(marker)!r}, 'w'); os.kill(os.getppid(), 9); time.sleep(60)\n"
    )

    def inputs():
        write("home/helper.py", "SHIFT = 0.1")
        table = "".join(f"{n % 5},{7 * n - 60},{-n}\n" for n in range(15))
        paths = write("home/paths.csv", f"user,azimuth_deg,power_db\n{table}")
        file = plugin("mine", kill + "import helper\nreturn beams + helper.SHIFT", folder="home")
        scenario = {"name": "path-list", "file": paths, "antennas": 16, "users": 3}
        return {"scenario": scenario, "plugins": [file], "drops": 24}

    class Vanish(distributed.SchedulerPlugin):
        """Once the job is sent, this machine's files are gone, as they are on a real cluster."""

        def update_graph(self, *args, **kwargs):
            shutil.rmtree(tmp_path / "home", ignore_errors=True)

    quiet = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **quiet) as cluster:
        cluster.scheduler.add_plugin(Vanish())
        remote = run("slnr", "zfbf", workers=None, scheduler=cluster.scheduler_address, **inputs())
    assert marker.exists() and not (tmp_path / "home").exists() and not remote.failed
    assert remote.trials[SCORES].equals(run("slnr", "zfbf", **inputs()).trials[SCORES])


@pytest.mark.parametrize(("method", "workers"), [(None, 1), ("spawn", 1), ("spawn", 0)])
def test_a_plugin_may_have_a_process_pool(run, plugin, write, method, workers):
    write("helper.py", "SHIFT = 1")
    top = "import multiprocessing, helper\ndef shift(x): return x + helper.SHIFT"
    body = f"with multiprocessing.get_context({method!r}).Pool(1) as pool:\n"
    body += "    return pool.map_async(shift, [beams]).get(60)[0]"
    assert not run(plugins=[plugin("mine", body, top)], drops=1, workers=workers).failed


def is_gone(pid):
    with suppress(psutil.NoSuchProcess):
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    return True


def stuck_with_a_child(plugin, note):
    body = "child = multiprocessing.Process(target=time.sleep, args=(300,)); child.start()\n"
    body += f"open({str(note)!r}, 'w').write(f'{{os.getpid()}} {{child.pid}}')\nsum(range(10**15))"
    return plugin("stuck", body, "import multiprocessing")


@pytest.mark.parametrize("stop", [signal.SIGTERM, signal.SIGKILL])
def test_a_worker_in_compiled_code_ends_with_its_command(plugin, write, tmp_path, stop):
    file = stuck_with_a_child(plugin, note := tmp_path / "pids")
    suite = write("suite.toml", "[scenario]\nname = 'multipath'")
    words = [sys.executable, "-m", "precobench", "run", suite, "--plugin", file, "--workers", "1"]
    with subprocess.Popen(words, cwd=tmp_path, stderr=subprocess.DEVNULL) as command:
        wait_for(lambda: note.exists() and note.read_text())
        command.send_signal(stop)
    wait_for(lambda: all(is_gone(int(pid)) for pid in note.read_text().split()), 20)


def test_a_timeout_ends_a_plugins_own_processes_too(run, plugin, tmp_path):
    file = stuck_with_a_child(plugin, note := tmp_path / "pids")
    assert "timed out" in run(plugins=[file], drops=1, workers=1, timeout=1).problems["message"][0]
    wait_for(lambda: all(is_gone(int(pid)) for pid in note.read_text().split()), 20)


def test_the_commands_workers_see_what_a_plugin_set_up_in_it(plugin, write, tmp_path):
    path = plugin(
        "mine", "assert os.environ['MINE'] and os.environ['OMP_NUM_THREADS'] == '1'\nreturn beams"
    )
    path.write_text(f"{path.read_text()}Mine.__init__ = lambda self: os.environ.update(MINE='1')")
    suite = write("a.toml", "drops = 2\n[scenario]\nname = 'multipath'")
    words = [sys.executable, "-m", "precobench", "run", suite, "--plugin", path]
    done = subprocess.run(words, cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, ""), done.stdout
    assert len(list(tmp_path.glob("results/a/figures/*.pdf"))) == 4
