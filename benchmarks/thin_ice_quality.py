"""The accuracy of the modes adaptive and published, on simulated full-size EW scenes with known truth.

Run as `python -m benchmarks.thin_ice_quality [SEED...]`. Each scene takes about half a minute.
"""

import logging
import sys
import tempfile

import numpy as np

from benchmarks.measure import DATA, print_table
from benchmarks.simulator import FULL, accuracy_ceiling
from snap_ops.algorithms.core import Scan
from snap_ops.engine.catalogue import find_graph
from snap_ops.engine.job import complete
from snap_ops.engine.run import initialize
from snap_ops.simulate import NO_DATA, IceScene, simulate_grd

MODES = ("adaptive", "published")
STRIPS = 60  # a scene is scored on this many strips, which is much quicker than on all of it
STRIP_ROWS = 32


def scene(seed):
    """The settings of a scene.

    Seeds 0 to 3 are extreme cases, 4 has a correct noise annotation, and the rest are random.
    """
    rng = np.random.default_rng(seed)
    water = rng.uniform(0.05, 0.6)  # its share of the scene
    shifts = rng.uniform(-2, 2, 3)  # of the three classes' levels, in dB
    factors = rng.uniform(0.9, 1.5, 5)  # the true noise over the annotated noise, by subswath
    corners = {0: (0.05, (0, 0, 0)), 1: (0.6, (-2, 2, -2)), 2: (0.3, (2, -2, 2)), 3: (0.05, (2, -2, -2))}
    if seed in corners:
        water, shifts = corners[seed]
        factors[0] = 1.5
    thin = (1 - water) * rng.uniform(0.25, 0.6)
    real = sorted((DATA / "safe-ew-grd-2022").glob("S1*"))
    return IceScene(
        **FULL,
        seed=seed,
        polarisations=("HV",),
        shares=(water, thin, 1 - water - thin),
        levels_db=tuple(np.add((-35, -29, -21), shifts).round(1)),
        noise_factors=1.0 if seed == 4 else tuple(factors.round(2)),
        noise_offsets=tuple(rng.uniform(-5e-5, 5e-5, 5)) if seed > 4 else 0.0,
        template=real[0] if real and seed % 2 else None,
    )


def stages_of(truth, **parameters):
    """The initialised stages of the graph thin_ice for a simulated scene, by node."""
    return initialize(
        complete(find_graph("thin_ice"), {"input": str(truth.path), "output": "-", **parameters}, {})
    )


def analysed(truth, **parameters):
    """Analyse a simulated scene, and return the product of Fuzzy-Thin-Ice, which can then be read in any window."""
    stages = stages_of(truth, **parameters)
    for name in ("Noise-Vector-Subtraction", "Shoreline-Mask", "Fuzzy-Thin-Ice"):
        stages[name].operator.analyse(Scan(), stages[name].product.band_names)
    return stages["Fuzzy-Thin-Ice"].product


def strips(truth):
    """Yield each strip that is scored, both as a slice of rows and as a window."""
    for top in np.linspace(0, truth.height - STRIP_ROWS, STRIPS).astype(int).tolist():
        yield slice(top, top + STRIP_ROWS), (0, top, truth.width, STRIP_ROWS)


def balanced_accuracy(product, samples):
    """The mean recall of the three classes. `samples` holds pairs of a window and its true classes."""
    right = np.zeros(3)
    counts = np.zeros(3)
    for window, classes in samples:
        found = product.read("Ice_Class", window)
        valid = (classes != NO_DATA) & (product.read("Land_Mask", window) == 0)
        right += np.bincount(classes[valid], (found == classes)[valid], 3)
        counts += np.bincount(classes[valid], minlength=3)
    return float(np.mean(right / counts))


def measure(settings):
    """The balanced accuracy of each mode on one scene, and that of the best thresholds chosen with the truth."""
    with tempfile.TemporaryDirectory() as folder:
        truth = simulate_grd(settings, folder)
        samples = [(window, truth.classes(rows)) for rows, window in strips(truth)]
        accuracies = [balanced_accuracy(analysed(truth, mode=mode), samples) for mode in MODES]
        return [*accuracies, accuracy_ceiling(truth, bands=24)]


def main(seeds):
    logging.disable(logging.WARNING)
    scenes = {seed: scene(seed) for seed in seeds}
    results = {seed: measure(settings) for seed, settings in scenes.items()}
    print_table(
        [
            "Seed",
            "Annotation",
            "Water",
            "Levels (dB)",
            "Noise factors",
            "`adaptive`",
            "`published`",
            "Truth's thresholds",
        ],
        (
            [
                seed,
                "real" if settings.template else "simulated",
                f"{settings.shares[0]:.0%}",
                " ".join(f"{level:g}" for level in settings.levels_db),
                " ".join(f"{factor:g}" for factor in np.ravel(settings.noise_factors)),
                *(f"{score:.3f}" for score in results[seed]),
            ]
            for seed, settings in scenes.items()
        ),
    )


if __name__ == "__main__":
    main([int(seed) for seed in sys.argv[1:]] or range(10))
