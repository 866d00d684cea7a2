"""The parts of `make bench` that count what a proxy asks of its origin."""
import contextlib
import http.client
from typing import Callable, ContextManager

from peers import Server, find

POSTS = 300


def bench_posts(proxy: Callable[[str], ContextManager[Server]]) -> None:
    """The origin's own word for it: nginx answers with the serial number of the connection."""
    if not find("nginx"):
        print("posts: skipped for want of nginx; see scripts/packages.sh bench")
        return
    serials = set()
    with Server().nginx("return 200 $connection;") as origin, proxy(origin.address) as ours:
        for _ in range(POSTS):
            with contextlib.closing(http.client.HTTPConnection(ours.host, ours.port)) as client:
                client.request("POST", "/", b"q=1")
                serials.add(int(client.getresponse().read()))
    print(f"Connections to the origin for {POSTS} POSTs in a row: {len(serials)} "
          f"(at most 1: {'met' if len(serials) == 1 else 'MISSED'})", flush=True)
