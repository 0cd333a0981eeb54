"""One-dimensional k-means on a histogram, by Lloyd's algorithm and by dynamic programming.

Every function takes ascending `values` with their `counts`, and returns ascending centres in the values' unit.
"""

import numpy as np

from snap_ops.algorithms.kernel import Array

_MAX_ITERATIONS = 1000  # a safeguard against cycles
_COARSE_BINS = 192  # the places at which dynamic programming may cut; Lloyd's algorithm then refines them


def midpoints(centres: Array) -> Array:
    return np.asarray((centres[1:] + centres[:-1]) / 2)


def lloyd(values: Array, counts: Array, centres: Array) -> Array:
    """Lloyd's algorithm from the given centres, until none moves. A centre without members stays where it is."""
    cumulative_counts = _cumulative(counts)
    cumulative_sums = _cumulative(counts * values)
    for _ in range(_MAX_ITERATIONS):
        cuts = np.concatenate([[0], np.searchsorted(values, midpoints(centres)), [len(values)]])
        sizes = np.diff(cumulative_counts[cuts])
        moved = np.divide(np.diff(cumulative_sums[cuts]), sizes, out=centres.copy(), where=sizes > 0)
        if np.array_equal(moved, centres):
            break
        centres = moved
    return centres


def evenly_spread(values: Array, counts: Array, classes: int) -> Array:
    """The paper's iterative k-means, which starts from centres spread evenly over the range."""
    start = values[0] + (values[-1] - values[0]) * (np.arange(classes) + 0.5) / classes
    return lloyd(values, counts, start)


def optimal(values: Array, counts: Array, classes: int) -> Array:
    """The centres with the least inertia (within-class sum of squares). There are fewer if the values are too few.

    In one dimension the classes are intervals, so dynamic programming finds the best of all partitions.
    """
    edges = np.linspace(values[0], values[-1], _COARSE_BINS, endpoint=False)
    cuts = np.unique([*np.searchsorted(values, edges), len(values)])
    cumulative_counts = _cumulative(counts)[cuts]
    cumulative_sums = _cumulative(counts * values)[cuts]
    sizes = cumulative_counts - cumulative_counts[:, None]
    sums = cumulative_sums - cumulative_sums[:, None]
    # Making a class of the interval from cut i to cut j lowers the inertia by gain[i, j] = sum^2 / size.
    gain = np.divide(sums**2, sizes, out=np.full(sizes.shape, -np.inf), where=sizes > 0)
    best = gain[0]
    starts = []
    for _ in range(min(classes, len(cuts) - 1) - 1):
        options = best[:, None] + gain
        starts.append(options.argmax(axis=0))
        best = options.max(axis=0)
    chosen = [len(cuts) - 1]
    for start in reversed(starts):
        chosen.append(start[chosen[-1]])
    bounds = [0, *reversed(chosen)]
    return lloyd(values, counts, np.diff(cumulative_sums[bounds]) / np.diff(cumulative_counts[bounds]))


def _cumulative(values: Array) -> Array:
    return np.concatenate([[0], np.cumsum(values)])
