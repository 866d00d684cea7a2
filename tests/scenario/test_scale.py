"""Large clusters under a cap on memory, the plans that cannot fit, and Ctrl-C in long stages."""
import json
import os
import pathlib
import signal
import subprocess

import pytest
from harness import NO_CHARTS, SCHEMES, Running, assert_sound, command, refused, sets, wait_for

SIM = "cluster.transport=sim "


def capped(megabytes, *words):
    return subprocess.run(["prlimit", f"--as={megabytes * 10**6}", *command("run", *words)],
                          capture_output=True, text=True, timeout=300)


@pytest.mark.plain
@pytest.mark.parametrize("scheme, nodes", [(name, 1000) for name in SCHEMES] + [("chash", 4096)])
def test_a_large_cluster_fits_in_sim(scheme, nodes):
    done = capped(1000, "--json", NO_CHARTS, "--scheme", scheme, "--nodes", nodes,
                  sets(SIM + "load.requests=1k"))
    assert done.returncode == 0, done.stderr
    (one,) = json.loads(done.stdout)["runs"]
    assert_sound(one)
    assert len(one["nodes"]) == nodes


@pytest.mark.plain
def test_a_plan_beyond_the_address_space_is_refused_with_its_estimate():
    """A proxy has a byte and a bit for each of its 16M bits, and each filter is published once."""
    done = capped(2000, "--dry-run", "--scheme", "summary", "--nodes", 1000,
                  sets(SIM + "load.requests=1k cache.objects=1M"))
    assert done.returncode == 2
    assert "at least 20.0 GB" in done.stderr and "2.00 GB (ulimit -v)" in done.stderr


def test_a_plan_beyond_the_memory_is_refused_before_anything_is_written():
    said = refused("run", "--nodes", 300, sets("load.requests=1k cluster.memory=100MB"))
    assert "has 100 MB (cluster.memory)" in said and "cluster.transport = sim" in said
    assert not list(pathlib.Path().iterdir())


def has_run_for_a_while(pid):
    return int(pathlib.Path(f"/proc/{pid}/stat").read_text().split()[13]) > 30


@pytest.mark.parametrize("settings", ["network.topology=backbone:30000 cluster.nodes=4000",
                                      "load.requests=100G"])
def test_ctrl_c_ends_the_planning_and_leaves_nothing(settings):
    with Running(sets(SIM + settings)) as running:
        wait_for(lambda: has_run_for_a_while(running.process.pid))
        running.process.send_signal(signal.SIGINT)
        assert running.process.wait(30) == 1
        assert running.process.stderr.read().endswith("cachebed: interrupted\n")
    assert not list(pathlib.Path().iterdir())


def test_ctrl_c_takes_back_a_trace_that_is_still_being_piped():
    with subprocess.Popen(command("run", "--trace", "-"), stdin=subprocess.PIPE) as process:
        wait_for(lambda: list(pathlib.Path().glob("results/*/piped-trace-1")))
        process.send_signal(signal.SIGINT)
        assert process.wait(30) == 1
    assert not list(pathlib.Path().iterdir())


def test_ctrl_c_does_not_wait_for_a_sim_run_that_cannot_answer():
    with Running(sets(SIM + "load.requests=1M report.paths=yes")) as running:
        running.await_load()
        pid = running.process.pid
        (worker,) = pathlib.Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
        os.kill(int(worker), signal.SIGSTOP)
        running.process.send_signal(signal.SIGINT)
        assert [one["status"] for one in running.finish(1)] == ["interrupted"]
