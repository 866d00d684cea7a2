"""The parts of `make bench` on real logs: the cost of preparing one, and the defaults' accuracy."""
import itertools
import json
import pathlib
import shutil
import subprocess
import sys
import time
from typing import Any

TRACES = pathlib.Path(__file__).resolve().parents[2] / "shared/traces"
LOGS = ["nasa-1995-08-01.clf.zst", "epa-1995.log.gz", "elastic-2015.combined.gz"]
# Not central and soap: they go by response times, which the requests in flight change.
SCHEMES = "none,adc,carp,icp,summary,digest,adc-unlimited,hierarchy,chash,adc-hash"
LIMITS = {"hit_ratio": 0.003, "hops_mean": 0.02}
Run = dict[str, Any]


def runs_of(program: str, *words: str) -> list[Run]:
    done = subprocess.run([program, "run", "--json", "--set", "report.charts=no", "--out", "out",
                           *words], capture_output=True, text=True)
    shutil.rmtree("out", ignore_errors=True)
    if done.returncode:
        sys.exit(done.stderr)
    runs: list[Run] = json.loads(done.stdout)["runs"]
    return runs


def write_log(name: str, millions: int) -> None:
    """The same million requests for 100,000 objects, over and over."""
    block = "".join(f"/{n * n % 100003 + n % 2 * 50000}\n" for n in range(10**6))
    with open(name, "w") as log:
        for _ in range(millions):
            log.write(block)


def preparation_cost(program: str, log: str) -> tuple[float, float]:
    """Seconds and peak MB of a whole run on sim: the larger of the coordinator and its worker."""
    start = time.monotonic()
    child = subprocess.Popen(
        [program, "run", "--trace", log, "--scheme", "none", "--nodes", "1", "--out", "out",
         "--set", "cluster.transport=sim", "--set", "report.charts=no"],
        stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    peak = 0
    while child.poll() is None:  # the system's own peak would count this script's memory too
        for pid in [child.pid, *children_of(child.pid)]:
            peak = max(peak, peak_of(pid))
        time.sleep(0.02)
    shutil.rmtree("out", ignore_errors=True)
    if child.returncode:
        sys.exit(f"bench: the run on {log} failed")
    return time.monotonic() - start, peak / 1000


def children_of(pid: int) -> list[int]:
    return [int(word) for word in read_process(f"{pid}/task/{pid}/children").split()]


def peak_of(pid: int) -> int:
    return int((read_process(f"{pid}/status").partition("VmHWM:")[2] or "0").split()[0])


def read_process(path: str) -> str:
    try:
        return pathlib.Path("/proc", path).read_text()
    except OSError:  # it has just ended
        return ""


def check_defaults(program: str) -> None:
    """Every scheme with default settings on sockets, against one request in flight on sim."""
    if not TRACES.exists():
        print("defaults: skipped, ../shared/traces is absent")
        return
    worst = dict.fromkeys(LIMITS, 0.0)
    chosen, pairs, missed = set(), 0, 0
    for log, unit, share, nodes in itertools.product(
            LOGS, ["objects", "bytes"], [1, 5], [2, 5, 16]):
        words = ["--trace", str(TRACES / log), "--nodes", str(nodes),
                 "--set", f"cache.{unit}={share}%"]
        alone = [*words, "--set", "load.concurrency=1", "--set", "cluster.transport=sim"]
        for ours, exact in zip(runs_of(program, *words, "--scheme", SCHEMES),
                               runs_of(program, *alone, "--scheme", SCHEMES)):
            pairs += 1
            chosen.add(ours["config"]["load.concurrency"])
            for name, limit in LIMITS.items():
                gap = abs(ours["total"][name] - exact["total"][name])
                worst[name] = max(worst[name], gap)
                if gap <= limit:
                    continue
                seeds = [run["total"][name] for run in runs_of(
                    program, *alone, "--scheme", ours["label"], "--set", "sweep.repeats=3")]
                missed += gap > max(seeds) - min(seeds)
                print(f"  {log}, {share}% by {unit}, {nodes} nodes, {ours['label']}: {name} is off "
                      f"by {gap:.4f}; the seeds span {max(seeds) - min(seeds):.4f}", flush=True)
        print(f"  {log}, {share}% by {unit}, {nodes} nodes: done", file=sys.stderr, flush=True)
    print(f"Defaults against one in flight, {pairs} pairs with {sorted(chosen)} in flight: at most "
          f"{100 * worst['hit_ratio']:.2f} points and {worst['hops_mean']:.3f} hops apart "
          f"({'MISSED' if missed else 'met'})", flush=True)
