"""Doppler-Centroid and Coastline-Extraction: python -m benchmarks.coastline TABLE [FOLDER].

TABLE is methods, doppler, alarms, real, waves, speed or swath. FOLDER keeps the simulated scenes between runs, and
`prepare` writes the two that are timed (a whole subswath takes 1.3 GB, and its products up to 10 GB).
"""

import logging
import sys
import tempfile
from pathlib import Path

import numpy as np
from scipy import ndimage

from benchmarks import coast_scores as scores
from benchmarks.measure import DATA, SNAP_OPS, best_seconds, command_cost, print_table
from benchmarks.plain_doppler import plain_doppler
from snap_ops import open_product, run_graph
from snap_ops.algorithms.core import Array, Window
from snap_ops.errors import InputError
from snap_ops.operators.coastline_extraction.operator import METHODS
from snap_ops.operators.doppler_centroid import DopplerCentroid
from snap_ops.simulate import LAND, ROUGH, WATER, CoastScene, CoastTruth, simulate_slc

COASTS = {
    "IW, dark sea at 40 Hz": {},
    "IW, still sea": {"sea_doppler": 0.0},
    "IW, a third bright at 60 Hz": {"rough_share": 1 / 3},
    "IW, a third bright and the rest still": {"rough_share": 1 / 3, "sea_doppler": 0.0},
    "IW, a third bright at 40 Hz": {"rough_share": 1 / 3, "rough_doppler": 40.0},
    "IW, a third bright at 20 Hz": {"rough_share": 1 / 3, "rough_doppler": 20.0},
    "EW, a third bright": {"rough_share": 1 / 3, "swaths": ("EW2",), "polarisations": ("HH", "HV")},
    "Stripmap, a third bright": {"rough_share": 1 / 3, "swaths": ("S3",)},
}
BURST = CoastScene(width=8000, height=1514, bursts=1, swaths=("IW3",), polarisations=("VV",))
SWATH = CoastScene(
    width=24203, height=13626, bursts=9, swaths=("IW3",), polarisations=("VH",), noise_factor=1.3
)


def written(scene: CoastScene, folder: Path) -> CoastTruth:
    if found := list(folder.glob(f"*_0{scene.fingerprint[4:9]}_{scene.fingerprint[:4]}.SAFE")):
        truth = CoastTruth(scene)
        truth.path = found[0]
        return truth
    return simulate_slc(scene, folder)


def methods(folder: Path) -> None:
    """The lowest agreement of three seeds, and the median edge error in pixels."""

    def cell(truths: list[CoastTruth], method: str) -> str:
        output, agreements, errors = folder / "coast.tif", [], []
        for truth in truths:
            run_graph("doppler_coastline", input=truth.path, output=output, method=method, quicklookFile="")
            agreements.append(scores.agreement(output, truth))
            errors.append(scores.edge_errors(Path(f"{output}.geojson"), truth))
        return f"{min(agreements):.3f} ({np.median(np.concatenate(errors)):.1f})"

    def row(name: str) -> list[str]:
        scenes = [CoastScene(width=1000, height=800, seed=seed, **COASTS[name]) for seed in (101, 102, 103)]
        truths = [written(scene, folder) for scene in scenes]
        return [name, *(cell(truths, method) for method in METHODS)]

    print_table(["Scene", *METHODS], map(row, COASTS))


def doppler(folder: Path) -> None:
    def row(swath: str, hertz: float, noise: float) -> list[str]:
        settings = {"sea_doppler": hertz, "rough_doppler": -hertz, "noise_factor": noise, "rough_share": 0.5}
        truth = written(
            CoastScene(width=1000, height=800, swaths=(swath,), polarisations=("VV",), **settings), folder
        )
        product, classes = open_product(truth.path), truth.classes()
        values = DopplerCentroid({}, product).compute(product.window, ["Doppler_VV"])["Doppler_VV"]
        parts = [
            values[ndimage.binary_erosion(classes == kind, iterations=8)] for kind in (LAND, ROUGH, WATER)
        ]
        return [swath, "yes" if noise else "no", *(f"{part.mean():.1f} ± {part.std():.0f}" for part in parts)]

    header = ["Swath", "Thermal noise", "Land, 0 Hz", "Sea at -9 dB, -60 Hz", "Sea at -19 dB, 60 Hz"]
    print_table(header, (row(swath, 60.0, noise) for swath in ("IW2", "EW2", "S3") for noise in (0.0, 1.0)))


def alarms(folder: Path) -> None:
    """On open sea with no minimum area. Doppler's is measured on VV alone, where sigma_pq weeds nothing out."""

    def rate(method: str, requested: float) -> str:
        polarisations = ("VV",) if method == "doppler" else ("VV", "VH")
        scene = CoastScene(
            width=2400, height=2000, land_share=0, ships=0, sea_doppler=60.0, polarisations=polarisations
        )
        values = {
            "method": method,
            "falseAlarmRate": requested,
            "minimumArea": 0,
            "quicklookFile": "",
            "vectorFile": "",
        }
        result = run_graph(
            "doppler_coastline", input=written(scene, folder).path, output=folder / "sea.tif", **values
        )
        return f"{np.nanmean(open_product(result.outputs[0]).read('Land_Mask')):.2g}"

    rates = (0.0228, 0.01, 0.001, 0.0001)
    print_table(
        ["Requested", *METHODS[1:]], ([r, *(rate(method, r) for method in METHODS[1:])] for r in rates)
    )


def real(folder: Path) -> None:
    source = next((DATA / "s1-iw-slc-vv-coast").glob("*.SAFE"))
    region = tuple(int(number) for number in scores.REAL_REGION.split(","))
    bright, dark = scores.bright_and_dark(open_product(source).read("Intensity_IW3_VV", region))
    print(f"Bright: {bright.mean():.3f} of the pixels; dark: {dark.mean():.3f}\n")

    def row(method: str) -> list[str]:
        output = folder / f"real_{method}.tif"
        try:
            run_graph("doppler_coastline", input=source, output=output, method=method, pixelRegion=region)
        except InputError:
            return [method, "needs VH", "", ""]
        mask, hertz = (open_product(output).read(name) for name in ("Land_Mask", "Doppler_VV"))
        right = ((mask[bright] == 1).sum() + (mask[dark] == 0).sum()) / (bright.sum() + dark.sum())
        return [
            method,
            f"{right:.3f}",
            *(f"{np.nanmean(hertz[m]):.1f} ± {np.nanstd(hertz[m]):.0f}" for m in (bright, dark)),
        ]

    print_table(["Method", "Right", "Doppler where bright", "Where dark"], map(row, METHODS))


def waves(folder: Path) -> None:
    """The real coast's wave heights, without a land mask and with that of Coastline-Extraction."""
    source = next((DATA / "s1-iw-slc-vv-coast").glob("*.SAFE"))
    output = folder / "waves.dim"
    run_graph(
        "doppler_coastline",
        input=source,
        output=output,
        outputWaveHeight=True,
        pixelRegion=scores.REAL_REGION,
    )
    coast = open_product(output)
    masked = coast.read("Wave_Height_VV")
    is_land = coast.read("Land_Mask") == 1
    region = Window(*(int(number) for number in scores.REAL_REGION.split(",")))
    operator = DopplerCentroid({"outputWaveHeight": True}, open_product(source))
    unmasked = operator.compute(region, ["Wave_Height_VV"])["Wave_Height_VV"]

    def row(name: str, heights: Array) -> list[str]:
        figures = (f"{height:.1f} m" for height in np.nanpercentile(heights, (50, 99, 100)))
        return [name, f"{100 * heights.size / masked.size:.0f} %", *figures]

    rows = [
        row("Land (masked)", unmasked[is_land]),
        row("Sea whose window reaches land (masked)", unmasked[~is_land & np.isnan(masked)]),
        row("Other sea (kept)", masked[np.isfinite(masked)]),
    ]
    print_table(["Pixels", "Share", "Median", "99th percentile", "Maximum"], rows)


def speed(folder: Path) -> None:
    """From the file to the Doppler in memory, on one thread and in the same tiles."""
    path = written(BURST, folder).path
    product = open_product(path)
    operator, plain, tiles = (
        DopplerCentroid({}, product),
        plain_doppler(path),
        product.window.tiles(2048, 256),
    )
    calls = {
        "numpy and scipy": lambda: [plain(tile).shape for tile in tiles],
        "Doppler-Centroid": lambda: [len(operator.compute(tile, ["Doppler_VV"])) for tile in tiles],
    }
    seconds = {name: best_seconds(call) for name, call in calls.items()}
    pixels, peer = product.width * product.height, seconds["numpy and scipy"]
    print_table(
        ["", "ns a pixel", "Ratio"],
        ([n, f"{1e9 * s / pixels:.1f}", f"{peer / s:.1f}"] for n, s in seconds.items()),
    )


def swath(folder: Path) -> None:
    def row(job: str) -> list[str]:
        with tempfile.TemporaryDirectory(dir=folder) as scratch:
            cost = command_cost(*SNAP_OPS, "run", job, path, "-t", Path(scratch) / "out.tif")
        return [job, f"{cost.seconds:.0f} s", f"{cost.peak_mib:.0f} MiB"]

    path = written(SWATH, folder).path
    print_table(
        ["Job", "Time", "Peak memory"], map(row, ("Doppler-Centroid", "doppler_coastline", "full_chain"))
    )


def prepare(folder: Path) -> None:
    for scene in (BURST, SWATH):
        written(scene, folder)


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    table = {f.__name__: f for f in (methods, doppler, alarms, real, waves, speed, swath, prepare)}[
        sys.argv[1]
    ]
    with tempfile.TemporaryDirectory() as temporary:
        table(Path(sys.argv[2] if len(sys.argv) > 2 else temporary))
