"""The part of `make bench` on scripts: each against its twin in C."""
from collections.abc import Callable

from cost import cost_of_run

Pair = tuple[float, float]
REQUESTS = 1_000_000


def bench_scripts(program: str, compare: Callable[[str, Callable[[], Pair], float], None]) -> None:
    def seconds(*words: str) -> float:
        settings = f"report.charts=no cluster.transport=sim load.requests={REQUESTS}"
        return cost_of_run(program, settings, *words).cpu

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
