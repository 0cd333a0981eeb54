"""The best accuracy that simulated scenes allow, and what they cost to write.

Run as `python -m benchmarks.simulator [accuracy|cost]`.
"""

import resource
import sys
import tempfile
import time

import numpy as np
from scipy.ndimage import uniform_filter

from snap_ops.simulate import NO_DATA, IceScene, Truth, simulate_grd

FULL = {"width": 10487, "height": 10708}
BINS = np.geomspace(1e-5, 0.1, 800)


def accuracy_ceiling(truth, window=9, bands=40, band_height=40):
    """Balanced accuracy of the best two thresholds on the local mean of the perfectly denoised image.

    It is sampled on evenly spaced bands of rows.
    """
    counts = np.zeros((3, len(BINS) + 1))
    for start in np.linspace(0, truth.height - band_height, bands).astype(int):
        rows, inner = slice(start, start + band_height), slice(window // 2, -(window // 2))
        classes = truth.classes(rows)
        valid = (classes != NO_DATA).astype(np.float32)
        total = uniform_filter(np.nan_to_num(truth.measured(rows) - truth.noise(rows)), window)
        mean = total / np.maximum(uniform_filter(valid, window), 1e-3)
        for kind in range(3):
            values = np.sort(mean[inner][classes[inner] == kind])
            counts[kind] += np.diff(np.searchsorted(values, BINS), prepend=0, append=len(values))
    water, thin, thick = np.cumsum(counts, axis=1) / counts.sum(axis=1, keepdims=True)
    return ((water - thin).max() + (thin - thick).max() + 1) / 3


def accuracy():
    cases = {
        "defaults": {},
        "5 % water": {"shares": (0.05, 0.35, 0.6)},
        "60 % water": {"shares": (0.6, 0.2, 0.2)},
        "water -33 dB, thin ice -31 dB": {"levels_db": (-33, -31, -21)},
        "uncorrelated speckle": {"speckle_correlation": 0},
        "no speckle": {"looks": 1e6},
        "2000 x 1500": {"width": 2000, "height": 1500},
    }
    for name, settings in cases.items():
        scores = [accuracy_ceiling(Truth(IceScene(seed=seed, **FULL | settings))) for seed in range(4)]
        print(f"{name}:", " ".join(f"{score:.3f}" for score in scores), flush=True)


def cost():
    scenes = [
        IceScene(width=300, height=200),
        IceScene(),
        IceScene(**FULL, polarisations=("HV",)),
        IceScene(width=26144, height=16676, mode="IW", polarisations=("VH",)),
    ]
    Truth(scenes[0])  # loads the compiled kernel
    for scene in scenes:
        with tempfile.TemporaryDirectory() as folder:
            start = time.process_time()
            truth = simulate_grd(scene, folder)
            seconds = time.process_time() - start
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        print(f"{scene.width} x {scene.height} {truth.polarisations}: {seconds:.2f} s CPU, {peak:.0f} MiB")


if __name__ == "__main__":
    for name in sys.argv[1:] or ["accuracy", "cost"]:
        {"accuracy": accuracy, "cost": cost}[name]()
