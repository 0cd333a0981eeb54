"""The dual-pol filter: errors on simulated fields, the real shoreline, and speed against SNAP.

python -m benchmarks.dual_pol combinations | landscapes | rules | shoreline | start-up
python -m benchmarks.dual_pol prepare FOLDER, then speed FOLDER

The rows of SNAP's Polarimetric-Speckle-Filter need SNAP_HOME; the row of our graph in gpt needs the plugin.
"""

import os
import sys
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from unittest import mock

import numpy as np

from benchmarks.measure import DATA, SNAP_OPS, command_cost, print_table
from snap_ops import fuzzy_pol_despeckle, open_product
from snap_ops.algorithms.core import Scan
from snap_ops.algorithms.kernel import Image
from snap_ops.algorithms.polarimetric_speckle.inference import TABLE_POINTS
from snap_ops.algorithms.polarimetric_speckle.matrices import ELEMENTS, as_matrices, as_planes, covariance
from snap_ops.algorithms.polarimetric_speckle.settings import COMBINATIONS, MODES
from snap_ops.algorithms.polarimetric_speckle.surface import FuzzySurface
from snap_ops.engine.run import write_product
from snap_ops.engine.targets import Target
from snap_ops.formats.cache.fuzzy_tables import fuzzy_surface
from snap_ops.product.metadata import ABSTRACTED, Element
from snap_ops.product.model import array_product
from snap_ops.simulate.speckle.pol_fields import LANDSCAPES, errors, field_matrices, single_look

GPT = Path(os.environ["SNAP_HOME"]) / "bin" / "gpt" if "SNAP_HOME" in os.environ else None
REFINED_LEE = ("Polarimetric-Speckle-Filter", "-Pfilter=Refined Lee Filter", "-PwindowSize=7x7")
GRAPH = Path(__file__).resolve().parents[1] / "graphs" / "dual_pol_despeckle.xml"
SIDE = 512
SIZES = {"small": (2048, 2048), "large": (8192, 2048)}
Filter = Callable[[Image], Image]


def ours(c2: Image, **options: str) -> Image:
    return as_planes(fuzzy_pol_despeckle(as_matrices(c2), **options))


def boxcar(c2: Image, size: int = 5) -> Image:
    from scipy.ndimage import uniform_filter

    return uniform_filter(c2, (0, size, size))


def write_c2(c2: Image, path: Path) -> Path:
    """As BEAM-DIMAP, with the metadata without which SNAP's filter refuses it."""
    summary = Element.from_mapping(ABSTRACTED, {"radar_frequency": 5405.0, "SAMPLE_TYPE": "COMPLEX"})
    product = array_product(**dict(zip(ELEMENTS, c2, strict=True)))
    write_product(replace(product, metadata=Element("metadata", [summary])), Target.choose(str(path)), Scan())
    return path


def refined_lee(c2: Image) -> Image:
    with tempfile.TemporaryDirectory() as folder:
        source, target = write_c2(c2, Path(folder) / "in.dim"), Path(folder) / "out.dim"
        command_cost(GPT, *REFINED_LEE, f"-Ssource={source}", "-t", target)
        product = open_product(target)
        return np.stack([product.read(name) for name in ELEMENTS])


def peers() -> dict[str, Filter]:
    boxcars = {f"Boxcar {size} x {size}": partial(boxcar, size=size) for size in (5, 9, 13)}
    return boxcars | ({"Refined Lee 7 x 7 (SNAP)": refined_lee} if GPT else {})


def scene(landscape: str, size: int = 32, correlation: float = 0.0) -> tuple[Image, Image]:
    """Truth and speckled matrices. The filter's constants were chosen on other seeds."""
    truth = field_matrices(LANDSCAPES[landscape], SIDE, size, seed=100)
    return truth, covariance(*single_look(truth, 101, correlation))


def relative(result: Image, truth: Image, speckled: Image) -> list[str]:
    return [f"{ratio:.2f}" for ratio in np.divide(errors(result, truth), errors(boxcar(speckled), truth))]


def combinations() -> None:
    truth, speckled = scene("mixed")
    phase, power = errors(boxcar(speckled), truth)
    print(f"RMS errors over those of the 5 x 5 boxcar, which are {phase:.1f} degrees and {power:.2f} dB.\n")

    def rows() -> Iterator[list[str]]:
        for name, peer in peers().items():
            yield [name, *relative(peer(speckled), truth, speckled), "", ""]
        for digits in COMBINATIONS:
            results = (ours(speckled, mode=mode, combination=digits) for mode in MODES)
            yield [digits, *(cell for result in results for cell in relative(result, truth, speckled))]

    print_table(["Filter", "Phase", "Power", "Phase, published", "Power, published"], rows())


def landscapes() -> None:
    filters = {mode: partial(ours, mode=mode) for mode in MODES} | (
        {"Refined Lee (SNAP)": refined_lee} if GPT else {}
    )
    cases = [(name, 32, 0.0) for name in LANDSCAPES] + [
        ("mixed", 16, 0.0),
        ("mixed", 64, 0.0),
        ("mixed", 32, 0.6),
    ]

    def rows() -> Iterator[list[object]]:
        for case in cases:
            truth, speckled = scene(*case)
            yield [*case, *(" / ".join(relative(f(speckled), truth, speckled)) for f in filters.values())]

    print("RMS errors in phase / power over those of the 5 x 5 boxcar.\n")
    print_table(["Landscape", "Field size", "Correlation", *filters], rows())


def rules() -> None:
    """The default mode with a plain Gaussian of the three differences in place of the 125 rules."""

    def gaussian(sigma: float) -> FuzzySurface:
        squares = np.linspace(0, 1, TABLE_POINTS) ** 2
        return FuzzySurface.of(np.exp(-sum(np.ix_(squares, squares, squares)) / (2 * sigma**2)))

    def row(name: str, surface: FuzzySurface) -> list[str]:
        with mock.patch("snap_ops.api.dual_pol.fuzzy_surface", lambda: surface):
            return [
                name,
                *(" / ".join(relative(ours(speckled), truth, speckled)) for truth, speckled in scenes),
            ]

    scenes = [scene(name) for name in LANDSCAPES]
    surfaces = {"125 rules": fuzzy_surface()} | {f"Gaussian, sigma {s}": gaussian(s) for s in (0.5, 0.7, 1.0)}
    print_table(["Weights", *LANDSCAPES], (row(*item) for item in surfaces.items()))


def shoreline() -> None:
    """The steepest step of the span in each column across the northern shore, and the looks of the sea."""
    c2 = as_planes(np.load(DATA / "dual-pol-c2" / "labrador_sentinel1.npy"))

    def rows() -> Iterator[list[str]]:
        for name, function in ({mode: partial(ours, mode=mode) for mode in MODES} | peers()).items():
            result = function(c2)
            span = result[0] + result[3]
            steps = np.diff(10 * np.log10(span[8:60, 10:125]), axis=0).max(axis=0)
            sea = span[208:240, 150:246].reshape(2, 16, 6, 16)
            looks = np.median(sea.mean(axis=(1, 3)) ** 2 / sea.var(axis=(1, 3)))
            mean = span.mean() / (c2[0] + c2[3]).mean()
            yield [name, f"{np.median(steps):.1f}", f"{looks:.0f}", f"{mean:.3f}"]

    print_table(["Filter", "Step at the shore (dB a pixel)", "ENL of the sea", "Mean power kept"], rows())


def start_up() -> None:
    script = "import numpy as np, snap_ops; z = np.ones((32, 32), 'c8'); snap_ops.fuzzy_pol_despeckle(z, z)"
    with tempfile.TemporaryDirectory() as os.environ["SNAP_OPS_CACHE"]:
        costs = [command_cost(sys.executable, "-c", script).seconds for _ in range(4)]
    print_table(["Table", "Seconds"], [["built", f"{costs[0]:.2f}"], ["cached", f"{min(costs[1:]):.2f}"]])


def prepare(folder: str) -> None:
    truth = field_matrices(LANDSCAPES["mixed"], 1024)
    for name, (height, width) in SIZES.items():
        speckled = covariance(*single_look(np.tile(truth, (1, height // 1024, width // 1024))))
        write_c2(speckled, Path(folder) / f"{name}.dim")
    ours(speckled[:, :64, :64])  # compiles, and builds the table


def speed(folder: str, *sizes: str) -> None:
    target = Path(folder) / "out.dim"

    def rows() -> Iterator[list[str]]:
        for size in sizes or SIZES:
            source = Path(folder) / f"{size}.dim"
            run = [*SNAP_OPS, "run", GRAPH, source, "-t", target]
            commands = {"Built-in engine": run, "Built-in engine, published": [*run, "-Pmode=published"]}
            if GPT:
                commands["gpt, our graph"] = [GPT, GRAPH, f"-Pinput={source}", f"-Poutput={target}"]
                commands["gpt, Refined Lee"] = [GPT, *REFINED_LEE, f"-Ssource={source}", "-t", target]
            for name, command in commands.items():
                cost = command_cost(*command)
                yield [
                    f"{np.prod(SIZES[size]) / 1e6:.0f}",
                    name,
                    f"{cost.seconds:.1f}",
                    f"{cost.peak_mib:.0f}",
                ]

    print_table(["Mpx", "Run", "Seconds", "Peak MiB"], rows())


if __name__ == "__main__":
    tasks = {
        f.__name__.replace("_", "-"): f
        for f in (combinations, landscapes, rules, shoreline, start_up, prepare, speed)
    }
    if len(sys.argv) < 2 or sys.argv[1] not in tasks:
        sys.exit(__doc__)
    tasks[sys.argv[1]](*sys.argv[2:])
