"""How well joined parts agree with their whole scene, and what joining many charts costs.

Run as `python -m benchmarks.chart_mosaic [parts] [cost]`.
"""

import logging
import sys
import tempfile
from pathlib import Path

import numpy as np
import rasterio
from scipy.ndimage import gaussian_filter

from benchmarks.chart_scores import rms
from benchmarks.measure import DATA, SNAP_OPS, fresh_cost, print_table
from snap_ops import open_product, run_graph

CHART_SIDE = 560  # cells of 1 km around an EW scene that lies askew


def write_map(path, bands, names, metres, west, north, **tags):
    count, height, width = np.shape(bands)
    grid = rasterio.Affine(metres, 0, west, 0, -metres, north)
    with rasterio.open(
        path, "w", "GTiff", width, height, count, "EPSG:3413", grid, "float32", np.nan
    ) as file:
        file.write(np.asarray(bands, np.float32))
        file.descriptions = names
        file.update_tags(**tags)
    return path


def joined_parts(folder, axis, share=0.6, **parameters):
    """The 2020 ice edge's chart, and the mosaic of its first and last `share` along an axis."""
    scene = open_product(DATA / "s1-ew-ice-edge-2020" / "scene.tif")
    bands = np.array([scene.read(name) for name in scene.band_names])
    size = bands.shape[1 + axis]
    charts = []
    for name, start, stop in (
        ("whole", 0, size),
        ("first", 0, int(share * size)),
        ("last", int((1 - share) * size), size),
    ):
        west, north = 3e5 + 160 * start * axis, -3e5 - 160 * start * (1 - axis)
        part = write_map(
            folder / f"{name}.tif",
            bands.take(range(start, stop), 1 + axis),
            scene.band_names,
            160,
            west,
            north,
        )
        charts += run_graph(
            "ice_chart_calibrated", input=part, output=folder / f"{name}_chart.tif", **parameters
        ).outputs
    run_graph("Chart-Mosaic", sources={"a": charts[1], "b": charts[2]}, output=folder / "joined.tif")
    whole, joined = open_product(charts[0]), open_product(folder / "joined.tif")
    x, y = np.round(whole.geocoding.pixels(*joined.geocoding.lonlat(0, 0))).astype(int)
    return whole.read("Ice_Concentration", (x, y, joined.width, joined.height)), joined.read(
        "Ice_Concentration"
    )


def parts(folder):
    def row(axis, name):
        whole, joined = joined_parts(folder, axis)
        lost = np.mean(np.isnan(joined[np.isfinite(whole)]))
        everything = joined_parts(folder, axis, minimumConfidence=0)
        return [name, f"{rms(joined, whole):.1f}", f"{lost:.1%}", f"{rms(*everything):.1f}"]

    header = ["Cut", "RMS", "Charted only in the whole", "RMS with nothing left out"]
    print_table(header, (row(*cut) for cut in enumerate(("Along the track", "Across the swath"))))


def drawn_chart(path, seed, west, north):
    """Pack ice with a ragged edge and patches of doubt, inside a square of 400 km that is turned at random."""
    rng = np.random.default_rng(seed)

    def field(cells):
        smooth = gaussian_filter(rng.normal(size=(CHART_SIDE, CHART_SIDE)), cells)
        return smooth / smooth.std()

    total = np.clip(60 + 70 * field(30) + 15 * field(3) + 5 * field(0.5), 0, 100)
    y, x = np.indices(total.shape) - CHART_SIDE / 2
    turned = (x + 1j * y) * np.exp(1j * rng.uniform(0, np.pi))
    status = np.select([np.maximum(abs(turned.real), abs(turned.imag)) > 200, field(6) > 1.6], [4, 2], 0)
    total[status > 0] = np.nan
    names = ("Ice_Concentration", "Thin_Ice_Concentration", "Chart_Status")
    time = f"2025-01-15T{seed % 24:02d}:{seed // 24:02d}:00"
    return write_map(
        path, [total, total * (field(20) > 0.5), status], names, 1000, west, north, ACQUISITION_START=time
    )


def cost(folder):
    """The charts lie at random within a radius of the pole, which grows with their number."""

    def rows():
        for count in (10, 20, 40):
            rng = np.random.default_rng(count)
            places = 3000 * np.sqrt(count / 40 * rng.random(count)) * np.exp(2j * np.pi * rng.random(count))
            corners = 1000 * np.round(places + CHART_SIDE / 2 * (-1 + 1j))
            charts = [drawn_chart(folder / f"{i}.tif", i, at.real, at.imag) for i, at in enumerate(corners)]
            target = folder / "out" / "chart.nc"
            alone = fresh_cost(target, *SNAP_OPS, "run", "Chart-Mosaic", *charts, "-t", target)
            whole = fresh_cost(target, *SNAP_OPS, "chart", *charts, "-t", target)
            cells = np.prod(open_product(target).window.shape) / 1e6
            yield [
                count,
                f"{cells:.0f}",
                *(f"{each.seconds:.1f} s, {each.peak_mib:.0f} MiB" for each in (alone, whole)),
            ]

    print_table(["Charts", "Million cells", "The raster alone", "With polygons and picture"], rows())


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    with tempfile.TemporaryDirectory() as scratch:
        for part in sys.argv[1:] or ("cost", "parts"):
            {"parts": parts, "cost": cost}[part](Path(scratch))
