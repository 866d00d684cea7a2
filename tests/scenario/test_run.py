"""`cachebed run` as a user meets it: results, bad input, and things that go wrong."""
import csv
import json
import os
import pathlib
import pty
import signal
import socket
import subprocess

import pytest
from harness import (BIN, ENDLESS, FIVE, ROOT, Running, alive, cachebed, command, counts, refused,
                     run, sets, total, wait_for, write)
from peers import free_port

SMALL = sets("load.requests=3000 zipf.objects=2000 cache.objects=100")
BUSY = sets("load.requests=3M report.paths=yes")


def read_csv(path):
    with open(path, newline="") as file:
        return list(csv.DictReader(file))


def test_a_comparison_prints_its_table_and_writes_its_files():
    done = cachebed("run", "--scheme", ",".join(FIVE), sets("load.requests=12k"), "--out", "out")
    runs = json.loads(pathlib.Path("out/results.json").read_text())["runs"]
    for one, row in zip(runs, read_csv("out/results.csv"), strict=True):
        line = next(x for x in done.stdout.splitlines() if x.startswith(one["label"] + " "))
        assert f"{100 * one['total']['hit_ratio']:.1f}%" in line
        assert int(row["misses"]) == one["total"]["misses"] and row["false_misses"] == ""
        assert one["total"]["false_misses"] is None
        assert [window["requests"] for window in one["timeline"]] == [5000, 5000, 2000]
        assert (one["total"]["overhead_bytes"] > 0) == (one["label"] in ("icp", "summary"))
    assert len(read_csv("out/timeline.csv")) == 15
    assert "\r" not in done.stderr


def test_figures_of_a_case_worked_by_hand():
    write("t.txt", "1 a 100\n2 b 300\n3 a 100\n4 a 100\n5 b 300\n6 c 100\n")
    (one,) = run("--trace", "t.txt", "--scheme", "icp", "--nodes", 2, "--out", "out",
                 sets("load.assign=round-robin load.concurrency=1 report.paths=yes"))
    whole = one["total"]
    assert counts(whole) == dict(requests=6, local_hits=1, remote_hits=2, misses=3, errors=0,
                                 hops={"2": 1, "4": 5})
    assert (whole["byte_hit_ratio"], whole["hit_ceiling"]) == (0.5, 0.5)
    assert (whole["overhead_messages"], whole["overhead_bytes"]) == (10, 5 * (26 + 22))
    assert [node["forwarded"] for node in one["nodes"]] == [
        {"node2": 1, "origin": 1}, {"node1": 1, "origin": 2}]
    paths = pathlib.Path("out/runs/1-icp/paths.tsv").read_text().splitlines()
    assert paths[4].split("\t")[:5] == ["4", "a", "node2", "remote_hit", "4"]
    assert paths[4].endswith("client > node2(icp hit) > node1(hit) > node2(stored) > client")


def test_the_saved_settings_repeat_the_experiment():
    write("odd, name #1;/t [x].log", cachebed("gen", sets("load.requests=2000")).stdout)
    first = run("--trace", "odd, name #1;/t [x].log", "--scheme", "adc,carp,adc-hash", "--out", "a",
                sets("load.concurrency=1 load.seed=7 cache.objects=3% node2.cache.bytes=90kB"))
    os.chdir("a")
    again = run("settings.ini") + run("runs/2-carp/settings.ini")
    for old, new in zip(first + first[1:2], again, strict=True):
        assert (old["config"], counts(old["total"])) == (new["config"], counts(new["total"]))
    assert first[0]["config"]["node2.cache.bytes"] == 90000


def test_each_node_can_have_its_own_settings():
    (one,) = run("--scheme", "carp", "--nodes", 3, sets(
        "load.requests=20k zipf.alpha=0 cache.objects=50 node2.cache.bytes=80KiB "
        "node3.proxy.weight=2 node3.cache.policy=fifo"))
    assert [node["cached_objects"] for node in one["nodes"]] == [50, 10, 50]
    shares = [node["origin_fetches"] / one["total"]["misses"] for node in one["nodes"]]
    assert shares == pytest.approx([0.25, 0.25, 0.5], abs=0.05)


def test_passes_are_phases_and_a_warm_up_is_left_out():
    flags = ["--scheme", "icp", sets("load.requests=1000 load.passes=2 load.concurrency=1")]
    (one,) = run(*flags)
    assert [(p["name"], p["requests"]) for p in one["phases"]] == [("pass1", 1000), ("pass2", 1000)]
    assert one["phases"][1]["misses"] == 0
    (warm,) = run(*flags, sets("load.warmup=50%"))
    assert counts(warm["total"]) == counts(one["phases"][1])
    assert warm["total"]["overhead_messages"] == 8 * warm["total"]["remote_hits"]
    assert warm["total"]["hit_ceiling"] == 1


@pytest.mark.parametrize("mode, expected", [
    ("round-robin", [3, 3]), ("client", [4, 2]), ("file", [5, 1])])
def test_requests_enter_where_they_are_assigned(mode, expected):
    write("1.csv", "time,client,url\n1,x,/a\n2,x,/b\n4,y,/c\n5,z,/d\n6,y,/e\n")
    write("2.csv", "time,client,url\n3,x,/f\n")
    (one,) = run("--trace", "?.csv", "--nodes", 2, sets(load__assign=mode))
    assert [node["requests"] for node in one["nodes"]] == expected


def test_bodies_really_travel():
    flags = ["--scheme", "adc,carp,icp", sets("load.requests=1500 zipf.objects=200 "
                                              "zipf.size=exp(100KiB) load.bodies=yes")]
    for one in run(*flags):
        assert one["others"][1]["link_bytes_received"] > one["total"]["bytes"]


def test_stdin_serves_every_scheme():
    runs = run("--trace", "-", "--scheme", "none,carp", input="/a\n/b\n/a\n")
    assert [one["total"]["requests"] for one in runs] == [3, 3]


def test_a_window_that_swallows_the_workload_is_warned_of():
    flags = ["run", "--dry-run", sets("load.requests=100")]
    assert "lower load.concurrency" in cachebed(*flags, sets("load.concurrency=64")).stderr
    assert not cachebed(*flags, sets("load.concurrency=2")).stderr


def test_icp_loses_nothing_to_small_buffers():
    (one,) = run("--scheme", "icp",
                 sets("load.requests=20k load.concurrency=4096 icp.buffer=16KiB"))
    assert one["total"]["icp_timeouts"] == 0
    assert sum(node["icp_waits"] for node in one["nodes"]) > 0
    assert one["total"]["overhead_messages"] == 8 * (20000 - one["total"]["local_hits"])


def test_several_generators_share_one_workload():
    flags = ["--scheme", "carp", sets("load.requests=40k zipf.objects=20k cache.objects=1k")]
    (alone,), (three,) = run(*flags), run(*flags, sets("load.generators=3"))
    assert [n["requests"] for n in alone["nodes"]] == [n["requests"] for n in three["nodes"]]
    assert three["total"]["hit_ratio"] == pytest.approx(alone["total"]["hit_ratio"], abs=0.01)
    assert [other["attempts"] for other in three["others"][1:]] == [13334, 13333, 13333]


@pytest.mark.parametrize("words, message", [
    (sets("cache.objetcs=5"), "did you mean cache.objects?"),
    (sets("cluster.nodes=0"), "cluster.nodes: '0' is out of range"),
    (sets("summary.threshold=2"), "summary.threshold: '2' is out of range"),
    (sets("origin.think=20"), "time with its unit"),
    (["--scheme", "crap"], "it takes none, adc, carp"),
    (["--shceme", "adc"], "did you mean --scheme?"),
    (sets("cache.policy=fifo"), "no run would use cache.policy"),
    (sets("carp.reply=relay"), "it needs cluster.scheme = carp"),
    (sets("icp.port=1"), "runs alone, or else cluster.scheme = icp"),
    (sets("network.delay=1ms"), "it needs network.sites"),
    (sets("node9.cache.objects=1"), "there is no node9"),
    (sets("node1.load.seed=1"), "cannot be set for one node"),
    (sets("cache.objects=1 cache.bytes=1"), "exclude each other"),
    (sets("load.seed=1") + ["--sweep", "load.seed=2,3"], "load.seed is also set"),
    (sets("load.assign=file"), "needs trace files"),
    (sets("cluster.launcher=ssh"), "needs cluster.hosts"),
    (sets("cluster.launcher=ssh cluster.hosts=-oProxyCommand=x"), "is not HOST"),
    (sets("cluster.launcher=ssh cluster.hosts=a;b"), "is not HOST"),
    (sets(faults__schedule="kill node6 at 1"), "there is no node6"),
    (sets(faults__schedule="kill node1 at 1, pause node1 at 2"), "it has been killed"),
    (sets(faults__schedule="kill node1 at 9M"), "the workload ends before that"),
    (sets("classes.by=type classes.goal=1:2"), "classes.goal has 2 numbers"),
    (["--trace", "absent.log"], "absent.log: no such trace file"),
    (["--trace", "empty.log"], "empty.log: the trace is empty"),
    (["--trace", "urls.log"] + sets("zipf.alpha=1"), "no run would use zipf.alpha"),
    (["--trace", "urls.log"] + sets("trace.columns=url:1"), "no run would use trace.columns"),
    (["--trace", "urls.log"] + sets("load.assign=client"), "names no clients"),
    (["--trace", "urls.log"] + sets("cache.bytes=1MB"), "the workload has no sizes"),
    (sets("load.model=polymix polymix.scale=0.1% load.nominal_rate=5"), "times of its own"),
    (["bad.ini"], "bad.ini:3: unknown setting 'cache.objekts'"),
    (["torn.ini"], "torn.ini:2: expected [section]"),
    (["twice.ini"], "twice.ini:3: load.seed is also set by twice.ini:2"),
])
def test_bad_input_is_refused_before_anything_starts(words, message):
    write("empty.log", "")
    write("urls.log", "/a\n")
    write("bad.ini", "[cache]\n\nobjekts = 5\n")
    write("torn.ini", "; x\n[cache\nobjects = 5\n")
    write("twice.ini", "[load]\nseed = 1\nseed = 2\n")
    assert message in refused("run", *words)
    assert not os.path.exists("results")


def test_a_file_setting_that_flags_made_unused_gets_a_note():
    write("e.ini", "[cluster]\nscheme = adc\n[adc]\nsingle = 5k\n[cache]\nbytes = 1MB\n")
    done = cachebed("run", "e.ini", "--scheme", "none", SMALL)
    assert "e.ini:4: adc.single is not used" in done.stderr
    assert "e.ini:6: cache.bytes is not used: cache.objects takes its place" in done.stderr


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "latin-1"])
def test_an_experiment_file_may_be_saved_any_way(encoding):
    write("sub/café.log", "/a\n/a\n")
    text = ('# café\r\n[ Load ]\r\n  Trace = "café.log" ; beside me\r\n'
            '[CLUSTER]\r\nScheme\xa0:\xa0NONE')
    write("sub/e.ini", text.encode(encoding))
    assert total("sub/e.ini", "--nodes", 1, sets("load.concurrency=1"))["local_hits"] == 1


def test_a_result_is_never_overwritten():
    run(SMALL, "--out", "out")
    before = pathlib.Path("out/results.json").read_bytes()
    assert "never overwritten" in refused("run", SMALL, "--out", "out")
    assert pathlib.Path("out/results.json").read_bytes() == before


def test_two_runs_at_once_do_not_disturb_each_other():
    flags = ["--scheme", "adc,icp", sets("load.requests=4000 load.concurrency=1")]
    with Running(*flags) as first, Running(*flags) as second:
        results = [first.finish(0), second.finish(0), run(*flags)]
    assert len({json.dumps([counts(one["total"]) for one in runs]) for runs in results}) == 1


def test_nothing_outlives_a_killed_coordinator_even_when_paused():
    with Running(sets(ENDLESS, faults__schedule="pause node1 at 0")) as running:
        pids = running.pids()
        running.process.kill()
        wait_for(lambda: not any(map(alive, pids.values())), seconds=5)


@pytest.mark.parametrize("name, how, cause", [
    ("node3", signal.SIGKILL, "ended by signal 9"),
    ("origin", signal.SIGKILL, "ended by signal 9"),
    ("loadgen1", signal.SIGKILL, "ended by signal 9"),
    ("node2", signal.SIGSTOP, "no answer within cluster.timeout")])
def test_a_child_that_dies_or_hangs_fails_the_run_by_name(name, how, cause):
    with Running(BUSY, sets("cluster.timeout=2s")) as running:
        pids = running.pids()
        running.await_load()
        os.kill(pids[name], how)
        (one,) = running.finish(1)
    assert one["status"] == "failed" and f"{name} on localhost: {cause}" in one["error"]
    assert name == "loadgen1" or one["total"]["requests"] > 0
    assert one["total"]["hit_ceiling"] is None
    assert not any(map(alive, pids.values()))


def test_a_childs_last_words_are_shown_and_the_other_runs_go_on():
    port = free_port(count=2)  # the origin takes the second
    with socket.create_server(("127.0.0.1", port)):
        with Running(SMALL, "--nodes", 1, "--sweep", f"cluster.port={port},0") as running:
            first, second = running.finish(1)
    assert f"TCP port {port}: Address already in use" in first["error"]
    assert second["status"] == "ok" and "1 of 2 runs did not finish" in running.errors


@pytest.mark.parametrize("transport", ["link", "sim"])
def test_ctrl_c_keeps_the_finished_runs_and_marks_the_rest(transport):
    flags = sets("report.paths=yes cluster.timeout=500s" + " sim.jobs=1" * (transport == "sim"),
                 cluster__transport=transport)
    with Running(flags, "--sweep", "load.requests=100,3M,200") as running:
        running.await_load(2)
        running.process.send_signal(signal.SIGINT)
        runs = running.finish(1)
    assert [one["status"] for one in runs] == ["ok", "interrupted", "interrupted"]
    assert runs[1]["total"]["requests"] > 0 and runs[2]["total"]["hit_ratio"] is None


def test_a_terminal_gets_a_progress_bar():
    ours, theirs = pty.openpty()
    subprocess.run(command("run", sets("load.requests=600 load.rate=1k")), stderr=theirs,
                   stdout=subprocess.DEVNULL, check=True, timeout=60)
    shown = os.read(ours, 65536).decode()
    os.close(ours)
    os.close(theirs)
    assert "[#" in shown and "/s" in shown and " left" in shown


def test_a_connection_without_the_token_is_closed_and_counted():
    with Running(BUSY, "--nodes", 1) as running:
        pid = running.pids(processes=3)["node1"]
        running.await_load()
        listening = subprocess.check_output(["ss", "-Hltnp"], text=True).splitlines()
        address = next(line.split()[3] for line in listening if f"pid={pid}," in line)
        assert address.startswith("127.0.0.1:")
        for hello in b"GET / HTTP/1.0\r\n\r\n", b"\x28\0\0\0\x01\x01\x02\0" + b"0" * 32:
            with socket.create_connection(("127.0.0.1", address.split(":")[1]), 30) as stranger:
                stranger.sendall(hello)
                assert stranger.recv(1) == b""
        running.process.terminate()
        (one,) = running.finish(1)
    assert one["nodes"][0]["strangers"] == 2 and one["total"]["errors"] == 0


@pytest.mark.parametrize("program", ["", "-proxyd", "-loadgen", "-origin"])
def test_every_program_has_help_and_a_version(program):
    path = BIN / f"cachebed{program}"
    assert "Usage:" in subprocess.check_output([path, "--help"], text=True)
    assert subprocess.check_output([path, "--version"], text=True).startswith(path.name + " 0.")


def test_the_reference_page_is_current():
    assert cachebed("list", "--markdown").stdout == (ROOT / "docs/settings.md").read_text()
