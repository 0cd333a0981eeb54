"""Scores of the noise removal.

Run as `python -m benchmarks.noise [PART...]`. Without a part it runs the first three:

- `bands`: the bands and steps that are left in simulated full-size scenes. It takes about five minutes.
- `grain`: how homogeneous the residual speckle variance is across the seams.
- `seams`: the steps that levelling leaves in real images without annotation.
- `fit-ablation` and `seam-ablation`: the effect of each special case of the fit and of the seam search.
"""

import itertools
import logging
import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.measure import DATA, print_table
from benchmarks.noise_fit_ablation import fit_ablation
from benchmarks.noise_scores import (
    COVERS,
    ERRORS,
    REAL_SEAMS,
    ResidualNoise,
    grain_ratio,
    real_step,
    subtracted,
)
from benchmarks.noise_seam_ablation import seam_ablation
from benchmarks.simulator import FULL
from snap_ops import open_product, run_graph
from snap_ops.product.backscatter import open_backscatter
from snap_ops.simulate import PUBLISHED_NOISE, SeaScene, simulate_grd

FIRST_SEED = 1000  # the fit was developed on seeds under 100
ROWS = slice(0, None, 37)  # the rows that are scored


def band_rows(folder):
    real_product = next((DATA / "safe-ew-grd-2022").glob("S1*"), None)
    for seed, (errors, cover) in enumerate(itertools.product(ERRORS, COVERS), FIRST_SEED):
        rng = np.random.default_rng(seed)
        scene = SeaScene(
            **FULL,
            **ERRORS[errors],
            seed=seed,
            polarisations=("HV",),
            shares=COVERS[cover],
            wind=rng.uniform(3, 15),
            front=rng.uniform(1, 1.6),
            noise_shifts=0 if errors == "None" else tuple(rng.uniform(-30, 30, 5).round()),
            template=real_product if seed % 2 else None,
        )
        with tempfile.TemporaryDirectory(dir=folder) as scratch:
            truth = simulate_grd(scene, scratch)
            scorer = ResidualNoise(truth, ROWS)
            annotated = truth.annotated_noise(ROWS)
            factors = np.take(truth.noise_factors, scorer.swath, mode="clip")
            offsets = np.take(truth.noise_offsets, scorer.swath, mode="clip")
            envelope, _ = subtracted(truth, ROWS, correction="envelope")
            fitted, report = subtracted(truth, ROWS)
        scores = [
            f"{scorer.profile(noise) * 1e5:.1f}, {np.abs(scorer.steps(noise)).max() * 1e5:.1f}"
            for noise in (annotated, factors * annotated + offsets, envelope, fitted)
        ]
        yield [errors, cover, *scores, f"{report['profile_error'] * 1e5:.1f}"]


def bands(folder):
    print("The RMS of the range profile and the largest step, in 1e-5:")
    header = [
        "Errors",
        "Scene",
        "`none`",
        "Own scales and offsets",
        "`envelope`",
        "`fitted`",
        "`profile_error`",
    ]
    print_table(header, band_rows(folder))


def grain_rows(folder):
    for seed, (name, errors) in enumerate(PUBLISHED_NOISE.items(), FIRST_SEED):
        ocean = {"latitude": 58, "longitude": -35, "wind": 3 + seed % 6, "shares": (1, 0, 0, 0)}
        truth = simulate_grd(SeaScene(width=FULL["width"], height=1000, seed=seed, **ocean, **errors), folder)
        ratios = []
        for even in (False, True):
            run_graph("thin_ice", input=truth.path, output=folder / "ice.dim", evenGrain=even)
            image = open_product(folder / "ice.dim").read("Sigma0_HV")
            ratios += [grain_ratio(truth, image, window) for window in ((9, 31) if even else (9,))]
        others = max(grain_ratio(truth, image, seam=seam) for seam in (2, 3, 4))
        yield [name, *(f"{ratio:.2f}" for ratio in (*ratios, others))]


def grain(folder):
    print("The standard deviation of water before a seam, divided by that after it:")
    print_table(
        ["Errors", "EW1, filter alone", "EW1, evened", "In 31 x 31", "The worst other seam"],
        grain_rows(folder),
    )


def seam_rows(folder):
    for file, band, unit, column, rows in REAL_SEAMS:
        run_graph("Noise-Vector-Subtraction", input=DATA / file, output=folder / "level.dim", unit=unit or "")
        products = (open_product(path) for path in (DATA / file, folder / "level.dim"))
        powers = (open_backscatter(p, p.band(band), unit).read(p.window) for p in products)
        yield [Path(file).name, column, *(f"{real_step(power, column, rows):.2g}" for power in powers)]


def seams(folder):
    print_table(["Real image", "Column", "Step before", "After"], seam_rows(folder))


PARTS = {
    "bands": bands,
    "grain": grain,
    "seams": seams,
    "fit-ablation": fit_ablation,
    "seam-ablation": seam_ablation,
}

if __name__ == "__main__":
    logging.disable(logging.WARNING)
    with tempfile.TemporaryDirectory() as scratch:
        for part in sys.argv[1:] or ("bands", "grain", "seams"):
            PARTS[part](Path(scratch))
