"""The part of `make bench` on topologies."""
import json
import pathlib
import subprocess
from typing import Callable

from cost import Cost, cost_of_run

SHARED = pathlib.Path(__file__).resolve().parents[2] / "shared/topologies"
Pair = tuple[float, float]


def cost(program: str, settings: str) -> Cost:
    return cost_of_run(program, f"report.charts=no cluster.transport=sim {settings}")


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
                return (cost(program, f"{flags} network.topology={SHARED / name}").cpu,
                        cost(program, f"{flags} cluster.nodes={caches}").cpu)
            compare(f"{scheme} on {name} against no topology, CPU s", pair, most=1.5)
    if release:
        compare("No topology, against the last release, CPU s",
                lambda: (cost(program, work).cpu, cost(release, work).cpu), most=1)
    _, seconds, peak = cost(program, "network.topology=backbone:5000 cluster.nodes=1000 "
                                     "cluster.scheme=onpath load.requests=1")
    print(f"1,000 caches in 5,000 nodes start in {seconds:.1f} s and {peak:.0f} MB "
          f"(10 s and 1,000 MB: {'met' if seconds <= 10 and peak <= 1000 else 'MISSED'})")
