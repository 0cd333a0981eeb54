"""Slick-Detection: python -m benchmarks.slicks [patches] [filters] [real] [simulated] [cost] [snap].

Scenes are simulated into the temporary folder (6 GB for cost), or into the folder named by SCENES, where they are
kept. The part `snap` needs SNAP_HOME, with snap-ops installed into it.
"""

import json
import logging
import os
import sys
import tempfile
import time
from collections import Counter
from dataclasses import replace
from pathlib import Path
from unittest.mock import patch

import numpy as np

import snap_ops
from benchmarks.measure import DATA, SNAP_OPS, command_cost, fresh_cost, print_table, simulated_product
from benchmarks.oil_slicks import SMALL, patches
from benchmarks.snap_host import gpt, graph_file
from snap_ops.algorithms.core import array_pixels, from_db, to_db
from snap_ops.algorithms.slicks import smoothing
from snap_ops.algorithms.slicks.grids import gaussian_mean
from snap_ops.engine.catalogue import shipped_graphs
from snap_ops.product.metadata import ABSTRACTED
from snap_ops.product.model import Band, array_product
from snap_ops.simulate import SpillScene, Truth, simulate_grd
from snap_ops.simulate.slicks import simulate_slicks
from snap_ops.simulate.speckle.correlated import Speckle

SEEDS = (3001, 3002, 3003)  # none was used in development
IW = {"width": 26144, "latitude": 60.3, "longitude": 3.0, "heading": 350, "streaks": 5, "patches": 2}


def detect(image, unit="intensity", **parameters):
    """The mask and the report for an array."""
    result = snap_ops.apply("Slick-Detection", array_product(unit=unit, VV=image), **parameters)
    return result.Slick_Mask.values == 1, json.loads(result.attrs["reports"])["Slick-Detection"]


def overlap(mask, truth):
    return np.count_nonzero(mask & truth) / np.count_nonzero(mask | truth)


def patch_overlaps(data):
    return np.array([overlap(detect(image, "amplitude", pixelSize=20)[0], truth) for image, truth in data])


def on_patches(_):
    data = list(patches())
    scores = patch_overlaps(data)
    small = np.array([truth.mean() < SMALL for _, truth in data])
    groups = {
        "All": scores,
        "Used in the design": scores[::2],
        "Held out": scores[1::2],
        "Small slicks": scores[small],
    }
    print_table(
        ["Patches", "Number", "Mean overlap", "Under 0.2"],
        ([name, len(own), f"{own.mean():.3f}", np.count_nonzero(own < 0.2)] for name, own in groups.items()),
    )
    first = (detect(image, "amplitude", pixelSize=20)[1]["slicks"][:1] for image, _ in data)
    print("The class of each patch's first rank:", Counter(row["class"] for rows in first for row in rows))


def filters(_):
    """Each filter takes the Gaussian's place on the 40 m cells."""
    data = list(patches())

    def ours(name, then_blur=False, **options):
        def smooth(decibels, sigma):
            filtered = to_db(
                snap_ops.despeckle(from_db(decibels), name, unit="intensity", threads=1, **options)
            )
            return gaussian_mean(filtered, 1) if then_blur else filtered

        return smooth

    ways = {
        "Gaussian of the dB": gaussian_mean,
        "Gaussian of the intensity": lambda decibels, sigma: to_db(gaussian_mean(from_db(decibels), sigma)),
        "SAR-BM3D": ours("SAR-BM3D"),
        "SAR-BM3D, then a Gaussian of one cell": ours("SAR-BM3D", True),
        **{f"{name} 7 x 7": ours(name, window_size=7) for name in ("Median", "Lee", "Gamma Map", "Guided")},
        "SRAD": ours("SRAD"),
    }
    sea = to_db(simulate_slicks(1024).speckled)

    def row(name, smooth):
        with patch.object(smoothing, "gaussian_mean", smooth):
            scores = patch_overlaps(data)
        smooth(sea, 2.0)
        start = time.perf_counter()
        smooth(sea, 2.0)
        return [name, f"{scores.mean():.3f}", f"{1000 * (time.perf_counter() - start):.0f}"]

    print_table(["Filter", "Mean overlap", "ms for a million cells"], (row(*way) for way in ways.items()))


def real(scratch):
    result = snap_ops.run_graph(
        "oil_slicks_calibrated", input=DATA / "s1-iw-grd-ocean-decimated", output=scratch / "real.tif"
    )
    report = result.reports["Slick-Detection"]
    print({name: report[name] for name in ("likely_oil", "uncertain", "look_alikes")})
    print_table(list(report["slicks"][0]), (row.values() for row in report["slicks"][:6]))


def simulated(scratch):
    """Strips of the whole IW swath at 40 m, with the looks of 4 x 4 pixels and a wrong noise annotation."""

    def run(seed, **settings):
        scene = SpillScene(width=6536, height=1200, looks=22, seed=seed, **settings)
        truth = simulate_grd(scene, scratch / "scene")
        result = snap_ops.run_graph("oil_slicks", input=truth.path, output=scratch / "slicks.tif")
        mask = snap_ops.open_product(result.outputs[0]).read("Slick_Mask")
        return truth, mask, result.reports["Slick-Detection"]

    def row(wind, front, damping):
        clean = [np.nanmean(run(seed, wind=wind, front=front, streaks=0, patches=0)[1]) for seed in SEEDS]
        overlaps, rows, wind_errors = [], [], []
        for seed in SEEDS:
            truth, mask, report = run(seed, wind=wind, front=front, damping=damping)
            overlaps.append(overlap(mask == 1, truth.damping() > damping / 2))
            rows += report["slicks"]
            wind_errors.append(report["median_wind_m_s"] - np.nanmedian(truth.wind()))
        classes = Counter(each["class"] for each in rows)
        return [
            f"{wind} m/s" + (", with a front" if front > 1 else ""),
            f"{100 * max(clean):.3f} %",
            damping,
            f"{np.mean(overlaps):.2f}",
            ", ".join(str(classes[name]) for name in ("likely oil", "uncertain", "look-alike")),
            f"{np.median([each['damping_db'] for each in rows]):.1f}",
            f"{min(wind_errors):+.1f} to {max(wind_errors):+.1f}",
        ]

    header = [
        "Wind",
        "Clean sea marked",
        "Damping",
        "Overlap",
        "Classes of 12 slicks",
        "Damping found",
        "Wind error",
    ]
    print_table(
        header, (row(*each) for each in ((3, 1, 6), (5, 1, 6), (8, 1, 6), (8, 1, 3), (8, 2, 6), (14, 1, 3)))
    )

    def gusty(metres):
        from scipy.ndimage import gaussian_filter

        for seed in SEEDS:
            gusts = gaussian_filter(
                np.random.default_rng(seed).normal(size=(1500, 1500)), metres / 10, mode="wrap"
            )
            speckle = Speckle(1500, 4.4, 0.55, (seed,)).rows(np.arange(1500))
            yield detect(from_db(gusts / gusts.std() - 18) * speckle, pixelSize=10)

    def gusty_row(metres):
        masks, reports = zip(*gusty(metres), strict=True)
        return [metres, f"{100 * np.mean(masks):.2f} %", sum(report["likely_oil"] for report in reports)]

    print_table(["Gusts of 1 dB, smooth over (m)", "Marked", "Likely oil"], map(gusty_row, (200, 400, 800)))


def iw_scene(scratch, height):
    folder = Path(os.environ.get("SCENES", scratch)) / f"spills-{height}"
    scene = SpillScene(height=height, seed=SEEDS[0], **IW)
    return scene, simulated_product(f"simulate_grd({scene!r}, folder)", folder)


def cost(scratch):
    _, source = iw_scene(scratch, 16676)
    target = scratch / "iw.tif"
    costs = {"denoise": [], "oil_slicks": []}
    for _ in range(3):
        for name, own in costs.items():
            own.append(fresh_cost(target, *SNAP_OPS, "run", name, source, "-t", target))
    best = {name: min(own, key=lambda each: each.seconds) for name, own in costs.items()}
    print_table(
        ["Graph", "Seconds", "Ratio", "Peak MiB"],
        (
            [
                name,
                f"{own.seconds:.1f}",
                f"{own.seconds / best['denoise'].seconds:.2f}",
                f"{own.peak_mib:.0f}",
            ]
            for name, own in best.items()
        ),
    )


def snaps_graph(path, window_km, *before):
    """SNAP's detector and its clustering, after the given (operator, parameters)."""
    operators = [
        *before,
        ("Oil-Spill-Detection", {"backgroundWindowDim": str(window_km)}),
        ("Oil-Spill-Clustering", {}),
    ]
    operators.append(("Write", {"file": "${output}"}))
    sources = ["Read", *(name for name, _ in operators)]
    return graph_file(
        path,
        *((name, name, source, values) for (name, values), source in zip(operators, sources, strict=False)),
    )


def snaps_masks(path):
    product = snap_ops.open_product(path)
    return [product.read(name) == 1 for name in product.band_names if name.endswith("_oil_spill_bit_msk")]


def beside_snap(scratch):
    scene, source = iw_scene(scratch, 2000)
    target = scratch / "snap.dim"
    vv = {"selectedPolarisations": "VV"}
    boxcar = ("Speckle-Filter", {"filter": "Boxcar", "filterSizeX": "7", "filterSizeY": "7"})
    theirs = snaps_graph(scratch / "scene.xml", 0.5, ("ThermalNoiseRemoval", vv), ("Calibration", vv), boxcar)
    commands = {
        "SNAP's detector": gpt(theirs, source, target),
        "oil_slicks in gpt": gpt(shipped_graphs()["oil_slicks"], source, scratch / "gpt.dim"),
        "oil_slicks, built in": [*SNAP_OPS, "run", "oil_slicks", source, "-t", scratch / "ours.dim"],
    }
    costs = {name: command_cost(*command) for name, command in commands.items()}
    masks = snaps_masks(target) + [
        snap_ops.open_product(scratch / f).read("Slick_Mask") == 1 for f in ("gpt.dim", "ours.dim")
    ]
    truth = Truth(scene).damping() > scene.damping / 2
    print_table(
        ["Job", "Seconds", "Peak MiB", "Overlap"],
        (
            [name, f"{own.seconds:.1f}", f"{own.peak_mib:.0f}", f"{overlap(mask, truth):.2f}"]
            for (name, own), mask in zip(costs.items(), masks, strict=True)
        ),
    )

    # SNAP insists on a calibrated product, so the patches become the bands of a simulated one.
    data = list(patches())
    small = simulate_grd(SpillScene(width=256, height=256, polarisations=("VV",)), scratch).path
    frame = snap_ops.open_product(
        snap_ops.run_graph("Calibration", input=small, output=scratch / "frame.dim").outputs[0]
    )
    metadata = frame.metadata.with_values(ABSTRACTED, range_spacing=20.0, azimuth_spacing=20.0)
    bands = [
        Band(f"Sigma0_VV_{n}", "intensity", pixels=array_pixels(image**2))
        for n, (image, _) in enumerate(data)
    ]
    stacks = {scratch / "first.dim": bands[:67], scratch / "second.dim": bands[67:]}  # for the limit on bands
    for path, own in stacks.items():
        product = replace(frame.with_bands(own), metadata=metadata)
        snap_ops.run_graph("Subset", input=product, output=path, copyMetadata=True)
        # SNAP's filter leaves no-data at the border, and one NaN would spoil the detector's running mean.
        path.write_bytes(path.read_bytes().replace(b"<NO_DATA_VALUE>NaN", b"<NO_DATA_VALUE>0.0"))

    def row(name, window_km, *before):
        masks = []
        for path in stacks:
            command_cost(*gpt(snaps_graph(scratch / "patches.xml", window_km, *before), path, target))
            masks += snaps_masks(target)
        scores = [overlap(mask, truth) for mask, (_, truth) in zip(masks, data, strict=True)]
        return [name, f"{np.mean(scores):.3f}"]

    rows = [
        row("SNAP's detector at its defaults", 0.5),
        *(row(f"After a boxcar of 7 x 7, with a window of {km:g} km", km, boxcar) for km in (0.5, 2, 5, 10)),
        ["Slick-Detection", f"{patch_overlaps(data).mean():.3f}"],
    ]
    print_table(["On the real patches", "Mean overlap"], rows)


PARTS = {
    "cost": cost,
    "snap": beside_snap,
    "patches": on_patches,
    "filters": filters,
    "real": real,
    "simulated": simulated,
}

if __name__ == "__main__":
    logging.getLogger("snap_ops").setLevel(logging.ERROR)
    for part in sys.argv[1:] or PARTS:
        with tempfile.TemporaryDirectory() as folder:
            PARTS[part](Path(folder))
