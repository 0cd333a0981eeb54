"""The ways in which annotated noise can be wrong. Each is a pattern over the cells, with an unknown amount."""

from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from snap_ops.algorithms.kernel import Array, Image
from snap_ops.algorithms.noise.cells import Cells
from snap_ops.algorithms.noise.walk import Patterns

_EDGE_KNOTS, _KNOT_STEP = (0.0, 1.0, 4.0), 7  # in units of shift
SCALE_LIMITS = (0.3, 3.0)  # beyond these the table is wrong, not off
_MOST_SHIFT = 2.0
_WAVE_ROWS, _MOST_WAVES = 180, 8  # rows of cells, about 100 km


class Kind(IntEnum):
    """The first three can also change along the track. The last three are the signal's, and stay in it."""

    SCALE = 0
    SHIFT = 1
    """It is held as scale x shift, in which the noise is linear."""
    OFFSET = 2
    EDGE = 3
    SHAPE = 4
    TREND = 5
    """The backscatter's fall with incidence."""
    GAIN_STEP = 6
    GAIN_PATTERN = 7
    """With the step, what imperfect antenna corrections leave in the backscatter."""


DRIFTING = (Kind.SCALE, Kind.SHIFT, Kind.OFFSET)


@dataclass(frozen=True)
class Terms:
    """The amounts form one vector: for each kind one for each subswath or knot, then the waves along the track.

    `knots` holds each subswath's columns of cells at which its shape is free.
    """

    rows: int
    width: int
    knots: tuple[Array, ...]
    levels: tuple[float, ...]
    """Each subswath's mean annotated noise."""
    unit: float
    """Of shift, in cells."""

    @classmethod
    def of(cls, cells: Cells, swaths: int, unit: float) -> "Terms":
        inside = [cells.swath == swath for swath in range(swaths)]
        levels = tuple(float(cells.noise[own].mean()) if own.any() else 1.0 for own in inside)
        return cls(
            len(cells.swath), cells.swath.shape[1], tuple(_knots(own, unit) for own in inside), levels, unit
        )

    @property
    def swaths(self) -> int:
        return len(self.knots)

    @cached_property
    def waves(self) -> int:
        return min(round(self.rows / _WAVE_ROWS), _MOST_WAVES)

    @cached_property
    def _table(self) -> Array:
        each = range(self.swaths)
        steady = [(kind, s, 0) for kind in (*DRIFTING, Kind.GAIN_STEP, Kind.GAIN_PATTERN) for s in each]
        steady.append((Kind.TREND, 0, 0))
        for swath, knots in enumerate(self.knots):
            steady += [
                (Kind.SHAPE if 0 < k < len(knots) - 1 else Kind.EDGE, swath, 0) for k in range(len(knots))
            ]
        drifting = [(kind, s, wave + 1) for wave in range(self.waves) for kind in DRIFTING for s in each]
        return np.array(steady + drifting).T

    @property
    def kind(self) -> Array:
        return np.asarray(self._table[0])

    @property
    def swath(self) -> Array:
        return np.asarray(self._table[1])

    @property
    def wave(self) -> Array:
        """0 for an amount that holds all along the track, else the half cosines in its length."""
        return np.asarray(self._table[2])

    @cached_property
    def steady(self) -> int:
        return int(np.count_nonzero(self.wave == 0))

    def index(self, kind: Kind) -> slice:
        """Of a kind's steady amounts, if it has one for each subswath."""
        first = int(np.argmax(self.kind == kind))
        return slice(first, first + self.swaths)

    def shape_index(self, swath: int) -> Array:
        return np.flatnonzero(np.isin(self.kind, (Kind.EDGE, Kind.SHAPE)) & (self.swath == swath))

    def at_row(self, row: float) -> Array:
        """The matrix that gives the steady amounts that hold in a row of cells."""
        matrix, count = np.eye(self.steady, len(self.kind)), len(DRIFTING) * self.swaths
        for wave in range(self.waves):
            first = self.steady + wave * count
            matrix[:count, first : first + count] = np.cos(
                (wave + 1) * np.pi * (row + 0.5) / self.rows
            ) * np.eye(count)
        return matrix

    def along(self, amounts: Array, rows: Array) -> tuple[Array, Array, Array]:
        """Scales, shifts and offsets, each by row and subswath."""
        count = len(DRIFTING) * self.swaths
        waves = np.cos(np.outer((rows + 0.5) / self.rows, np.pi * np.arange(1, self.waves + 1)))
        values = amounts[:count] + waves @ amounts[self.steady :].reshape(self.waves, count)
        change, moment, offset = np.split(values, len(DRIFTING), axis=1)
        scale = np.clip(1 + change, *SCALE_LIMITS)
        return scale, np.clip(moment / scale, -_MOST_SHIFT, _MOST_SHIFT), offset

    def noise(self, cells: Cells, amounts: Array, top: int = 0) -> Image:
        """The noise if these are the amounts, for cells that start at row `top`. NaN in those that are not used."""
        swath, rows = np.maximum(cells.swath, 0), np.arange(len(cells.swath))
        scale, shift, offset = (
            v.astype(np.float32)[rows[:, None], swath] for v in self.along(amounts, top + rows)
        )
        knot, weight = (v[swath, np.arange(self.width)] for v in self._between_knots)
        shape = np.append(amounts, [0, 0]).astype(np.float32)
        moved = cells.noise + shift * (cells.slope + shift * cells.bend)
        noise = (scale + shape[knot] * (1 - weight) + shape[knot + 1] * weight) * moved + offset
        return np.where(cells.swath >= 0, noise, np.float32("nan"))

    def patterns(self, cells: Cells) -> Patterns:
        """What one of each steady amount adds to the cells."""
        swath, columns = np.maximum(cells.swath, 0), np.arange(self.width)
        knot, weight = (v[swath, columns] for v in self._between_knots)
        noise, shaped = np.where(cells.swath >= 0, cells.noise, 1), knot < self.steady
        own = {kind: self.index(kind).start + swath.astype(np.int32) for kind in Kind}
        parts: list[tuple[ArrayLike, ArrayLike]] = [
            (own[Kind.SCALE], noise),
            (own[Kind.SHIFT], cells.slope),
            (own[Kind.OFFSET], 1),
            (knot * shaped, noise * (1 - weight) * shaped),
            ((knot + 1) * shaped, noise * weight * shaped),
            (self.index(Kind.TREND).start, columns / self.unit),
            (own[Kind.GAIN_STEP], 1),
            (own[Kind.GAIN_PATTERN], np.log(noise / np.array(self.levels, np.float32)[swath])),
        ]
        shape = (len(parts), *swath.shape)
        index, values = np.empty(shape, np.int32), np.empty(shape, np.float32)
        for layer, part in enumerate(parts):
            index[layer], values[layer] = part
        return Patterns(index, values, additive=5, width=self.steady)

    @cached_property
    def _between_knots(self) -> tuple[Array, Array]:
        """By subswath and column, the amount at the knot before it and the weight of the next.

        Without knots it is an index past all amounts.
        """
        knot = np.full((self.swaths, self.width), len(self.kind), np.int32)
        weight = np.zeros(knot.shape, np.float32)
        for swath, knots in enumerate(self.knots):
            if len(knots):
                position = np.interp(np.arange(self.width), knots, np.arange(len(knots)))
                before = np.minimum(position.astype(int), len(knots) - 2)
                knot[swath], weight[swath] = self.shape_index(swath)[before], position - before
        return knot, weight


def _knots(inside: Array, unit: float) -> Array:
    """Close together at the edges, where the pattern is steep. None in a subswath too narrow for them."""
    rows = inside.any(axis=1)
    if not rows.any():
        return np.zeros(0)
    first = np.quantile(inside[rows].argmax(axis=1), 0.1)
    last = inside.shape[1] - 1 - np.quantile(inside[rows, ::-1].argmax(axis=1), 0.1)
    edge = np.array(_EDGE_KNOTS) * max(unit, 2)
    if (span := last - first - 2 * edge[-1]) < edge[-1]:
        return np.zeros(0)
    middle = np.linspace(first + edge[-1], last - edge[-1], max(round(span / (_KNOT_STEP * edge[1])), 1) + 1)
    return np.concatenate([first + edge[:-1], middle, last - edge[-2::-1]])
