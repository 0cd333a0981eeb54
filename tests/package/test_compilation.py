"""The cache of compiled kernels, and compiling them side by side."""

import sys

import numpy as np
import psutil
import pytest
from numba.core import caching, compiler, dispatcher, serialize

from snap_ops.algorithms.compilation import cache
from snap_ops.algorithms.compilation.pool import CompilerPool, Variant, compile_missing
from snap_ops.algorithms.core import Scan
from snap_ops.algorithms.core.rows import row_at
from snap_ops.algorithms.kernel import kernel
from snap_ops.engine import run
from snap_ops.engine.catalogue import find_graph
from snap_ops.engine.job import complete
from snap_ops.engine.kernel_lists import kernels_for, kernels_of
from tests.engine.kernel_tracing import trace_graphs
from tests.engine.support import small_scene

VARIANTS = [
    Variant(__name__, "doubled", f"({kind},)")
    for kind in ("int16", "int32", "int64", "float32", "float64", "complex128")
]


def triple(value):
    return 3 * value


@kernel
def doubled(value):
    return 2 * value


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """An empty cache, for this process and its workers."""
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    cache.kernel_folder.cache_clear()
    cache._warn_once.cache_clear()
    yield cache.kernel_folder()
    cache.kernel_folder.cache_clear()


def new_run(value=5):
    """Call a kernel as a new process would. Gives whether it came from the disk."""
    compiled = kernel(triple)
    assert compiled(value) == 3 * value
    return bool(compiled.stats.cache_hits)


def with_a_zeroed_sector(content):
    start = content.index(b"\x7fELF") + 512 if sys.platform == "linux" else 1024
    return content[:start] + bytes(512) + content[start + 512 :]


@pytest.mark.parametrize("damage", [with_a_zeroed_sector, lambda content: content[:-1], lambda content: b""])
def test_a_damaged_kernel_is_compiled_again_and_replaced(folder, damage, caplog):
    assert [new_run(), new_run()] == [False, True]
    [path] = folder.iterdir()
    path.write_bytes(damage(path.read_bytes()))
    assert [new_run(), new_run()] == [False, True]
    assert not caplog.text


def test_a_kernel_under_another_signatures_name_is_not_run(folder):
    assert [new_run(5), new_run(0.5)] == [False, False]
    first, second = folder.iterdir()
    first.write_bytes(second.read_bytes())
    assert sorted([new_run(5), new_run(0.5)]) == [False, True]


CHANGES_OF_NUMBA = {
    "no empty cache": lambda patch: patch.delattr(caching, "NullCache"),
    "another kind of cache": lambda patch: patch.setattr(caching, "NullCache", caching.FunctionCache),
    "no serialiser": lambda patch: patch.setattr(serialize, "dumps", None),
    "no way to reduce": lambda patch: patch.delattr(compiler.CompileResult, "_reduce"),
    "other arguments": lambda patch: patch.setattr(compiler.CompileResult, "_rebuild", lambda: None),
}


@pytest.mark.parametrize("name", CHANGES_OF_NUMBA)
def test_a_numba_with_other_internals_compiles_plainly_and_says_so(folder, name, monkeypatch, caplog):
    CHANGES_OF_NUMBA[name](monkeypatch)
    assert [new_run(), new_run()] == [False, False]
    assert caplog.text.count("with this version of numba") == 1


def test_a_numba_that_asks_more_of_a_cache_still_uses_ours(folder, monkeypatch):
    def compile_after_a_new_call(self, signature, original=dispatcher.Dispatcher.compile):
        self._cache.prepare()
        self._cache.load_overload(signature, self.targetctx, "more", option=True)
        return original(self, signature)

    monkeypatch.setattr(caching.NullCache, "prepare", lambda self: None, raising=False)
    monkeypatch.setattr(dispatcher.Dispatcher, "compile", compile_after_a_new_call)
    assert [new_run(), new_run()] == [False, True]


def on_disk():
    return [cache.is_on_disk(doubled, variant.signature) for variant in VARIANTS]


def test_workers_compile_side_by_side_with_progress_and_only_once(folder):
    before, steps, workers = set(psutil.Process().children()), [], set()

    def progress(label, done, total):
        steps.append((done, total))
        workers.update(set(psutil.Process().children()) - before)

    compile_missing(VARIANTS, Scan(2, progress))
    assert steps == [(done, 6) for done in range(7)]
    assert len(workers) == 2
    assert not any(worker.is_running() for worker in workers)
    assert doubled(1.5) == 3
    assert (len(doubled.stats.cache_hits), len(doubled.stats.cache_misses)) == (1, 0)
    compile_missing(VARIANTS, Scan(2, progress))
    assert len(steps) == 7


def test_a_worker_that_fails_leaves_the_rest_to_the_run(folder):
    compile_missing([Variant(__name__, "doubled", "(none,)"), *VARIANTS], Scan(1))
    assert not any(on_disk())


def test_an_interrupt_ends_the_workers(folder):
    before = set(psutil.Process().children())
    with pytest.raises(KeyboardInterrupt), CompilerPool(VARIANTS, Scan(2)):
        raise KeyboardInterrupt
    assert set(psutil.Process().children()) <= before
    assert not all(on_disk())


def test_no_worker_starts_inside_another_program(folder, monkeypatch):
    monkeypatch.setattr(sys, "executable", "/usr/bin/qgis")
    with CompilerPool(VARIANTS, Scan(2)) as pool:
        assert not pool.is_at_work


def test_the_lists_hold_the_kernels_that_the_graphs_call(tmp_path):
    variants, _ = trace_graphs(tmp_path)
    for name, called in variants.items():
        assert set(kernels_of(name)) == set(called), "Run `python -m tests.engine.kernel_tracing`."


def test_a_run_compiles_ahead_for_its_own_methods_alone(tmp_path, monkeypatch):
    values = {"input": str(small_scene(tmp_path).path), "output": str(tmp_path / "out.tif")}
    asked = []
    monkeypatch.setattr(run, "compile_missing", lambda variants, scan: asked.extend(variants))
    run.run_builtin(complete(find_graph("thin_ice"), values, {}), Scan())
    assert set(asked) == set(kernels_of("thin_ice"))
    stages = run.initialize(complete(find_graph("thin_ice"), values | {"mode": "adaptive"}, {}))
    assert set(kernels_for(stage.operator for stage in stages.values())) == set(kernels_of("denoise"))


def test_a_row_in_a_kernel_is_the_row_that_numpy_gives():
    def items(values, mask):
        return (
            row_at(values, 1)[2],
            row_at(values, 1, 2)[3],
            row_at(values, 0, 1, 2)[1],
            row_at(mask, 1, 1)[0],
        )

    values = np.arange(24.0).reshape(2, 3, 4)
    assert (
        kernel(items)(values, np.eye(2, dtype=bool)) == items(values, np.eye(2, dtype=bool)) == (14, 23, 7, 1)
    )
