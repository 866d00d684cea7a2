#!/usr/bin/env python3
"""`make bench`: speeds as ratios to a peer in the same run. Each is a median of three."""
import json
import pathlib
import statistics
import subprocess
import sys
import tempfile
import time
from typing import Any, Callable

ROOT = pathlib.Path(__file__).resolve().parents[1]
STUDY = [str(ROOT / "conf/adc-study.ini"), "--scheme", "adc"]
Run = dict[str, Any]


class Bench:
    def __init__(self, build: pathlib.Path, scratch: pathlib.Path) -> None:
        self.program = str(build / "bin/cachebed")
        self.scratch = scratch

    def run(self, words: list[str], settings: str) -> list[Run]:
        flags = [w for pair in ["report.charts=no", *settings.split()] for w in ("--set", pair)]
        done = subprocess.run([self.program, "run", "--json", *words, *flags], cwd=self.scratch,
                              capture_output=True, check=True)
        runs: list[Run] = json.loads(done.stdout)["runs"]
        return runs

    def floor(self) -> None:
        source = ROOT.parent / "shared/tools/socket-floor.c"
        if not source.exists():
            print("floor: skipped, ../shared/tools/socket-floor.c is absent")
            return
        program = self.scratch / "floor"
        subprocess.run(["cc", "-O2", source, "-o", program], check=True)
        peaks: list[int] = []

        def pair() -> tuple[float, float]:
            (run,) = self.run(STUDY, "load.concurrency=64")
            peaks.extend(node["peak_memory_bytes"] for node in run["nodes"])
            hops = str(run["total"]["hops_mean"])
            floor = subprocess.check_output([program, "5", "1000000", "64", hops])
            return run["total"]["requests_per_s"], float(floor)
        compare("ADC against the socket floor, 64 in flight, requests/s", pair, 0.5)
        print(f"  largest proxy: {max(peaks) / 1e6:.1f} MB (at most 32)")

    def trace(self) -> None:
        log = self.scratch / "squid.log"
        with log.open("wb") as out:
            subprocess.run([self.program, "gen", "--set", "load.requests=5M", "--set",
                            "zipf.objects=1M"], stdout=out, check=True)
        compare("cachebed trace against awk on 5M lines, lines/s", lambda: (
            5e6 / seconds([self.program, "trace", str(log)]),
            5e6 / seconds(["awk", "{n[$7]++}", str(log)])), 1)

    def sim(self) -> None:
        def rate(settings: str) -> float:
            total = self.run(STUDY, settings)[0]["total"]
            return float(total["requests"] / total["wall_s"])
        compare("sim against link at its best on adc-study, requests/s", lambda: (
            rate("cluster.transport=sim"), rate("load.concurrency=8192")), 2)

    def sites(self) -> None:
        def pair() -> tuple[float, float]:
            total = self.run([], "network.sites=2 network.delay=20ms load.requests=3k")[0]["total"]
            return total["latency_us"]["mean"], 20000 * total["site_hops"] / total["requests"]
        compare("mean latency against 20 ms a hop between sites, us", pair, 1, at_most=1.1)


def seconds(command: list[str]) -> float:
    start = time.monotonic()
    subprocess.run(command, stdout=subprocess.DEVNULL, check=True)
    return time.monotonic() - start


def compare(title: str, pair: Callable[[], tuple[float, float]], at_least: float,
            at_most: float = float("inf")) -> None:
    pairs = [pair() for _ in range(3)]
    ours, theirs = (statistics.median(side) for side in zip(*pairs))
    ratio = statistics.median(a / b for a, b in pairs)
    target = f"{at_least} to {at_most}" if at_most < float("inf") else f"at least {at_least}"
    verdict = "met" if at_least <= ratio <= at_most else "MISSED"
    print(f"{title}: {ours:,.0f} and {theirs:,.0f}, ratio {ratio:.2f} ({target}: {verdict})",
          flush=True)


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(pathlib.Path(sys.argv[1]).resolve(), pathlib.Path(scratch))
        parts = {part.__name__: part for part in (bench.floor, bench.trace, bench.sim, bench.sites)}
        for name in sys.argv[2:] or parts:
            if name not in parts:
                sys.exit(f"bench: '{name}' is none of {', '.join(parts)}")
            parts[name]()


if __name__ == "__main__":
    main()
