"""The outline and the centre line of a formation, in columns and rows of the grid's corners."""

import math
from typing import cast

import contourpy
import numpy as np
import shapely
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from snap_ops.algorithms.core import Array
from snap_ops.algorithms.slicks.grids import any_in_blocks
from snap_ops.algorithms.slicks.segmentation import Formation

_MAX_NODES = 20_000  # a formation with more cells is coarsened before its centre line is traced
_NEIGHBOURS = ((0, 1), (1, -1), (1, 0), (1, 1))


def outline(formation: Formation) -> shapely.Polygon:
    """The polygon through the middles of the outer cells' sides. It holds the centres of just the formation's cells."""
    generator = contourpy.contour_generator(z=np.pad(formation.mask, 1), fill_type="OuterOffset")
    # Slightly above one half, cells that meet only at a corner stay apart.
    points, offsets = cast(tuple[list[Array], list[Array]], generator.filled(0.501, 2))
    corner = np.array([formation.window.x, formation.window.y]) - 0.5
    shell, *holes = np.split(np.round(points[0] + corner, 1), offsets[0][1:-1])
    return shapely.Polygon(shell, holes).simplify(0)


def centre_line(formation: Formation) -> Array:
    """The shortest path inside a formation between its two most distant ends, as rows of x and y.

    Its length is the formation's geodesic diameter, which follows the bends of a streak.
    """
    side = math.ceil(math.sqrt(formation.area / _MAX_NODES))
    mask = any_in_blocks(formation.mask, side)
    rows, columns = np.nonzero(mask)
    node_of = np.full((mask.shape[0] + 1, mask.shape[1] + 1), -1, np.int32)
    node_of[rows, columns] = np.arange(len(rows))
    neighbours = np.array([node_of[rows + down, columns + across] for down, across in _NEIGHBOURS])
    kinds, nodes = np.nonzero(neighbours >= 0)
    lengths = np.hypot(*np.transpose(_NEIGHBOURS))[kinds]
    graph = sparse.csr_array((lengths, (nodes, neighbours[kinds, nodes])), (len(rows), len(rows)))

    start = dijkstra(graph, directed=False, indices=0).argmax()
    distances, previous = dijkstra(graph, directed=False, indices=start, return_predecessors=True)
    path = [distances.argmax()]
    while path[-1] != start:
        path.append(previous[path[-1]])
    path.append(start)  # a single cell then makes a line too

    # A path along the grid zigzags, and would be up to 8 % too long.
    mean_width = len(rows) / (distances.max() + 1)
    line = shapely.LineString(np.column_stack([columns[path], rows[path]])).simplify(max(mean_width / 2, 1))
    corner = np.array([formation.window.x, formation.window.y])
    return np.asarray((shapely.get_coordinates(line) + 0.5) * side + corner)
