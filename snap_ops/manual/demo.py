"""`snap-ops demo`: ice classification and coastline extraction on simulated scenes, scored against their truth."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from snap_ops.algorithms.compilation.pool import CompilerPool
from snap_ops.algorithms.core import Image, Scan
from snap_ops.engine.catalogue import find_graph
from snap_ops.engine.job import complete
from snap_ops.engine.kernel_lists import SIMULATION, kernels_of
from snap_ops.engine.run import initialize, run_builtin
from snap_ops.formats.reader import open_product
from snap_ops.product.model import Band
from snap_ops.report.quicklook import Thumbnail, draw_panels
from snap_ops.simulate import ROUGH, CoastScene, SeaScene, simulate_grd, simulate_slc
from snap_ops.simulate.coast.truth import CoastTruth
from snap_ops.simulate.ice.truth import Truth

_SEA = SeaScene(width=3000, height=2400, seed=1, wind=11, front=1.5, land=0.1, floe_size=130, looks=30)
_COAST = CoastScene(width=2000, height=700, seed=1, rough_share=1 / 3)


def run_demo(folder: Path, scan: Scan) -> Iterator[str]:
    """Run both demonstrations in a folder, and yield the lines to print as they happen."""
    kernels = kernels_of(SIMULATION, "thin_ice", "doppler_coastline")
    with CompilerPool(kernels, scan) as pool:
        if pool.is_at_work:
            yield "The first run compiles its kernels, which takes a few seconds more."
        # The coast's simulation needs no kernel, so it runs while they are being compiled.
        coast = simulate_slc(_COAST, folder, zipped=True)
        pool.wait(kernels_of(SIMULATION))
        sea = simulate_grd(_SEA, folder, zipped=True)
        pool.wait(kernels_of("thin_ice"))
        yield from _thin_ice(sea, folder, scan)
        pool.wait()
    yield from _coast(coast, folder, scan)


def _thin_ice(truth: Truth, folder: Path, scan: Scan) -> Iterator[str]:
    yield f"Simulated a Sentinel-1 EW scene of wind, ice and land, whose noise annotation is wrong: {truth.path}"
    target = folder / "ice.tif"
    report = folder / "ice.json"
    picture = folder / "before_after.png"
    values = {
        "input": truth.path,
        "output": target,
        "shorelineFile": truth.shoreline,
        "Fuzzy-Thin-Ice.reportFile": report,
    }
    graph = complete(find_graph("thin_ice"), {name: str(value) for name, value in values.items()}, {})
    result = run_builtin(graph, scan)
    fitted = result.reports["Noise-Vector-Subtraction"]["Sigma0_HV"]["scales"]
    for label, scales in (("true", truth.noise_factors), ("fitted", fitted)):
        yield f"  Noise scales, {label + ':':8}{' '.join(f'{scale:.2f}' for scale in scales)}"
    product = open_product(target)
    true_classes = truth.classes()
    found = product.read("Ice_Class")
    recalls = [np.mean(found[true_classes == value] == value) for value in range(3)]
    accuracy = np.mean(recalls)
    yield f"  Balanced accuracy of water, thin ice and thick ice: {accuracy:.3f}"
    calibrated = initialize(graph)["Calibration"].product.read("Sigma0_HV")
    hv_band = product.band("Sigma0_HV")
    panels = [
        ("Before: calibrated HV (simulated)", _thumbnail(hv_band, calibrated)),
        ("After: noise removed, despeckled", _thumbnail(hv_band, product.read("Sigma0_HV"))),
        ("Ice_Class, with the land masked", _thumbnail(product.band("Ice_Class"), found)),
    ]
    draw_panels(panels, picture, db_range=(-36, -18))
    yield f"Wrote {target}, its report {report} and the picture {picture}"
    yield f"For your own scene: snap-ops run thin_ice SCENE.zip -t {target.name}"


def _coast(truth: CoastTruth, folder: Path, scan: Scan) -> Iterator[str]:
    yield f"Simulated a dual-pol IW SLC coast, a third of whose sea is as bright as the land: {truth.path}"
    target = folder / "coast.tif"
    land = truth.land()
    values = {"input": str(truth.path), "output": str(target)}
    result = run_builtin(complete(find_graph("doppler_coastline"), values, {}), scan)
    product = open_product(target)
    agreement = np.mean((product.read("Land_Mask") == land)[np.isfinite(land)])
    doppler = np.nanmedian(product.read("Doppler_VV")[truth.classes() == ROUGH])
    yield f"  Doppler of the bright sea: {doppler:.0f} Hz, for a true {truth.scene.rough_doppler:.0f} Hz"
    yield f"  Agreement of the land mask with the truth: {agreement:.3f}"
    length = result.reports["Coastline-Extraction"]["length_km"]
    yield f"Wrote {target}, {length:.0f} km of coastline in {target}.geojson and the picture {target}.png"
    yield f"For your own scene: snap-ops run doppler_coastline SLC.zip -Psubswath=IW2 -t {target.name}"


def _thumbnail(band: Band, pixels: Image) -> Thumbnail:
    thumbnail = Thumbnail(band, pixels.shape[1], pixels.shape[0], side=600)
    thumbnail.add(0, pixels)
    return thumbnail
