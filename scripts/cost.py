"""What a command costs, with the processes that it starts."""
import os
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from typing import NamedTuple


class Cost(NamedTuple):
    cpu: float  # seconds
    wall: float
    peak: float  # MB, of the largest process; never below this script's own


def cost(command: list[str], cap: int = 0) -> Cost:
    """`cap` is on each process's address space, in bytes."""
    def limit() -> None:
        resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
    with tempfile.TemporaryFile("w+") as errors:
        start = time.monotonic()
        child = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=errors,
                                 preexec_fn=limit if cap else None)
        _, status, usage = os.wait4(child.pid, 0)
        wall = time.monotonic() - start
        child.returncode = os.waitstatus_to_exitcode(status)
        if child.returncode:
            errors.seek(0)
            sys.exit(f"bench: {' '.join(command)} failed:\n{errors.read()}")
    return Cost(usage.ru_utime + usage.ru_stime, wall, usage.ru_maxrss / 1000)


def cost_of_run(program: str, settings: str, *words: str, cap: int = 0) -> Cost:
    flags = [word for pair in settings.split() for word in ("--set", pair)]
    used = cost([program, "run", "--out", "out", *flags, *words], cap)
    shutil.rmtree("out", ignore_errors=True)
    return used
