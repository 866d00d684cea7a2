"""The part of `make bench` on scripts: each against its twin in C."""
import resource
import shutil
import subprocess
from collections.abc import Callable

Pair = tuple[float, float]
REQUESTS = 1_000_000


def bench_scripts(program: str, compare: Callable[[str, Callable[[], Pair], float], None]) -> None:
    def seconds(*words: str) -> float:
        before = resource.getrusage(resource.RUSAGE_CHILDREN)
        subprocess.run([program, "run", "--out", "out", "--set", "report.charts=no", "--set",
                        "cluster.transport=sim", "--set", f"load.requests={REQUESTS}", *words],
                       check=True, capture_output=True)
        shutil.rmtree("out", ignore_errors=True)
        after = resource.getrusage(resource.RUSAGE_CHILDREN)
        return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime

    def pair(twin: str, flags: str) -> Pair:
        # The surveys are the same for both, and would flatter the script.
        planning = seconds("--dry-run", *flags.format(twin).split())
        lua, c = (REQUESTS / (seconds(*flags.format(name).split()) - planning)
                  for name in (f"{twin}.lua", twin))
        return lua, c

    compare("lru.lua against lru on sim, requests a CPU second",
            lambda: pair("lru", "--scheme none --set cache.policy={}"), 0.25)
    compare("adc.lua against adc on sim, requests a CPU second",
            lambda: pair("adc", "--scheme {}"), 0.25)
