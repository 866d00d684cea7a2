"""The part of `make bench` on topologies."""
import json
import os
import pathlib
import subprocess
import sys
import time
from typing import Callable

SHARED = pathlib.Path(__file__).resolve().parents[2] / "shared/topologies"
Pair = tuple[float, float]


def cost(program: str, settings: str) -> tuple[float, float, float]:
    """CPU seconds, real seconds and peak MB of a whole run on sim."""
    words = [word for pair in f"report.charts=no cluster.transport=sim {settings}".split()
             for word in ("--set", pair)]
    start = time.monotonic()
    child = subprocess.Popen([program, "run", *words], stdout=subprocess.DEVNULL,
                             stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    child.returncode = os.waitstatus_to_exitcode(status)
    if child.returncode:
        sys.exit(f"bench: the run with {settings} failed")
    return usage.ru_utime + usage.ru_stime, time.monotonic() - start, usage.ru_maxrss / 1000


def bench_network(program: str, release: str | None, compare: Callable[..., None]) -> None:
    work = "load.requests=500k load.concurrency=64 cache.objects=2k zipf.size=exp(10k) "
    for name in "geant", "readers/Geant2012.graphml":
        if not (SHARED / name).exists():
            print(f"network: {name} skipped, ../shared/topologies is absent")
            continue
        caches = json.loads(subprocess.check_output(
            [program, "list", "--json", SHARED / name]))["caches"]
        for scheme in "adc", "carp":
            def pair() -> Pair:
                flags = f"{work} cluster.scheme={scheme} "
                return (cost(program, f"{flags} network.topology={SHARED / name}")[0],
                        cost(program, f"{flags} cluster.nodes={caches}")[0])
            compare(f"{scheme} on {name} against no topology, CPU s", pair, most=1.5)
    if release:
        compare("No topology, against the last release, CPU s",
                lambda: (cost(program, work)[0], cost(release, work)[0]), most=1)
    _, seconds, peak = cost(program, "network.topology=backbone:5000 cluster.nodes=1000 "
                                     "cluster.scheme=onpath load.requests=1")
    print(f"1,000 caches in 5,000 nodes start in {seconds:.1f} s and {peak:.0f} MB "
          f"(10 s and 1,000 MB: {'met' if seconds <= 10 and peak <= 1000 else 'MISSED'})")
