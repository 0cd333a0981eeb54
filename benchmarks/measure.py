"""Timing, peak memory and tables for the benchmarks."""

import compileall
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
SNAP_OPS = [sys.executable, "-m", "snap_ops"]


@dataclass(frozen=True)
class Cost:
    seconds: float
    peak_mib: float


def command_cost(*command: object) -> Cost:
    """Wall time and peak resident memory of a command, start-up included.

    Linux counts the parent's memory at the fork into the peak, so call this from a small process.
    """
    with tempfile.TemporaryFile() as output:
        start = time.perf_counter()
        process = subprocess.Popen([str(word) for word in command], stdout=output, stderr=output)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            output.seek(0)
            raise RuntimeError(f"{command} failed:\n{output.read().decode(errors='replace')[-3000:]}")
    return Cost(seconds, usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10))


def fresh_cost(target: Path, *command: object) -> Cost:
    """Like `command_cost`, with no earlier output to remove and none still on its way to the disk."""
    target.unlink(missing_ok=True)
    os.sync()
    return command_cost(*command)


def simulated_product(call: str, folder: Path) -> Path:
    """The product that `call` simulates into `folder`, such as "simulate_grd(SeaScene(), folder)".

    A product that is already there is reused. Another process simulates it, so that this one stays small.
    """
    if not any(folder.glob("S1*")):
        code = f"import sys; from snap_ops.simulate import *; folder = sys.argv[1]; {call}"
        subprocess.run([sys.executable, "-c", code, folder], check=True)
    return next(folder.glob("S1*"))


def earlier_command(commit: str, folder: Path) -> list[str]:
    """The command `snap-ops` of an earlier commit, whose files are unpacked into a folder if it does not exist.

    It and this checkout are byte-compiled, as pip leaves a package.
    """
    if not folder.exists():
        folder.mkdir(parents=True)
        archive = subprocess.check_output(["git", "archive", commit], cwd=Path(__file__).parents[1])
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
    for root in (folder, Path(__file__).parents[1]):
        compileall.compile_dir(root / "snap_ops", quiet=1)
    code = f"import sys; sys.path[0] = {str(folder)!r}; from snap_ops.cli import main; sys.exit(main())"
    return [sys.executable, "-c", code]


def best_seconds(call: Callable[[], object], repeats: int = 3) -> float:
    """The shortest of several runs, after one that warms caches and compiles."""
    call()
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        call()
        times.append(time.perf_counter() - start)
    return min(times)


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a Markdown table, each row as soon as it is known."""
    print("| " + " | ".join(header) + " |\n|" + "---|" * len(header))
    for row in rows:
        print("| " + " | ".join(str(cell) for cell in row) + " |", flush=True)
    print()
