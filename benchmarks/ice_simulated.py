"""The graph thin_ice on simulated full-size seas with known truth.

Run as `python -m benchmarks.ice_simulated [SEED...]`. Each scene takes about a minute. Seeds under 300 were
used in development. Every fifth is an IW scene in VV and VH, a quarter as long as a real one.
"""

import logging
import sys
import tempfile

import numpy as np

from benchmarks.measure import print_table
from benchmarks.simulator import FULL
from benchmarks.thin_ice_quality import analysed, strips
from snap_ops.simulate import SeaScene, Surface, simulate_grd

WINDS = range(3, 19)  # m/s


def scene(seed):
    """The settings of a scene. The seed sets the wind. Odd seeds add land, and a front with that wind behind it."""
    rng = np.random.default_rng(seed)
    ocean = rng.uniform(0.15, 0.6)
    front = 1.5 if seed % 2 else 1.0
    size = {"width": 26144, "height": 4200, "mode": "IW"} if seed % 5 == 4 else FULL
    return SeaScene(
        **size,
        seed=seed,
        wind=WINDS[seed % len(WINDS)] / front**0.5,
        front=front,
        shares=(ocean, *(rng.dirichlet([4, 4, 4]) * (1 - ocean))),
        land=0.08 * (seed % 2),
        noise_factors=tuple(rng.uniform(0.9, 1.4, 3 if "mode" in size else 5).round(2)),
        latitude=73,
        longitude=0,
    )


def scores(found, classes, surfaces):
    """The balanced accuracy of the `found` classes, and the share of each true surface that is classed as water."""
    recalls = [np.mean(found[classes == kind] == kind) for kind in range(3) if (classes == kind).any()]
    balanced = np.mean(recalls)
    water = {kind: np.mean(found[here] == 0) for kind in Surface if (here := surfaces == kind).any()}
    return {"balanced": balanced, **water}


def row(seed):
    """Simulate one scene, classify it in two modes, and return its row of the table."""
    settings = scene(seed)
    with tempfile.TemporaryDirectory() as folder:
        truth = simulate_grd(settings, folder)
        true_classes = np.vstack([truth.classes(rows) for rows, _ in strips(truth)])
        true_surfaces = np.vstack([truth.surfaces(rows) for rows, _ in strips(truth)])
        results = {}
        for mode in ("dual-pol", "adaptive"):
            product = analysed(truth, mode=mode, shorelineFile=str(truth.shoreline or ""))
            found = np.vstack([product.read("Ice_Class", window) for _, window in strips(truth)])
            results[mode] = scores(found, true_classes, true_surfaces)
    common_keys = ("balanced", Surface.OCEAN, Surface.LEVEL_ICE)
    further_keys = (Surface.MARGINAL_ICE, Surface.CALM_LEAD, Surface.ROUGH_LEAD)
    values = [results["dual-pol"].get(key) for key in (*common_keys, *further_keys)]
    values += [results["adaptive"].get(key) for key in common_keys]
    wind = f"{settings.wind * settings.front**0.5:.0f}" + (", front" if settings.front > 1 else "")
    return [seed, settings.mode, wind, *("" if value is None else f"{value:.3f}" for value in values)]


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    header = ["Seed", "Mode", "Wind (m/s)", "`dual-pol`: balanced", "ocean", "level ice", "marginal ice"]
    header += ["calm leads", "rough leads", "`adaptive`: balanced", "ocean", "level ice"]
    print("Balanced accuracy, and the share of each surface that is called water:")
    print_table(header, map(row, [int(seed) for seed in sys.argv[1:]] or range(320, 336)))
