"""Writing a simulated scene as a Sentinel-1 GRD product."""

from pathlib import Path

import numpy as np

from snap_ops.simulate.ice.scene import GrdScene, SeaScene
from snap_ops.simulate.ice.shoreline import write_shoreline
from snap_ops.simulate.ice.truth import Truth, scene_geometry
from snap_ops.simulate.sentinel1.acquisition import Acquisition
from snap_ops.simulate.sentinel1.annotation import calibration_tree, noise_tree, product_tree
from snap_ops.simulate.sentinel1.manifest import write_manifest
from snap_ops.simulate.sentinel1.modes import MODES
from snap_ops.simulate.sentinel1.safe import staged, write_measurement
from snap_ops.simulate.sentinel1.template import copy_metadata
from snap_ops.simulate.sentinel1.xml_tree import write_xml


def simulate_grd(
    scene: GrdScene, folder: Path | str, *, zipped: bool = False, deflate: bool = False
) -> Truth:
    """Write a simulated Sentinel-1 GRD product.

    The product is named as ESA names them, since SNAP checks the name. The name's last field follows from
    the settings, so scenes can share a folder, and writing a scene again replaces it.

    Parameters
    ----------
    scene : IceScene, SeaScene or SpillScene
        Its size in pixels, its cover, wind and noise.
    folder : str or path
        Where the SAFE folder goes. Land is also written there, as `truth.shoreline`.
    zipped, deflate : bool
        Write a zip, and compress it.

    Returns
    -------
    Truth
        The true classes and backscatter. Its `path` is the product.

    Examples
    --------
    >>> from snap_ops.simulate import SeaScene, simulate_grd
    >>> simulate_grd(SeaScene(width=400, height=300), "scenes").path.name[:16]
    'S1A_EW_GRDM_1SDH'
    """
    truth = Truth(scene)
    suffix = ".zip" if zipped else ".SAFE"
    if scene.template:
        _fill_template(truth, Path(scene.template), Path(folder), suffix, deflate)
    else:
        _write_product(truth, Path(folder), suffix, deflate)
    if isinstance(scene, SeaScene) and scene.land:
        truth.shoreline = truth.path.with_suffix(".geojson")
        write_shoreline(truth.shoreline, truth.sea, truth.channels[truth.polarisations[0]].tie_points)
    return truth


def _fill_template(truth: Truth, template: Path, folder: Path, suffix: str, deflate: bool) -> None:
    """Write a real product's metadata with simulated pixels, and set `truth.path`."""
    prefix = template.resolve().stem.rsplit("_", 1)[0]
    # The name ends in five digits where ESA's has four, so the copy can never replace a real product.
    truth.path = folder / f"{prefix}_{truth.scene.fingerprint[:5]}{suffix}"
    with staged(truth.path, deflate=deflate) as product:
        copy_metadata(template, list(truth.channels.values()), product)
        for polarisation, channel in truth.channels.items():
            _write_pixels(product, channel.files[0].stem, truth, polarisation)


def _write_product(truth: Truth, folder: Path, suffix: str, deflate: bool) -> None:
    """Write a product whose metadata are simulated too, and set `truth.path`."""
    scene = truth.scene
    acquisition = Acquisition(
        mode=MODES[scene.mode],
        geometry=scene_geometry(scene),
        polarisations=truth.polarisations,
        fingerprint=scene.fingerprint,
        ipf_version=scene.processor,
    )
    truth.path = folder / (acquisition.name + suffix)
    with staged(truth.path, deflate=deflate) as product:
        for polarisation in truth.polarisations:
            _write_annotation(product / "annotation", acquisition, truth, polarisation)
            _write_pixels(product, acquisition.stem(polarisation), truth, polarisation)
        write_manifest(product, acquisition)


def _write_annotation(folder: Path, acquisition: Acquisition, truth: Truth, polarisation: str) -> None:
    stem = acquisition.stem(polarisation)
    luts = truth.channels[polarisation].luts
    write_xml(folder / f"{stem}.xml", "product", product_tree(acquisition, polarisation, luts))
    for kind, tree in (("calibration", calibration_tree), ("noise", noise_tree)):
        write_xml(folder / "calibration" / f"{kind}-{stem}.xml", kind, tree(acquisition, polarisation, luts))


def _write_pixels(product: Path, stem: str, truth: Truth, polarisation: str) -> None:
    # Allocate and free a large block. After that, glibc keeps the memory of one strip for the next instead of
    # returning it to the system, which saves a third of the time.
    np.empty(30 << 20, np.uint8)
    write_measurement(
        product / "measurement" / f"{stem}.tiff",
        (truth.height, truth.width),
        (truth.dn(rows, polarisation) for rows in truth.strips()),
        truth.channels[polarisation].tie_points,
    )
