"""Speed of the speckle filters against OpenCV, Orfeo Toolbox and SNAP, on simulated 4.4-look speckle.

    python -m benchmarks.speckle_speed {memory,opencv,otb,gpt,scaling} [FILTER...] [--folder DIR]

`otb` needs otbcli_Despeckle on the path, and `gpt` needs SNAP_HOME. Inputs in `--folder` are reused.
"""

import argparse
import os
import shutil
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import tifffile

from benchmarks.measure import SNAP_OPS, Cost, best_seconds, command_cost, print_table
from snap_ops import open_product
from snap_ops.algorithms.core import Scan
from snap_ops.algorithms.speckle import FILTERS, despeckle
from snap_ops.engine.run import write_product
from snap_ops.engine.targets import Target

LOOKS = 4.4
SIDE = 8192
OTB_NAMES = {"Lee": "lee", "Frost": "frost", "Gamma Map": "gammamap"}
SNAP_FILTERS = ["Boxcar", "Median", "Lee", "Lee Sigma", "Refined Lee", "Frost", "Gamma Map"]


def speckle(height: int, width: int, seed: int = 0) -> np.ndarray:
    """Intensity with bright and dark stripes."""
    levels = np.where(np.arange(width) // 300 % 2, 0.1, 0.02).astype(np.float32) / LOOKS
    return np.random.default_rng(seed).standard_gamma(LOOKS, (height, width), np.float32) * levels


def raster(folder: Path, height: int = SIDE, width: int = SIDE) -> Path:
    """An uncompressed float32 TIFF, written in strips to keep this process small."""
    path = folder / f"speckle_{height}x{width}.tif"
    if not path.exists():
        strips = (speckle(min(16, height - top), width, top).tobytes() for top in range(0, height, 16))
        tifffile.imwrite(path, strips, shape=(height, width), dtype=np.float32, rowsperstrip=16)
    return path


def file_cost(target: Path, *command: object) -> Cost:
    """The cost of a command that writes `target`, which is then deleted."""
    cost = command_cost(*command)
    target.unlink()
    shutil.rmtree(target.with_suffix(".data"), ignore_errors=True)
    return cost


def our_cost(name: str, source: Path, target: Path, repeats: int = 5) -> Cost:
    """With the looks estimated. A first run on a small file compiles the kernels, as a user's first does."""

    def run(path: Path) -> Cost:
        options = f"-Pfilter={name}", "-Punit=intensity", "-t", target
        return file_cost(target, *SNAP_OPS, "run", "Despeckle", path, *options)

    run(raster(source.parent, 64, 64))
    return min((run(source) for _ in range(repeats)), key=lambda cost: cost.seconds)


def memory(names: list[str], folder: Path) -> Iterator[tuple]:
    yield "Filter", "Mpx/s, 1 core", "Mpx/s, all cores", "Time over that of an array copy"
    image = speckle(4096, 4096)
    for name in names or [name for name in FILTERS if name != "SAR-BM3D"]:
        repeats = 1 if name in ("SRAD", "i-DWT", "SAR-BM3D") else 5
        one, every = (best_seconds(partial(despeckle, image, name, threads=n), repeats) for n in (1, None))
        copies = every / best_seconds(image.copy, 5)
        yield name, f"{image.size / one / 1e6:.0f}", f"{image.size / every / 1e6:.0f}", f"{copies:.1f}"


def opencv(names: list[str], folder: Path) -> Iterator[tuple]:
    import cv2

    yield "Filter", "Ours, Mpx/s", "OpenCV, Mpx/s", "Ratio"
    image = speckle(4096, 4096)
    peers = {
        "Median": lambda size: cv2.medianBlur(image, size),
        "Bilateral": lambda size: cv2.bilateralFilter(image, size, 0.1, 2.0),
    }
    for name, size in (("Median", 3), ("Median", 5), ("Bilateral", 3), ("Bilateral", 5), ("Bilateral", 7)):
        if name in (names or peers):
            ours = best_seconds(partial(despeckle, image, name, window_size=size), 7)
            theirs = best_seconds(partial(peers[name], size), 7)
            speeds = (f"{image.size / seconds / 1e6:.0f}" for seconds in (ours, theirs))
            yield f"{name} {size} x {size}", *speeds, f"{theirs / ours:.2f}"


def otb(names: list[str], folder: Path) -> Iterator[tuple]:
    yield "Filter", "Ours, s", "Orfeo Toolbox, s", "Ratio"
    source, target = raster(folder), folder / "out.tif"
    for name in names or OTB_NAMES:
        key = OTB_NAMES[name]
        option = (f"-filter.{key}.deramp", 1) if name == "Frost" else (f"-filter.{key}.nblooks", LOOKS)
        command = "otbcli_Despeckle", "-in", source, "-out", target, "-filter", key, f"-filter.{key}.rad", 2
        theirs = min((file_cost(target, *command, *option) for _ in range(2)), key=lambda cost: cost.seconds)
        yield _compared(name, our_cost(name, source, target), theirs)


def gpt(names: list[str], folder: Path) -> Iterator[tuple]:
    yield "Filter", "Ours, s", "gpt, s", "Ratio"
    source, target = folder / "source.dim", folder / "out.dim"
    if not source.exists():
        _write_dimap(raster(folder), source)
    for name in names or SNAP_FILTERS:
        command = Path(os.environ["SNAP_HOME"], "bin", "gpt"), f"-J-Dsnap.userdir={folder / 'snap'}"
        options = (
            f"-Pfilter={name}",
            "-PfilterSizeX=5",
            "-PfilterSizeY=5",
            "-PestimateENL=false",
            f"-Penl={LOOKS}",
        )
        theirs = file_cost(
            target,
            *command,
            "Speckle-Filter",
            f"-Ssource={source}",
            *options,
            "-PnumLooksStr=4",
            "-t",
            target,
        )
        yield _compared(name, our_cost(name, source, target), theirs)


def _write_dimap(source: Path, target: Path) -> None:
    """SNAP's own format, in which the band has a unit."""
    product = open_product(source)
    bands = [replace(band, name="Intensity_VV", unit="intensity") for band in product.bands]
    write_product(product.with_bands(bands), Target.choose(str(target)), Scan())


def scaling(names: list[str], folder: Path) -> Iterator[tuple]:
    yield "Filter", "Mpx", "Seconds", "Seconds less start-up, per 100 Mpx", "Peak MiB"
    target = folder / "out.tif"
    for name in names or ["Refined Lee"]:
        start_up = our_cost(name, raster(folder, 64, 64), target).seconds
        for side in (6400, 20240):
            cost, pixels = our_cost(name, raster(folder, side, side), target, repeats=1), side * side / 1e6
            rate = (cost.seconds - start_up) / pixels * 100
            yield name, f"{pixels:.0f}", f"{cost.seconds:.1f}", f"{rate:.2f}", f"{cost.peak_mib:.0f}"


def _compared(name: str, ours: Cost, theirs: Cost) -> tuple:
    return name, f"{ours.seconds:.2f}", f"{theirs.seconds:.1f}", f"{theirs.seconds / ours.seconds:.1f}"


def main() -> None:
    tables = {table.__name__: table for table in (memory, opencv, otb, gpt, scaling)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("table", choices=tables)
    parser.add_argument("filters", nargs="*")
    parser.add_argument("--folder", type=Path)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        rows = tables[arguments.table](arguments.filters, arguments.folder or Path(scratch))
        print_table(next(rows), rows)


if __name__ == "__main__":
    main()
