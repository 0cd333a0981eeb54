"""Compiling kernels side by side. numba compiles one at a time in a process, so this takes several processes."""

import importlib
import json
import os
import subprocess
import sys
import threading
from collections.abc import Iterable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from snap_ops.algorithms.compilation.cache import is_on_disk
from snap_ops.algorithms.core import Scan

KEPT = "kept"
"""What a worker answers when the machine code is on disk."""

_LABEL = "Compiling, once"
_MAX_WORKERS = 8  # each takes 200 MB
_KERNELS_PER_WORKER = 3  # for fewer, starting it takes longer than compiling them


class Variant(NamedTuple):
    """A kernel with the types of its arguments."""

    module: str
    function: str
    signature: str
    """The types of the arguments, in numba's notation."""

    def dispatcher(self) -> Any:
        return getattr(importlib.import_module(self.module), self.function)


class CompilerPool:
    """Entering it starts to compile those of the variants that are not on disk, in their order.

    It is only a head start. Whatever it fails to compile is compiled when it is first called.
    """

    def __init__(self, variants: Iterable[Variant], scan: Scan) -> None:
        self._variants = list(dict.fromkeys(variants))
        self._scan = scan
        self._futures: dict[Variant, Future[None]] = {}
        self._workers: dict[int, subprocess.Popen[str]] = {}
        self._lock = threading.Lock()
        self._has_stopped = False
        self._threads: ThreadPoolExecutor | None = None

    def __enter__(self) -> "CompilerPool":
        # Inside another program, such as QGIS, `sys.executable` is that program.
        if not Path(sys.executable or "").name.lower().startswith("python"):
            return self
        missing = [each for each in self._variants if is_on_disk(each.dispatcher(), each.signature) is False]
        if count := min(self._scan.threads, _MAX_WORKERS, len(missing) // _KERNELS_PER_WORKER):
            self._threads = ThreadPoolExecutor(count)
            self._futures = {each: self._threads.submit(self._compile, each) for each in missing}
        return self

    @property
    def is_at_work(self) -> bool:
        return not all(future.done() for future in self._futures.values())

    def wait(self, variants: Sequence[Variant] | None = None) -> None:
        """Show progress until these variants are done, or by default all."""
        futures = [future for each, future in self._futures.items() if variants is None or each in variants]
        if not futures:
            return
        self._scan.progress(_LABEL, 0, len(futures))
        for done, future in enumerate(futures, 1):
            future.result()
            self._scan.progress(_LABEL, done, len(futures))

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._has_stopped = True
        for worker in self._workers.values():
            worker.kill()
        if self._threads:
            self._threads.shutdown(cancel_futures=True)
        for worker in self._workers.values():
            with suppress(OSError):
                worker.communicate()

    def _compile(self, variant: Variant) -> None:
        """Each thread feeds one worker. The first failure stops them all, since the next would likely fail too."""
        answer = ""
        with suppress(OSError):
            worker = self._own_worker()
            if worker and worker.stdin and worker.stdout:
                print(json.dumps(variant), file=worker.stdin, flush=True)
                answer = worker.stdout.readline().strip()
        if answer != KEPT:
            self._has_stopped = True

    def _own_worker(self) -> "subprocess.Popen[str] | None":
        thread = threading.get_ident()
        with self._lock:
            if self._has_stopped:
                return None
            if thread not in self._workers:
                self._workers[thread] = subprocess.Popen(
                    [sys.executable, "-P", "-m", f"{__package__}.worker"],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    stderr=subprocess.DEVNULL,
                    env=os.environ | _worker_variables(),
                    text=True,
                )
            return self._workers[thread]


def _worker_variables() -> dict[str, str]:
    """A worker imports what this process would. It starts no threads for linear algebra, which it does not use."""
    return {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path)), "OPENBLAS_NUM_THREADS": "1"}


def compile_missing(variants: Iterable[Variant], scan: Scan) -> None:
    """Compile the variants that are not on disk, on as many cores as `scan` has threads."""
    with CompilerPool(variants, scan) as pool:
        pool.wait()
