"""The parametric model of the errors in the annotated noise.

Each parameter multiplies one known pattern over the cells, so the model is linear near the annotation. The scale
and the offset of each subswath follow Park et al. (2018). docs/noise-equations.md gives the equations.
"""

from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from snap_ops.algorithms.kernel import Array, Image
from snap_ops.algorithms.noise import priors
from snap_ops.algorithms.noise.cells import Cells
from snap_ops.algorithms.noise.random_walk import Design

_EDGE_KNOTS = (0.0, 1.0, 4.0)  # shift units from a subswath's edge; close, because the pattern is steep there
_KNOT_SPACING = 7  # shift units between the other knots
_ROWS_PER_HARMONIC = 180  # rows of cells, about 100 km in EW
_MAX_HARMONICS = 8


class Kind(IntEnum):
    """What a parameter describes. The first five are errors of the noise, and the rest belong to the backscatter."""

    SCALE = 0
    """The subswath's scale, less 1."""
    SHIFT = 1
    """The subswath's scale x its shift in shift units, because the noise is linear in that product."""
    OFFSET = 2
    """A power that is added to the subswath's noise."""
    EDGE = 3
    """The relative error of the range pattern at a subswath's first or last knot."""
    SHAPE = 4
    """The relative error of the range pattern at one of the other knots."""
    TREND = 5
    """The fall of the backscatter with the incidence angle."""
    GAIN_STEP = 6
    """The error of the subswath's gain, which makes the backscatter step at a seam."""
    GAIN_PATTERN = 7
    """The trace of the antenna pattern that an imperfect correction leaves in the backscatter."""


DRIFTING = (Kind.SCALE, Kind.SHIFT, Kind.OFFSET)
"""The kinds of parameter that can change along the track."""


@dataclass(frozen=True)
class ErrorModel:
    """The layout of the parameter vector, and the noise that a given vector stands for.

    The vector starts with the static parameters, which hold all along the track: one of each kind for each
    subswath or knot. The amplitudes of the cosines that describe the drift along the track follow.

    Attributes
    ----------
    rows, width
        The size of the grid of cells.
    knots
        For each subswath, the columns of cells between which the error of its range pattern is linear.
    mean_noise
        Each subswath's mean annotated noise power.
    shift_unit
        The length of a shift unit, in cells.
    """

    rows: int
    width: int
    knots: tuple[Array, ...]
    mean_noise: tuple[float, ...]
    shift_unit: float

    @classmethod
    def of(cls, cells: Cells, swaths: int, shift_unit: float) -> "ErrorModel":
        """The model for a grid of cells with that many subswaths."""
        masks = [cells.swath == swath for swath in range(swaths)]
        mean_noise = tuple(float(cells.noise[mask].mean()) if mask.any() else 1.0 for mask in masks)
        knots = tuple(_place_knots(mask, shift_unit) for mask in masks)
        rows, width = cells.swath.shape
        return cls(rows, width, knots, mean_noise, shift_unit)

    @property
    def swaths(self) -> int:
        return len(self.knots)

    @cached_property
    def harmonics(self) -> int:
        """The number of cosines along the track."""
        return min(round(self.rows / _ROWS_PER_HARMONIC), _MAX_HARMONICS)

    @cached_property
    def _layout(self) -> Array:
        """The kind, the subswath and the harmonic of each parameter, shape (3, parameters)."""
        swaths = range(self.swaths)
        entries = []
        for kind in (*DRIFTING, Kind.GAIN_STEP, Kind.GAIN_PATTERN):
            entries += [(kind, swath, 0) for swath in swaths]
        entries.append((Kind.TREND, 0, 0))
        for swath, knots in enumerate(self.knots):
            for knot in range(len(knots)):
                is_interior = 0 < knot < len(knots) - 1
                entries.append((Kind.SHAPE if is_interior else Kind.EDGE, swath, 0))
        for harmonic in range(1, self.harmonics + 1):
            entries += [(kind, swath, harmonic) for kind in DRIFTING for swath in swaths]
        return np.array(entries).T

    @property
    def kind(self) -> Array:
        """The `Kind` of each parameter."""
        return np.asarray(self._layout[0])

    @property
    def swath(self) -> Array:
        """The subswath of each parameter."""
        return np.asarray(self._layout[1])

    @property
    def harmonic(self) -> Array:
        """For each parameter, the number of half periods of its cosine along the track; 0 if it is static."""
        return np.asarray(self._layout[2])

    @cached_property
    def static_count(self) -> int:
        return int(np.count_nonzero(self.harmonic == 0))

    def index(self, kind: Kind) -> slice:
        """Where the static parameters of a kind lie in the vector, if the kind has one for each subswath."""
        first = int(np.argmax(self.kind == kind))
        return slice(first, first + self.swaths)

    def knot_index(self, swath: int) -> Array:
        """Where the parameters of a subswath's knots lie in the vector."""
        return np.flatnonzero(np.isin(self.kind, (Kind.EDGE, Kind.SHAPE)) & (self.swath == swath))

    def noise_part(self, parameters: Array) -> Array:
        """The parameters with those of the backscatter set to 0."""
        return np.where(self.kind < Kind.TREND, parameters, 0)

    def at_row(self, row: float) -> Array:
        """The matrix that adds the drift in one row of cells to the static parameters, shape (static, all)."""
        matrix = np.eye(self.static_count, len(self.kind))
        count = len(DRIFTING) * self.swaths
        for index in range(self.harmonics):
            first = self.static_count + index * count
            cosine = np.cos((index + 1) * np.pi * (row + 0.5) / self.rows)
            matrix[:count, first : first + count] = cosine * np.eye(count)
        return matrix

    def along_track(self, parameters: Array, rows: Array) -> tuple[Array, Array, Array]:
        """The scales, shifts (in shift units) and offsets in some rows of cells, each of shape (rows, subswaths)."""
        count = len(DRIFTING) * self.swaths
        cosines = np.cos(np.outer((rows + 0.5) / self.rows, np.pi * np.arange(1, self.harmonics + 1)))
        amplitudes = parameters[self.static_count :].reshape(self.harmonics, count)
        values = parameters[:count] + cosines @ amplitudes
        scale_error, scaled_shift, offset = np.split(values, len(DRIFTING), axis=1)
        scale = np.clip(1 + scale_error, *priors.SCALE_LIMITS)
        shift = np.clip(scaled_shift / scale, -priors.MAX_SHIFT, priors.MAX_SHIFT)
        return scale, shift, offset

    def noise(self, cells: Cells, parameters: Array, top: int = 0) -> Image:
        """The noise power that the parameters give in cells that start at row `top`. NaN in unused cells."""
        swath = np.maximum(cells.swath, 0)
        rows = np.arange(len(cells.swath))
        scales, shifts, offsets = self.along_track(parameters, top + rows)

        def in_cells(by_swath: Array) -> Array:
            return np.asarray(by_swath.astype(np.float32)[rows[:, None], swath])

        shift = in_cells(shifts)
        shifted = cells.noise + shift * (cells.slope + shift * cells.curvature)
        knot, weight = self._knots_of(swath)
        at_knots = np.append(parameters, [0, 0]).astype(np.float32)  # the zeros serve subswaths without knots
        factor = in_cells(scales) + at_knots[knot] * (1 - weight) + at_knots[knot + 1] * weight
        noise = factor * shifted + in_cells(offsets)
        return np.where(cells.swath >= 0, noise, np.float32("nan"))

    def design(self, cells: Cells) -> Design:
        """The design matrix: what one unit of each static parameter adds to each cell."""
        swath = np.maximum(cells.swath, 0)
        knot, weight = self._knots_of(swath)
        has_knots = knot < self.static_count
        noise = np.where(cells.swath >= 0, cells.noise, 1)

        def of_own_swath(kind: Kind) -> Array:
            return np.asarray(self.index(kind).start + swath.astype(np.int32))

        additive: list[tuple[ArrayLike, ArrayLike]] = [
            (of_own_swath(Kind.SCALE), noise),
            (of_own_swath(Kind.SHIFT), cells.slope),
            (of_own_swath(Kind.OFFSET), 1),
            (knot * has_knots, noise * (1 - weight) * has_knots),
            ((knot + 1) * has_knots, noise * weight * has_knots),
        ]
        multiplicative: list[tuple[ArrayLike, ArrayLike]] = [
            (self.index(Kind.TREND).start, np.arange(self.width) / self.shift_unit),
            (of_own_swath(Kind.GAIN_STEP), 1),
            (of_own_swath(Kind.GAIN_PATTERN), np.log(noise / np.array(self.mean_noise, np.float32)[swath])),
        ]
        layers = additive + multiplicative
        indices = np.empty((len(layers), *swath.shape), np.int32)
        values = np.empty(indices.shape, np.float32)
        for layer, (index, value) in enumerate(layers):
            indices[layer] = index
            values[layer] = value
        return Design(indices, values, additive_layers=len(additive), parameter_count=self.static_count)

    def _knots_of(self, swath: Array) -> tuple[Array, Array]:
        """For each cell, the parameter of the knot before it and the interpolation weight of the knot after it."""
        knot, weight = self._knot_table
        columns = np.arange(self.width)
        return knot[swath, columns], weight[swath, columns]

    @cached_property
    def _knot_table(self) -> tuple[Array, Array]:
        """What `_knots_of` gives, by subswath and column. A subswath without knots points past all parameters."""
        knot = np.full((self.swaths, self.width), len(self.kind), np.int32)
        weight = np.zeros(knot.shape, np.float32)
        for swath, knots in enumerate(self.knots):
            if len(knots):
                position = np.interp(np.arange(self.width), knots, np.arange(len(knots)))
                before = np.minimum(position.astype(int), len(knots) - 2)
                knot[swath] = self.knot_index(swath)[before]
                weight[swath] = position - before
        return knot, weight


def _place_knots(in_swath: Array, shift_unit: float) -> Array:
    """The columns of one subswath's knots, from the mask of its cells. A narrow subswath gets none."""
    has_cells = in_swath.any(axis=1)
    if not has_cells.any():
        return np.zeros(0)
    # The borders move along the track, so the outer knots go where a tenth of the rows reach.
    first = np.quantile(in_swath[has_cells].argmax(axis=1), 0.1)
    last = in_swath.shape[1] - 1 - np.quantile(in_swath[has_cells, ::-1].argmax(axis=1), 0.1)
    from_edge = np.array(_EDGE_KNOTS) * max(shift_unit, 2)
    span = last - first - 2 * from_edge[-1]
    if span < from_edge[-1]:
        return np.zeros(0)
    intervals = max(round(span / (_KNOT_SPACING * from_edge[1])), 1)
    middle = np.linspace(first + from_edge[-1], last - from_edge[-1], intervals + 1)
    return np.concatenate([first + from_edge[:-1], middle, last - from_edge[-2::-1]])
