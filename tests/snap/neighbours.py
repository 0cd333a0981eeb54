"""Every operator before and after SNAP's common nodes, in one JVM. test_neighbours.py runs this as a script.

Arguments: a JSON file with the sources and the DEM, and the file for the outcomes.
"""

import json
import sys
from functools import cache, partial
from pathlib import Path

import numpy as np
from esa_snappy import GPF, HashMap, ProductIO, jpy

from snap_ops.operators.registry import declared_operators
from snap_ops.snap.bridge.messages import plain

FILES = json.loads(Path(sys.argv[1]).read_text())
NEAREST = {"imgResamplingMethod": "NEAREST_NEIGHBOUR", "mapProjection": "EPSG:3413"}
RADIOMETRIC = ("Calibration", "ThermalNoiseRemoval")
NODES = {
    "Subset": {"region": jpy.get_type("java.awt.Rectangle")(20, 10, 280, 200), "copyMetadata": True},
    "Calibration": {},
    "ThermalNoiseRemoval": {},
    "Speckle-Filter": {"filter": "Boxcar"},
    "LinearToFromdB": {},
    "Multilook": {"nRgLooks": "2", "nAzLooks": "2", "grSquarePixel": False},
    "TOPSAR-Deburst": {},
    "Ellipsoid-Correction-GG": NEAREST,
    "Terrain-Correction": NEAREST | {"demName": "External DEM", "nodataValueAtSea": False},
}


def run(name, *sources, **values):
    parameters = HashMap()
    for key, value in values.items():
        parameters.put(key, jpy.get_type("java.lang.Integer")(value) if key.endswith("Looks") else value)
    return GPF.createProduct(name, parameters, jpy.array("org.esa.snap.core.datamodel.Product", sources))


def theirs(name, source):
    dem = (
        {"externalDEMFile": jpy.get_type("java.io.File")(FILES["dem"])}
        if name == "Terrain-Correction"
        else {}
    )
    return run(name, source, **NODES[name], **dem)


def ours(name, source):
    if name == "Ice-Chart":  # the SLC is a few kilometres wide, too small for sure classes
        return run(name, source, resolution="300", minimumConfidence="0")
    return run(name, run("Despeckle", source), source) if name == "Speckle-Assessment" else run(name, source)


@cache
def sample(is_slc, *steps):
    if steps:
        return run(steps[-1], sample(is_slc, *steps[:-1]))
    product = ProductIO.readProduct(FILES["slc" if is_slc else "grd"])
    return run("Subswath-Selection", product) if is_slc else product


def source_for(name, node):
    """What the operator takes, unless the node needs digital numbers."""
    if name == "Coastline-Extraction":
        return sample(True, "Doppler-Centroid")
    if name == "Chart-Mosaic":
        return sample(False, "Calibration", "Fuzzy-Thin-Ice", "Ice-Chart")
    if name == "Ice-Chart":
        return sample(node == "TOPSAR-Deburst", "Calibration", "Fuzzy-Thin-Ice")
    if name in ("Doppler-Centroid", "Fuzzy-Pol-Despeckle"):
        return sample(True)
    return sample(False) if node in RADIOMETRIC else sample(node == "TOPSAR-Deburst", "Calibration")


def outcome(source, first, second):
    try:
        product = second(first(source))
        bands = {}
        for band in product.getBands():
            width, height = band.getRasterWidth(), band.getRasterHeight()
            values = np.array(band.readPixels(0, 0, width, height, np.zeros(width * height, np.float32)))
            values = values[
                np.isfinite(values) & ~(band.isNoDataValueUsed() & (values == band.getNoDataValue()))
            ]
            bands[band.getName()] = {
                "valid": values.size / (width * height),
                "nonzero": bool(values.any()),
                "levels": np.unique(values)[:20].tolist() if band.getUnit() == "class" else None,
            }
        return {"bands": bands, "name": product.getName()}
    except RuntimeError as error:
        return {"error": plain(str(error))}


def main():
    jpy.VerboseExceptions.enabled = True
    found = {}
    for name in declared_operators():
        for node in NODES:
            source = source_for(name, node)
            found[f"{node} > {name}"] = outcome(source, partial(theirs, node), partial(ours, name))
            found[f"{name} > {node}"] = outcome(source, partial(ours, name), partial(theirs, node))
    Path(sys.argv[2]).write_text(json.dumps(found))


main()
