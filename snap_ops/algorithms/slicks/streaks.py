"""Finding a streak's faint sections, joining its pieces, and separating it from a low-wind area."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from snap_ops.algorithms.core import Array, Window
from snap_ops.algorithms.core.morphology import dilate
from snap_ops.algorithms.slicks.grids import odd_side
from snap_ops.algorithms.slicks.segmentation import Formation, formations_in, painted
from snap_ops.algorithms.slicks.smoothing import SmoothedSea

# A gap is short up to the largest of these three lengths.
_SHORT_GAP_METRES = 300.0
_SHORT_GAP_SIGMAS = 4
_SHORT_GAP_CELLS = 3
_LONGEST_GAP_METRES = 2000.0
_GAP_SHARE = 0.25  # a longer gap is bridged up to this share of the shorter piece
_LARGEST_BEND = math.radians(40)
_MIN_ELONGATION = 2.5  # length over mean width; a rounder formation has no ends
# These three are in standard deviations of the smoothing.
_FAINT_LENGTH_SIGMAS = 55  # the minimum length of a faint streak
_PIECE_LENGTH_SIGMAS = 12  # the minimum length of its pieces
_FAINT_WIDTH_SIGMAS = 5  # its greatest mean width
_BODY_METRES = 1500.0  # the minimum width of a formation's broad body
_MIN_TAIL_METRES = 5000.0  # the minimum length of a streak that sticks out of such a body


class _End(NamedTuple):
    """One end of a streak. Positions are rows and columns of the grid."""

    position: Array
    directions: Array
    """Two unit vectors in which the streak may go on: that of its last section, and that of its whole length."""
    owner: int
    """The index of the streak."""
    length: float
    """The length of the streak, in cells."""


def faint_streaks(on_line: Array, sea: SmoothedSea) -> list[Formation]:
    """The long and thin formations in the line detector's mask. Speckle and gusts make only short or wide ones."""
    resolution = max(sea.sigma, 0.5)
    window = Window.of(on_line.shape)

    def is_streak(formation: Formation, min_sigmas: float) -> bool:
        length = np.hypot(*formation.window.shape)
        return bool(
            length >= min_sigmas * resolution and formation.area <= _FAINT_WIDTH_SIGMAS * resolution * length
        )

    candidates = formations_in(on_line, window, _PIECE_LENGTH_SIGMAS * resolution)
    pieces = [piece for piece in candidates if is_streak(piece, _PIECE_LENGTH_SIGMAS)]
    return [streak for streak in joined(pieces, sea) if is_streak(streak, _FAINT_LENGTH_SIGMAS)]


def joined(formations: list[Formation], sea: SmoothedSea) -> list[Formation]:
    """The formations with the gaps bridged between streaks that continue each other.

    Such gaps come from a fainter section, from speckle, and from a ship that crosses the streak.
    """
    if not (lines := _bridges(formations, sea)):
        return formations
    window = Window.of(sea.filtered.shape)
    mask = painted(formations, window)
    for line in lines:
        mask[line] = True
    return list(formations_in(mask, window))


def _bridges(formations: Sequence[Formation], sea: SmoothedSea) -> list[tuple[Array, Array]]:
    """The rows and columns of each line across a gap."""
    short_gap = max(_SHORT_GAP_METRES / sea.cell_metres, _SHORT_GAP_SIGMAS * sea.sigma, _SHORT_GAP_CELLS)
    longest_gap = max(_LONGEST_GAP_METRES / sea.cell_metres, 2 * short_gap)
    ends = [end for index, each in enumerate(formations) for end in _ends(each, index, 4 * short_gap)]
    if not ends:
        return []
    lines = []
    for pair in KDTree([end.position for end in ends]).query_pairs(longest_gap):
        shorter, longer = sorted((ends[index] for index in pair), key=lambda end: end.length)
        if longer.owner != shorter.owner and _continues(longer, shorter, short_gap):
            line = _line(longer.position, shorter.position)
            if np.isfinite(sea.filtered[line]).all():
                lines.append(line)
    return lines


def _continues(longer: _End, shorter: _End, short_gap: float) -> bool:
    """Across a short gap a streak may bend sharply. Across a longer one the pieces must line up."""
    gap = shorter.position - longer.position
    distance = float(np.hypot(*gap))
    if distance > min(max(2 * short_gap, _GAP_SHARE * shorter.length), longer.length):
        return False
    leads_on = (longer.directions @ gap).max() >= distance * math.cos(_LARGEST_BEND)
    faces_back = (-longer.directions @ shorter.directions.T).max() >= math.cos(_LARGEST_BEND)
    return bool(faces_back or leads_on) if distance <= short_gap else bool(faces_back and leads_on)


def _ends(formation: Formation, owner: int, reach: float) -> list[_End]:
    """The two ends along the principal axis, if the formation is elongated. Its last section is `reach` cells long."""
    cells = np.argwhere(formation.mask) + np.array([formation.window.y, formation.window.x])
    centred = cells - cells.mean(axis=0)
    axis = np.linalg.eigh(centred.T @ centred)[1][:, -1]
    along = centred @ axis
    length = float(np.ptp(along)) + 1
    if length**2 / len(cells) < _MIN_ELONGATION:
        return []
    ends = []
    for sign in (1, -1):
        tip = cells[(sign * along).argmax()]
        section = tip - cells[np.hypot(*(cells - tip).T) <= reach].mean(axis=0)
        directions = np.array([section / max(np.hypot(*section), 1e-9), sign * axis])
        ends.append(_End(tip, directions, owner, length))
    return ends


def _line(start: Array, stop: Array) -> tuple[Array, Array]:
    """The rows and columns of a line whose cells are connected by their sides."""
    count = int(np.abs(stop - start).max()) + 1
    rows, columns = np.linspace(start, stop, count).round().astype(int).T
    return np.concatenate([rows, rows[1:]]), np.concatenate([columns, columns[:-1]])


def tails(formation: Formation, cell_metres: float) -> list[Formation]:
    """The long, thin parts that stick out of a formation's broad body. There are none without such a body."""
    side = odd_side(_BODY_METRES / cell_metres)
    if min(formation.mask.shape) < side:
        return []
    centres = ndimage.minimum_filter(formation.mask, side, mode="constant")
    if not centres.any():
        return []
    parts = formations_in(formation.mask & ~dilate(centres, side), formation.window)
    return [part for part in parts if np.hypot(*part.window.shape) * cell_metres >= _MIN_TAIL_METRES]


def without(formation: Formation, parts: Sequence[Formation]) -> list[Formation]:
    """What remains of a formation when some of its parts are taken away."""
    window = formation.window
    return list(formations_in(formation.mask & ~painted(parts, window), window))
