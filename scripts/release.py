"""The last release, built from this repository's history, for benches to measure against."""
import os
import pathlib
import subprocess

RELEASE = "712f55d"
ROOT = pathlib.Path(__file__).resolve().parents[1]


def release_program(build: pathlib.Path) -> str | None:
    """The path of its `cachebed`, or None where the history is absent."""
    tree = build / f"release-{RELEASE}"
    if not (tree / "Makefile").exists():
        archive = subprocess.run(["git", "-C", ROOT, "archive", RELEASE], capture_output=True)
        if archive.returncode:
            return None
        tree.mkdir(parents=True, exist_ok=True)
        subprocess.run(["tar", "-x", "-C", tree], input=archive.stdout, check=True)
    subprocess.run(["make", "-s", f"-j{os.cpu_count()}", "-C", tree, "BUILD=build"],
                   stdout=subprocess.DEVNULL, check=True)
    return str(tree / "build/bin/cachebed")
