"""The benches of the trace readers, for bench.py."""
import json
import pathlib
import subprocess
from typing import Callable

from cost import cost
from release import release_program

Pair = tuple[float, float]


def write_logs(program: str, lines: int) -> None:
    """A Squid log, and its first quarter as Caddy would log it."""
    with open("logs.squid", "wb") as out:
        subprocess.run([program, "gen", "--set", f"load.requests={lines}", "--set",
                        f"zipf.objects={lines // 5}"], stdout=out, check=True)
    with open("logs.squid") as squid, open("logs.jsonl", "w") as caddy:
        for _, line in zip(range(lines // 4), squid):
            time, _, client, _, size, method, url, *_ = line.split()
            host, _, path = url.partition("//")[2].partition("/")
            print(json.dumps({
                "level": "info", "ts": float(time), "msg": "handled request",
                "request": {"remote_ip": client, "proto": "HTTP/2.0", "method": method,
                            "host": host, "uri": "/" + path,
                            "headers": {"User-Agent": ["curl/8.5.0"], "Accept": ["*/*"]}},
                "duration": 0.0009, "size": int(size), "status": 200}, separators=(",", ":")),
                file=caddy)


def bench_logs(program: str, compare: Callable[[str, Callable[[], Pair], float], None],
               have: Callable[..., bool]) -> None:
    lines = 4000000
    write_logs(program, lines)
    if have("logs", "jq"):
        compare("cachebed trace on JSON lines against jq -r on one field, lines a CPU second",
                lambda: (lines / 4 / cost([program, "trace", "logs.jsonl"]).cpu,
                         lines / 4 / cost(["jq", "-r", ".request.uri", "logs.jsonl"]).cpu), 1)
    release = release_program(pathlib.Path(program).parents[1])
    if release is None:
        print("logs: the release is skipped, for want of the repository's history")
        return
    compare("cachebed trace on a Squid log against the release, lines a CPU second",
            lambda: (lines / cost([program, "trace", "logs.squid"]).cpu,
                     lines / cost([str(release), "trace", "logs.squid"]).cpu), 1)
