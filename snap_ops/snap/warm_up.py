"""Compiling the shipped graphs' kernels, so that the first run in SNAP does not stall."""

import logging
import tempfile
from contextlib import suppress
from pathlib import Path

from snap_ops.algorithms.core import Scan
from snap_ops.algorithms.core.scan import Progress
from snap_ops.engine.catalogue import find_graph, shipped_graphs
from snap_ops.engine.job import complete
from snap_ops.engine.run import run_builtin
from snap_ops.errors import InputError
from snap_ops.simulate import CoastScene, SeaScene, simulate_grd, simulate_slc

_LABEL = "Compiling"


def compile_kernels(progress: Progress) -> None:
    """Run each graph on the small simulated products that it takes. Their notices would mean nothing."""
    names, logger = list(shipped_graphs()), logging.getLogger("snap_ops")
    level = logger.level
    logger.setLevel(logging.ERROR)
    progress(_LABEL, 0, len(names))
    try:
        with tempfile.TemporaryDirectory() as folder:
            samples = _samples(Path(folder))
            for done, name in enumerate(names, 1):
                for sample in samples:
                    with suppress(InputError):
                        _run(name, sample, Path(folder, "out.dim"))
                progress(_LABEL, done, len(names))
    finally:
        logger.setLevel(level)


def _samples(folder: Path) -> list[Path]:
    grd = simulate_grd(SeaScene(width=600, height=400, latitude=80, longitude=12), folder).path
    slc = simulate_slc(CoastScene(width=320, height=280, ice=True, polarisations=("VV", "VH")), folder).path
    _run("denoise", grd, folder / "denoised.dim")
    return [grd, slc, folder / "denoised.dim"]


def _run(name: str, source: Path, target: Path) -> None:
    run_builtin(complete(find_graph(name), {"input": str(source), "output": str(target)}, {}), Scan())
