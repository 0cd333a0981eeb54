"""SNAP opens what the built-in engine writes, and the other way round."""

import json
import subprocess
import sys

import numpy as np
import pytest

from snap_ops import open_product, run_graph
from snap_ops.operators.thin_ice.operator import ICE_CLASSES
from snap_ops.product.geometry.geocoding import to_sphere
from snap_ops.product.model import LAND_CLASSES
from tests.snap.support import assert_same_pixels, assert_same_place, on_a_map

pytestmark = pytest.mark.snap

# One JVM describes each product as SNAP sees it, and writes it again in SNAP's formats.
SCRIPT = """
import json, sys
from pathlib import Path
import numpy as np
from esa_snappy import PixelPos, ProductIO

for path in map(Path, sys.argv[1:]):
    product = ProductIO.readProduct(str(path))
    width, height = product.getSceneRasterWidth(), product.getSceneRasterHeight()
    seen, arrays = {"units": {}, "classes": {}}, {}
    for band in product.getBands():
        values = band.readPixels(0, 0, width, height, np.zeros(width * height, np.float32))
        values[~band.readValidMask(0, 0, width, height, np.zeros(width * height, bool))] = np.nan
        arrays[band.getName()] = values.reshape(height, width)
        seen["units"][band.getName()] = band.getUnit()
        if band.getIndexCoding():
            points = band.getImageInfo().getColorPaletteDef().getPoints()
            seen["classes"][band.getName()] = [[p.getLabel(), p.getColor().getRed()] for p in points]
    place = product.getSceneGeoCoding().getGeoPos(PixelPos(20.5, 10.5), None)
    seen["place"] = place.getLon(), place.getLat()
    Path(f"{path}.json").write_text(json.dumps(seen))
    np.savez(f"{path}.npz", **arrays)
    if path.suffix == ".dim":
        for name, suffix in (("BEAM-DIMAP", "dim"), ("GeoTIFF", "tif"), ("GeoTIFF-BigTIFF", "big.tif")):
            ProductIO.writeProduct(product, str(path.with_name(f"snap_{path.stem}.{suffix}")), name)
"""


def test_both_ways(snap, grd, tmp_path):
    jobs = {"ice": ("thin_ice", grd)}
    jobs |= {
        str(c): ("Despeckle", on_a_map(tmp_path / f"in{c}.tif", c)) for c in (3413, 3031, 5041, 32633, 4326)
    }
    ours = [
        run_graph(graph, input=source, output=tmp_path / f"{name}.{suffix}").outputs[0]
        for name, (graph, source) in jobs.items()
        for suffix in ("dim", "tif")
    ]
    result = subprocess.run(
        [sys.executable, "-c", SCRIPT, *ours], capture_output=True, text=True, timeout=900
    )
    assert result.returncode == 0, result.stderr[-3000:]
    for path in ours:
        product, seen = open_product(path), json.loads(path.with_name(f"{path.name}.json").read_text())
        assert seen["units"] == {band.name: band.unit for band in product.bands}, path.name
        for name, values in np.load(f"{path}.npz").items():
            np.testing.assert_array_equal(values, product.read(name), f"{path.name} {name}")
        apart = to_sphere(*seen["place"]) - to_sphere(*product.geocoding.lonlat(20.5, 10.5))
        assert np.linalg.norm(apart) * 6.4e6 < (200 if path.stem == "ice" else 1), path.name  # metres
    seen = json.loads((tmp_path / "ice.dim.json").read_text())
    assert seen["classes"] == {
        name: [[label.name, label.colour[0]] for label in labels]
        for name, labels in (("Ice_Class", ICE_CLASSES), ("Land_Mask", LAND_CLASSES))
    }
    for name in jobs:
        expected = open_product(tmp_path / f"{name}.dim")
        for suffix in ("dim", "tif", "big.tif"):
            product = open_product(tmp_path / f"snap_{name}.{suffix}")
            assert product.band_names == expected.band_names, f"{name}.{suffix}"
            assert_same_place(product, expected, pixels=1 if name == "ice" else 0.01)
            for band in expected.band_names:
                assert_same_pixels(product.read(band), expected.read(band), f"{name}.{suffix} {band}")
