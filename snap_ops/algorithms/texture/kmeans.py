"""K-means in one dimension, on a histogram: ascending values with their counts."""

import numpy as np

from snap_ops.algorithms.kernel import Array

_MOST_ITERATIONS = 1000
_COARSE_BINS = 192


def midpoints(centres: Array) -> Array:
    return np.asarray((centres[1:] + centres[:-1]) / 2)


def lloyd(values: Array, counts: Array, centres: Array) -> Array:
    """Assign and average until nothing moves. A centre that attracts nothing stays where it is."""
    mass, moment = _cumulative(counts), _cumulative(counts * values)
    for _ in range(_MOST_ITERATIONS):
        cuts = np.concatenate([[0], np.searchsorted(values, midpoints(centres)), [len(values)]])
        sizes = np.diff(mass[cuts])
        moved = np.divide(np.diff(moment[cuts]), sizes, out=centres.copy(), where=sizes > 0)
        if np.array_equal(moved, centres):
            break
        centres = moved
    return centres


def evenly_spread(values: Array, counts: Array, classes: int) -> Array:
    """The paper's iterative k-means, which starts from centres spread evenly over the range."""
    start = values[0] + (values[-1] - values[0]) * (np.arange(classes) + 0.5) / classes
    return lloyd(values, counts, start)


def optimal(values: Array, counts: Array, classes: int) -> Array:
    """The centres of least inertia; fewer if the values are fewer.

    In one dimension classes are intervals, so dynamic programming finds the best of all partitions.
    """
    edges = np.linspace(values[0], values[-1], _COARSE_BINS, endpoint=False)
    cuts = np.unique([*np.searchsorted(values, edges), len(values)])
    mass, moment = _cumulative(counts)[cuts], _cumulative(counts * values)[cuts]
    sizes, sums = mass - mass[:, None], moment - moment[:, None]
    # An interval takes sum^2 / size off the inertia.
    gain = np.divide(sums**2, sizes, out=np.full(sizes.shape, -np.inf), where=sizes > 0)
    best, starts = gain[0], []
    for _ in range(min(classes, len(cuts) - 1) - 1):
        options = best[:, None] + gain
        starts.append(options.argmax(axis=0))
        best = options.max(axis=0)
    chosen = [len(cuts) - 1]
    for start in reversed(starts):
        chosen.append(start[chosen[-1]])
    bounds = [0, *reversed(chosen)]
    return lloyd(values, counts, np.diff(moment[bounds]) / np.diff(mass[bounds]))


def _cumulative(values: Array) -> Array:
    return np.concatenate([[0], np.cumsum(values)])
