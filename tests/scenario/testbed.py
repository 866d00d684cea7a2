"""Hosts from scripts/testbed.sh, and the things that go wrong with them."""
import contextlib
import json
import os
import pathlib
import shutil
import subprocess

from harness import BIN, ROOT, need_hosts, sets, write


def shell(*words, **options):
    return subprocess.check_output([str(word) for word in words], text=True, **options)


class Testbed:
    __test__ = False

    def __init__(self, letter):
        self.name = f"{letter}{os.getpid()}"
        self.state = pathlib.Path(f"/run/cachebed-testbed-{self.name}")

    @contextlib.contextmanager
    def up(self, folder, count, networks=1):
        need_hosts("sshd", "ip", "nft", "tc")
        script, environment = ROOT / "scripts/testbed.sh", {**os.environ, "TESTBED": self.name}
        path = folder / "hosts.ini"
        path.write_text(shell(script, "up", count, networks, env=environment))
        try:
            yield path
        finally:
            shell(script, "down", env=environment)

    def address(self, number):
        lines = (self.state / "ssh_config").read_text().splitlines()
        return lines[lines.index(f"Host host{number}") + 1].split()[1]

    def ssh(self, config=""):
        """Flags for an ssh whose config begins with `config`."""
        path = write("ssh_config", f"{config}\nHost *\n{(self.state / 'ssh_config').read_text()}")
        return sets(cluster__ssh=f"ssh -F {path.resolve()}")

    def on(self, host, *words, **options):
        return shell("ip", "netns", "exec", f"{self.name}-{host}", *words, **options)

    def pids(self, number):
        return shell("ip", "netns", "pids", f"{self.name}-{number}").split()

    def sshd(self, number):
        return self.on(number, "ss", "-Hltnp", "sport = 22").rpartition("pid=")[2].split(",")[0]

    def logins(self, number):
        return (self.state / f"sshd{number}.log").read_text().count("Accepted publickey")

    def folder(self, number):
        return self.state / f"home{number}/.cache/cachebed"

    def forget_program(self, number):
        shutil.rmtree(self.folder(number), ignore_errors=True)

    def is_clean(self, number):
        """Only its sshd runs there, and its folder holds nothing but the program."""
        return len(self.pids(number)) == 1 and all(
            path.name.startswith("cachebed-") for path in self.folder(number).iterdir())

    def traffic(self, number, device):
        (link,) = json.loads(self.on(number, "ip", "-j", "-s", "link", "show", device))
        return link["stats64"]["rx"]["bytes"] + link["stats64"]["tx"]["bytes"]

    @contextlib.contextmanager
    def changed(self, host, change, undo):
        self.on(host, *change.split())
        try:
            yield
        finally:
            self.on(host, *undo.split())

    def unplugged(self, number):
        return self.changed("switch", f"ip link set port{number} down",
                            f"ip link set port{number} up")

    def limited(self, port, rate):
        return self.changed("switch",
                            f"tc qdisc add dev {port} root tbf rate {rate} burst 4k latency 400ms",
                            f"tc qdisc del dev {port} root")

    @contextlib.contextmanager
    def firewall(self, number, rule):
        self.on(number, "nft", "-f", "-", input=(
            f"table inet test {{ chain first {{ type filter hook input priority 0; {rule}; }}; }}"))
        try:
            yield
        finally:
            self.on(number, "nft", "delete", "table", "inet", "test")

    @contextlib.contextmanager
    def mounted(self, number, path, *how):
        """Each host has mounts of its own, which end with it."""
        inside = ["nsenter", "--mount", "--target", self.sshd(number)]
        shell(*inside, "mount", *how, path)
        try:
            yield
        finally:
            shell(*inside, "umount", "--lazy", path)


def pretend(hosts="a=127.0.0.1,b=127.0.0.2,c=127.0.0.3", first=""):
    """Flags for hosts that are all this machine. `first` runs at each login, and knows $host."""
    path = write("pretend", '#!/bin/sh\nshift $(($# - 2)); host=$1; export HOME=$PWD\n'
                 f'{first}\nexec sh -c "$2"\n')
    path.chmod(0o755)
    return ["--hosts", hosts] + sets(cluster__ssh=path.resolve(), cluster__programs=BIN)


def placeless(runs):
    """The results of sim runs, without what tells where they ran and how long that took."""
    def strip(value):
        if isinstance(value, dict):
            return {key: strip(part) for key, part in value.items()
                    if key not in ("host", "hosts", "pid", "wall_s", "config")}
        return [strip(part) for part in value] if isinstance(value, list) else value
    return strip(runs)
