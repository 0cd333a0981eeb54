"""The five fuzzy logic networks of Nazli and Yildirim (2026), with their power factors and stopping rule.

Each of FLN1 to FLN5 is a zero-order Sugeno system: its output is the mean of its rules' constants, weighted by the
products of the inputs' memberships of the fuzzy sets Low, Mid and High.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from snap_ops.algorithms.kernel import Array

Breakpoints: TypeAlias = Sequence[float]
"""The three values of an input at which its memberships of Low, Mid and High are 1."""

# The paper's tables 1, 2 and 4. Rows are Low, Mid and High of the first input, columns of the second.
NO_OBJECT = np.array([[1, 0.5, 0], [0.5, 0.5, 0], [0, 0, 0]])
MINIMUM_OBJECT = np.array([[0, 0.5, 1], [0, 0.5, 0.5], [0, 0, 0]])
HOMOGENEOUS = np.array([[0.5, 0, 0], [1, 0.5, 0], [0, 0, 0]])
# The blocks of 20 pixels on each side of a seam that FLN5 looks at, as in the paper.
CELLS_BEFORE_SEAM = 3
CELLS_AFTER_SEAM = 7


def _ramp(x: Array, start: float, end: float) -> Array:
    """Rise linearly from 0 at `start` to 1 at `end`, or in one step if the two coincide."""
    if end <= start:
        return np.where(np.isnan(x), x, x > end)
    return np.clip((x - float(start)) / float(end - start), 0, 1)


def memberships(x: Array, breakpoints: Breakpoints) -> Array:
    """The memberships of Low, Mid and High, on a new first axis. They are shouldered triangles that add up to 1."""
    rising = _ramp(x, *breakpoints[:2])
    high = _ramp(x, *breakpoints[1:])
    return np.stack([1 - rising, rising - high, high])


def own_breakpoints(x: Array) -> Breakpoints:
    """The paper's breakpoints for a signal: its minimum, mean and maximum."""
    return float(np.nanmin(x)), float(np.nanmean(x)), float(np.nanmax(x))


def infer(
    rules: Array,
    first: Array,
    second: Array,
    first_breakpoints: Breakpoints = (),
    second_breakpoints: Breakpoints = (),
) -> Array:
    """Evaluate FLN1, FLN2 or FLN5, whose 3 x 3 table is `rules`, on two inputs of one shape (equation 3).

    By default an input's breakpoints are its own minimum, mean and maximum. The rules' strengths add up to 1, so
    their weighted mean needs no division.
    """
    first_memberships = memberships(first, first_breakpoints or own_breakpoints(first))
    second_memberships = memberships(second, second_breakpoints or own_breakpoints(second))
    return np.asarray(np.einsum("ij,i...,j...->...", rules, first_memberships, second_memberships))


def grade(x: Array, breakpoints: Breakpoints) -> Array:
    """FLN3 (table 3), which gives the ice membership: 0 for Low (water), 1 for Mid (thin ice) and 2 for High."""
    return np.asarray(_ramp(x, *breakpoints[:2]) + _ramp(x, *breakpoints[1:]))


def adaptation(noise: Array, reference: float) -> Array:
    """FLN4, which gives the factor on FLN3's breakpoints for each value of the thermal `noise`.

    The factor is 0.7 at the lowest noise, 1 at the `reference` noise and 1.3 at the highest.
    """
    low, _, high = own_breakpoints(noise)
    below = _ramp(noise, low, reference) if reference > low else 1
    return np.asarray(0.7 + 0.3 * (below + _ramp(noise, reference, high)))


def seam_cells(values: Array, swath: Array, left: int) -> tuple[Array, Array]:
    """Cut out the ten blocks around the seam between the subswaths `left` and `left` + 1.

    `values` and `swath`, the index of the subswath, are images on blocks. The result is the indices of the rows
    in which all ten blocks are valid, and their values with the shape (rows, 10).
    """
    after = swath == left + 1
    columns = after.argmax(axis=1)[:, None] + np.arange(-CELLS_BEFORE_SEAM, CELLS_AFTER_SEAM)
    in_image = (columns[:, 0] >= 0) & (columns[:, -1] < values.shape[1])
    rows = np.flatnonzero(after.any(axis=1) & in_image)
    cells = values[rows[:, None], columns[rows]]
    all_valid = np.isfinite(cells).all(axis=1)
    return rows[all_valid], cells[all_valid]


def homogeneity(grades: Array) -> Array:
    """FLN5, which scores each row of FLN3's output around a seam. It is highest for homogeneous thin ice.

    `grades` has the shape (rows, 10), and the result the shape (rows,).
    """
    return infer(HOMOGENEOUS, grades.mean(axis=1), grades.var(axis=1), first_breakpoints=(0, 1, 2))


def power_factors(before: ArrayLike, after: ArrayLike) -> Array:
    """The factor of each subswath (equation 11), from FLN3's mean output `before` and `after` each seam.

    The last subswath gets 1. The paper prints a square root, but its own figures are those of the mean.
    """
    return np.append((1 / np.asarray(before, float) + 1 / np.asarray(after, float)) / 2, 1.0)


@dataclass
class StoppingRule:
    """Stops an iteration when its error is small, has not changed for `patience` rounds, or at `cap` rounds.

    An error up to `tolerance` is small, and a change up to `plateau` counts as none.
    """

    tolerance: float = 0.05
    plateau: float = 0.01
    patience: int = 2
    cap: int = 10
    errors: list[float] = field(default_factory=list)
    reason: str = ""

    def stops(self, error: float) -> bool:
        """Record one round's error, and return whether to stop. If so, `reason` says why."""
        self.errors.append(error)
        changes = np.abs(np.diff(self.errors[-self.patience - 1 :]))
        if error <= self.tolerance:
            self.reason = "converged"
        elif len(changes) == self.patience and (changes <= self.plateau).all():
            self.reason = "plateau"
        elif len(self.errors) >= self.cap:
            self.reason = "iteration cap"
        return bool(self.reason)
