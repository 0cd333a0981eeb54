"""Simulated ice of known classes, for the texture benchmarks and tests."""

import numpy as np
from scipy.ndimage import gaussian_filter
from scipy.spatial import cKDTree

from snap_ops.simulate.speckle.correlated import Speckle


def floes(classes, size=512, spacing=64, seed=0):
    """A square image of class numbers in Voronoi floes about `spacing` pixels across. Any class borders any other."""
    random = np.random.default_rng(seed)
    seeds = random.uniform(0, size, (max((size // spacing) ** 2, classes), 2))
    _, nearest = cKDTree(seeds).query(np.indices((size, size)).reshape(2, -1).T)
    return (nearest % classes).reshape(size, size)


def contours(classes, size=512, spacing=64, seed=0):
    """A square image of class numbers, cut from a smooth random field in equal shares. Middle classes are ribbons."""
    field = gaussian_filter(np.random.default_rng(seed).normal(size=(size, size)), spacing / 3, mode="wrap")
    return np.digitize(field, np.quantile(field, np.arange(1, classes) / classes))


def speckled(truth, looks=2, step_db=5, correlation=0.0, seed=0):
    """Speckled linear intensity for an image of class numbers. Class 0 has -28 dB, and each adds `step_db`."""
    speckle = Speckle(truth.shape[1], looks, correlation, (seed,)).rows(np.arange(len(truth)))
    return (10 ** ((step_db * truth - 28) / 10) * speckle).astype(np.float32)


def balanced_accuracy(labels, truth):
    """The share of each true class that is labelled correctly, averaged over the classes. 255 is no-data."""
    return float(np.mean([np.mean(labels[truth == k] == k) for k in np.unique(truth) if k != 255]))
