"""The bench of launching on many hosts, for bench.py."""
import os
import pathlib
import subprocess
import time
from typing import Callable

from release import release_program

Pair = tuple[float, float]
TESTBED = pathlib.Path(__file__).resolve().with_name("testbed.sh")
HOSTS, RUNS = 16, 30


def open_jump_host(name: str) -> str:
    """The ssh command that goes through the last host. That gets a second sshd, which takes any
    number of logins at once: the release cannot launch through a stock one."""
    state, jump = pathlib.Path(f"/run/cachebed-testbed-{name}"), HOSTS + 1
    inside = ["ip", "netns", "exec", f"{name}-{jump}"]
    subprocess.run([*inside, "/usr/sbin/sshd", "-f", state / "sshd_config", "-p", "2222",
                    "-o", "MaxStartups=200"], check=True)
    deadline = time.monotonic() + 30
    while not subprocess.check_output([*inside, "ss", "-Hltn", "sport = 2222"]):
        if time.monotonic() > deadline:
            raise TimeoutError("the jump host's sshd did not start")
        time.sleep(0.05)
    config = pathlib.Path("jump_config").resolve()
    config.write_text(f"Host * !host{jump}\nProxyJump host{jump}:2222\nHost *\n"
                      + (state / "ssh_config").read_text())
    return f"ssh -F {config}"


def milliseconds_a_run(program: str, ssh: str, runs: int) -> float:
    """The runs have ten requests each, so all but a trace of their time is launch."""
    hosts = ",".join(f"host{number}" for number in range(1, HOSTS + 1))
    settings = ["cluster.launcher=ssh", f"cluster.hosts={hosts}", f"cluster.ssh={ssh}",
                "cluster.timeout=60s", "load.requests=10", "load.concurrency=1",
                f"sweep.repeats={runs // 3}", "report.charts=no"]
    start = time.monotonic()
    subprocess.run([program, "run", "--nodes", str(HOSTS), "--scheme", "adc,carp,icp",
                    *(word for setting in settings for word in ("--set", setting))],
                   stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, check=True)
    return 1000 * (time.monotonic() - start) / runs


def bench_lab(program: str, compare: Callable[..., None], have: Callable[..., bool]) -> None:
    if not have("lab", "sshd", "ip"):
        return
    release = os.geteuid() == 0 and release_program(pathlib.Path(program).parents[1])
    if not release:
        print("lab: skipped; it needs root, and the release in this repository's history")
        return
    name = f"b{os.getpid()}"
    environment = {**os.environ, "TESTBED": name}
    subprocess.run([TESTBED, "up", str(HOSTS + 1)], stdout=subprocess.DEVNULL, env=environment,
                   check=True)
    try:
        ssh = open_jump_host(name)
        for each in program, release:
            milliseconds_a_run(each, ssh, 3)  # copies the program
        compare(f"Launch time a run, {RUNS} runs on {HOSTS} hosts behind a jump host, against the "
                "release, ms", lambda: (milliseconds_a_run(program, ssh, RUNS),
                                        milliseconds_a_run(release, ssh, RUNS)), most=0.2)
    finally:
        subprocess.run([TESTBED, "down"], env=environment, check=True)
