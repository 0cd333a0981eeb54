"""What a newcomer waits for, beside an earlier commit: the demo, a small chart, installing, and the dependencies.

    python -m benchmarks.start_up [demo] [install] [dependencies] [--against COMMIT]

`install` needs SNAP_HOME, and uses a throw-away user. `dependencies` downloads each package's wheel.
"""

import argparse
import importlib.util
import os
import shutil
import subprocess
import sys
import tempfile
from importlib import metadata
from pathlib import Path
from unittest import mock

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from benchmarks.measure import SNAP_OPS, command_cost, earlier_command, print_table

TURNS = 3
PIP = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]


def commands(commit, scratch):
    return {commit: earlier_command(commit, scratch / commit), "This checkout": SNAP_OPS}


def empty_caches(folder):
    """The environment of a user who has no kernels, no tables and no list of fonts."""
    shutil.rmtree(folder, ignore_errors=True)
    names = ("NUMBA_CACHE_DIR", "SNAP_OPS_CACHE", "MPLCONFIGDIR")
    return mock.patch.dict(os.environ, {name: str(folder / name) for name in names})


def print_best(seconds):
    """`seconds` has the times of each job by code, with the earlier commit first."""
    rows = []
    for job, times in seconds.items():
        then, now = (min(each) for each in times.values())
        rows.append([job, f"{then:.1f}", f"{now:.1f}", f"{now / then:.2f}"])
    print_table(["Job", *(f"{code}, s" for code in times), "Ratio"], rows)


def demo(commit, scratch):
    """The two take turns, so that a change in the machine's load falls on both."""
    seconds = {}

    def timed(job, code, *command):
        os.sync()
        seconds.setdefault(job, {}).setdefault(code, []).append(command_cost(*command).seconds)

    codes, user = commands(commit, scratch), scratch / "user"
    for _ in range(TURNS):
        for code, command in codes.items():
            with empty_caches(user):
                timed("The first demo", code, *command, "demo", user / "first")
                timed("The next demo", code, *command, "demo", user / "next")
            scene = shutil.copy(next((user / "next").glob("*GRD*.zip")), scratch)
            with empty_caches(user):
                for job in ("The first `ice_chart` of its scene", "The next `ice_chart`"):
                    timed(job, code, *command, "run", "ice_chart", scene, "-t", user / "chart.tif")
    print_best(seconds)


def install(commit, scratch):
    snappy = Path(importlib.util.find_spec("esa_snappy").origin).parent
    times, user = {}, scratch / "user"
    for code, command in commands(commit, scratch).items():
        # The installer configures the esa_snappy that it imports, so it gets a copy.
        variables = {"HOME": user, "JAVA_TOOL_OPTIONS": f"-Duser.home={user}", "PYTHONPATH": user / "site"}
        with empty_caches(user), mock.patch.dict(os.environ, {k: str(v) for k, v in variables.items()}):
            shutil.copytree(snappy, user / "site" / snappy.name)
            times[code] = [command_cost(*command, "install").seconds]
    print_best({"`snap-ops install`": times})


def requirements(name, extras=()):
    """The names of what a package needs on this machine, each with the extras that it asks for."""
    needed = map(Requirement, metadata.requires(name) or ())
    return {
        canonicalize_name(each.name): each.extras
        for each in needed
        if not each.marker or any(each.marker.evaluate({"extra": extra}) for extra in ("", *extras))
    }


def with_dependencies(packages):
    found = set(packages)
    for name, extras in packages.items():
        found |= with_dependencies(requirements(name, extras))
    return found


def dependencies(commit, scratch):
    """Each of ours with the packages that only it brings: their size, and the time to install their wheels."""
    ours = requirements("snap-ops")
    costs = {}
    for name in with_dependencies(ours):
        wheels, target = scratch / "wheels" / name, scratch / "installed"
        pinned = f"{name}=={metadata.version(name)}"
        subprocess.run([*PIP, "download", "--no-deps", "--dest", wheels, pinned], check=True)
        cost = command_cost(*PIP, "install", "--no-deps", "--no-index", "--target", target, *wheels.iterdir())
        size = sum(path.stat().st_size for path in target.rglob("*") if path.is_file())
        costs[name] = size / 1e6, cost.seconds
        shutil.rmtree(target)
    start_of_pip = min(seconds for _, seconds in costs.values())

    def row(label, names):
        megabytes = sum(costs[name][0] for name in names)
        seconds = sum(costs[name][1] - start_of_pip for name in names)
        return label, round(megabytes), f"{seconds:.1f}"

    rows = []
    for name in ours:
        others = with_dependencies({other: extras for other, extras in ours.items() if other != name})
        own = sorted(set(costs) - others - {name})
        rows.append(row(f"{name} ({', '.join(own)})" if own else name, [name, *own]))
    print_table(["Package", "MB", "Seconds"], [*sorted(rows, key=lambda each: -each[1]), row("All", costs)])


def main():
    parts = {part.__name__: part for part in (demo, install, dependencies)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("parts", nargs="+", choices=parts)
    parser.add_argument("--against", default="213f5d6", metavar="COMMIT")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        for name in arguments.parts:
            parts[name](arguments.against, Path(scratch))


if __name__ == "__main__":
    main()
