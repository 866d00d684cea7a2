"""A live cluster whose proxies reach each other through relays, which can stall or cut a link."""
import contextlib
import itertools
import json
import socket
import socketserver
import subprocess
import threading

from harness import BIN


class Relay(socketserver.ThreadingTCPServer):
    """Carries what one proxy dials to another. HTTP always passes: faults hit only their link."""
    daemon_threads = True
    request_queue_size = 128

    def __init__(self, port):
        super().__init__(("127.0.0.1", 0), Passage)
        self.target, self.links, self.refusing = ("127.0.0.1", port), [], False
        self.flowing, self.lock = threading.Event(), threading.Lock()
        self.flowing.set()
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()

    def __exit__(self, *error):
        self.mend()
        self.shutdown()
        self.server_close()

    def stall(self):
        self.flowing.clear()

    def cut(self):
        """What a stall has held back is lost."""
        with self.lock:
            self.refusing = True
            while self.links:
                hang_up(self.links.pop())

    def mend(self):
        self.refusing = False
        self.flowing.set()


def hang_up(connection):
    with contextlib.suppress(OSError):
        connection.shutdown(socket.SHUT_RDWR)


class Passage(socketserver.BaseRequestHandler):
    def carry(self, source, sink, is_link):
        sink.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        with contextlib.suppress(OSError):
            while data := source.recv(65536):
                if is_link:
                    self.server.flowing.wait()
                sink.sendall(data)
        hang_up(sink)

    def handle(self):
        with contextlib.suppress(OSError), socket.create_connection(self.server.target) as far:
            is_link = not self.request.recv(1, socket.MSG_PEEK).isalpha()
            with self.server.lock:
                if is_link and self.server.refusing:
                    return
                self.server.links += [self.request, far] * is_link
            back = threading.Thread(target=self.carry, args=(far, self.request, is_link),
                                    daemon=True)
            back.start()
            self.carry(self.request, far, is_link)
            back.join()


def order(process, kind, **fields):
    print(json.dumps({"type": kind, **fields}), file=process.stdin, flush=True)


def answer(process, kind):
    messages = (json.loads(line) for line in process.stdout if line.strip())
    return next(message for message in messages if message["type"] == kind)


@contextlib.contextmanager
def relayed(scheme, nodes, settings=""):
    """Plays the coordinator, to give each proxy addresses of its own for the others. Yields the
    proxies' addresses, a dispatcher's last, and each link's relay, by (lower, higher) index."""
    numbers = [*range(nodes), *[nodes + 1] * (scheme == "central")]
    pairs = f"cluster.scheme={scheme} cluster.nodes={nodes} cluster.transport=http {settings}"
    given = [dict(zip(("key", "text"), pair.split("=")), node=0, layer=1) for pair in pairs.split()]
    with contextlib.ExitStack() as stack:
        processes = [stack.enter_context(subprocess.Popen(
            [BIN / "cachebed-proxyd", "--control"], stdin=subprocess.PIPE, stdout=subprocess.PIPE,
            text=True)) for _ in numbers]
        for number, process in zip(numbers, processes):
            order(process, "configure", settings=given, self=number, address="127.0.0.1", port=0,
                  icp_port=0, live=True, token="0123456789abcdef" * 2,
                  roster={"proxies": nodes, "dispatchers": len(numbers) - nodes, "generators": 1})
        ports = [answer(process, "listening") for process in processes]
        relays = {(to, at): stack.enter_context(Relay(ports[to]["port"]))
                  for to, at in itertools.combinations(range(len(numbers)), 2)}
        for at, process in enumerate(processes):
            members = [None] * (numbers[-1] + 1)
            for to, number in enumerate(numbers):
                port = relays[to, at].server_address[1] if to < at else ports[to]["port"]
                members[number] = {**ports[to], "address": "127.0.0.1", "port": port}
            order(process, "members", members=members)
        for process in processes:
            answer(process, "ready")
        yield [f"127.0.0.1:{one['port']}" for one in ports], relays
    assert [process.returncode for process in processes] == [0] * len(processes)
