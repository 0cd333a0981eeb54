"""How right the ice chart is, and what it and a map cost beside the plain thin_ice.

Run as `python -m benchmarks.ice_chart [real] [simulated] [cost]`. SCENES names a folder in which the full-size
scene is kept.
"""

import logging
import os
import sys
import tempfile
from pathlib import Path

import numpy as np
import rasterio
from rasterio.warp import Resampling, reproject

from benchmarks.chart_scores import edge_distances, rms, true_chart
from benchmarks.measure import DATA, SNAP_OPS, fresh_cost, print_table
from benchmarks.thin_ice_cost import simulated
from snap_ops import open_product, run_graph
from snap_ops.simulate import PUBLISHED_NOISE, SeaScene, simulate_grd

FIRST_SEED = 3000  # none was used in development
REAL = {"s1-ew-ice-edge-2020": 160, "s1-ew-ice-chart-2018": 830}


def real_scores(name, target, resolution=1000, **parameters):
    """The RMS difference from the reference, which GDAL averages into the chart's cells, and the share in doubt."""
    source = DATA / name / "scene.tif"
    result = run_graph(
        "ice_chart_calibrated", input=source, output=target, resolution=resolution, **parameters
    )
    found, areas = open_product(target).read("Ice_Concentration"), result.reports["Ice-Chart"]
    expected, scale = np.full_like(found, np.nan), rasterio.Affine.scale
    reproject(
        open_product(DATA / name / "concentration.tif").read("concentration"),
        expected,
        src_transform=scale(REAL[name], -REAL[name]),
        dst_transform=scale(resolution, -resolution),
        src_crs="EPSG:3413",
        dst_crs="EPSG:3413",
        src_nodata=np.nan,
        resampling=Resampling.average,
    )
    return rms(found, expected), areas["doubtful_km2"] / (areas["doubtful_km2"] + areas["charted_km2"])


def real(folder):
    cases = ({}, {"minimumConfidence": 0}, {"minimumConfidence": 0, "resolution": 4000})
    scores = {name: [real_scores(name, folder / "chart.tif", **case) for case in cases] for name in REAL}
    print_table(
        ["Real scene", "RMS", "Left out as doubtful", "RMS with that", "The same in cells of 4 km"],
        (
            [name, f"{a[0]:.1f}", f"{a[1]:.0%}", f"{b[0]:.1f}", f"{c[0]:.1f}"]
            for name, (a, b, c) in scores.items()
        ),
    )


def simulated_rows(folder):
    for seed, (wind, errors) in enumerate(
        zip(range(4, 20, 2), [*PUBLISHED_NOISE.values()] * 2, strict=False), FIRST_SEED
    ):
        shifts = tuple(np.random.default_rng(seed).uniform(-30, 30, 5))
        scene = SeaScene(
            width=10487,
            height=4000,
            seed=seed,
            wind=wind,
            front=1 + seed % 2 / 2,
            noise_shifts=shifts,
            latitude=74,
            longitude=0,
            **errors,
        )
        with tempfile.TemporaryDirectory(dir=folder) as scratch:
            truth, target = simulate_grd(scene, scratch), Path(scratch) / "chart.tif"
            areas = run_graph("ice_chart", input=truth.path, output=target).reports["Ice-Chart"]
            chart, expected = open_product(target), true_chart(truth, target)
            names = ("Ice_Concentration", "Thin_Ice_Concentration")
            rms_errors = [rms(chart.read(name), own) for name, own in zip(names, expected, strict=True)]
            distances = np.percentile(edge_distances(expected[0], target), (50, 90)) / 1000
            doubt = areas["doubtful_km2"] / (areas["doubtful_km2"] + areas["charted_km2"])
            yield [
                seed,
                f"{wind}{', front' * (seed % 2)}",
                *(f"{error:.1f}" for error in rms_errors),
                *(f"{km:.2f}" for km in distances),
                f"{doubt:.1%}",
            ]


def simulated_scenes(folder):
    header = [
        "Seed",
        "Wind (m/s)",
        "Total, RMS",
        "Thin ice, RMS",
        "Edge, median (km)",
        "90th percentile",
        "In doubt",
    ]
    print_table(header, simulated_rows(folder))


def cost(folder):
    source, target = (
        simulated("ew", Path(os.environ.get("SCENES", folder)) / "ew"),
        folder / "out" / "out.tif",
    )
    runs = (
        ["thin_ice"],
        ["ice_chart"],
        ["thin_ice", "--crs", "auto"],
        ["thin_ice", "--bands", "Ice_Class", "--crs", "auto"],
    )
    costs, sizes = {" ".join(run): [] for run in runs}, {}
    for run in runs * 3:
        for file in target.parent.glob("*"):
            file.unlink()
        costs[" ".join(run)].append(
            fresh_cost(target, *SNAP_OPS, "run", run[0], source, "-t", target, *run[1:])
        )
        sizes[" ".join(run)] = sum(file.stat().st_size for file in target.parent.iterdir()) / 1e6
    best = {name: min(each.seconds for each in own) for name, own in costs.items()}
    print_table(
        ["Run", "Seconds", "Over `thin_ice`", "Peak MiB", "MB written"],
        (
            [
                f"`{n}`",
                f"{s:.1f}",
                f"{s / best['thin_ice']:.2f}",
                f"{max(c.peak_mib for c in costs[n]):.0f}",
                f"{sizes[n]:.1f}",
            ]
            for n, s in best.items()
        ),
    )


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    with tempfile.TemporaryDirectory() as scratch:
        for part in sys.argv[1:] or ("cost", "real", "simulated"):  # first, while this process is small
            {"real": real, "simulated": simulated_scenes, "cost": cost}[part](Path(scratch))
