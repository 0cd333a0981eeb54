"""Writing a simulated coast as a Sentinel-1 SLC product."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from snap_ops.simulate.coast.annotation import slc_trees, tie_points
from snap_ops.simulate.coast.scene import CoastScene
from snap_ops.simulate.coast.truth import CoastTruth
from snap_ops.simulate.sentinel1.acquisition import Acquisition
from snap_ops.simulate.sentinel1.manifest import write_manifest
from snap_ops.simulate.sentinel1.modes import MODES
from snap_ops.simulate.sentinel1.safe import staged, write_measurement
from snap_ops.simulate.sentinel1.xml_tree import write_xml


def simulate_slc(scene: CoastScene, folder: Path | str, *, zipped: bool = False) -> CoastTruth:
    """Write a simulated Sentinel-1 SLC product of a coast, named as by `simulate_grd`.

    Parameters
    ----------
    scene : CoastScene
        Its size in pixels, its subswaths, and the sea's Doppler in Hz.
    folder : str or path
        Where the SAFE folder goes.
    zipped : bool
        Write a zip.

    Returns
    -------
    CoastTruth
        The ground truth of the first subswath. Its `path` is the product.

    Examples
    --------
    >>> from snap_ops.simulate import CoastScene, simulate_slc
    >>> "_SLC_" in simulate_slc(CoastScene(width=200, height=160), "scenes").path.name
    True
    """
    truths = [CoastTruth(scene, name) for name in scene.swaths]
    acquisition = Acquisition(
        mode=replace(MODES[scene.mode], swath="S3" if scene.mode == "SM" else scene.mode),
        geometry=truths[0].swath.geometry,
        polarisations=truths[0].polarisations,
        fingerprint=scene.fingerprint,
        product_type="SLC",
        subswaths=scene.swaths,
    )
    truths[0].path = Path(folder) / (acquisition.name + (".zip" if zipped else ".SAFE"))
    with staged(truths[0].path) as product:
        for truth in truths:
            of_swath = replace(acquisition, subswath=truth.swath.name, geometry=truth.swath.geometry)
            for polarisation in truth.polarisations:
                _write_channel(product, of_swath, truth, polarisation)
        write_manifest(product, acquisition)
    return truths[0]


def _write_channel(product: Path, acquisition: Acquisition, truth: CoastTruth, polarisation: str) -> None:
    stem = acquisition.stem(polarisation)
    for kind, tree in slc_trees(acquisition, polarisation, truth.swath).items():
        name = f"{stem}.xml" if kind == "product" else f"calibration/{kind}-{stem}.xml"
        write_xml(product / "annotation" / name, kind, tree)
    write_measurement(
        product / "measurement" / f"{stem}.tiff",
        (truth.height, truth.width),
        (np.clip(truth.dn(rows, polarisation).view(np.float32), -32768, 32767) for rows in truth.strips()),
        tie_points(truth.swath),
        is_complex=True,
    )
