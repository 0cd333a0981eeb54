"""The paper's five zero-order Sugeno networks (FLN1 to FLN5), its power factors and its stopping rule."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from snap_ops.algorithms.kernel import Array

Breakpoints: TypeAlias = Sequence[float]
"""Where Low, Mid and High are 1."""

# The paper's tables 1, 2 and 4. Rows are Low, Mid and High of the first input, columns of the second.
NO_OBJECT = np.array([[1, 0.5, 0], [0.5, 0.5, 0], [0, 0, 0]])
MINIMUM_OBJECT = np.array([[0, 0.5, 1], [0, 0.5, 0.5], [0, 0, 0]])
HOMOGENEOUS = np.array([[0.5, 0, 0], [1, 0.5, 0], [0, 0, 0]])
CELLS_BEFORE_SEAM, CELLS_AFTER_SEAM = 3, 7


def _ramp(x: Array, start: float, end: float) -> Array:
    if end <= start:
        return np.where(np.isnan(x), x, x > end)
    return np.clip((x - float(start)) / float(end - start), 0, 1)


def memberships(x: Array, breakpoints: Breakpoints) -> Array:
    """Low, Mid and High on a first axis: shouldered triangles that add up to 1."""
    rising, high = _ramp(x, *breakpoints[:2]), _ramp(x, *breakpoints[1:])
    return np.stack([1 - rising, rising - high, high])


def own_breakpoints(x: Array) -> Breakpoints:
    return float(np.nanmin(x)), float(np.nanmean(x)), float(np.nanmax(x))


def infer(
    rules: Array, first: Array, second: Array, at_first: Breakpoints = (), at_second: Breakpoints = ()
) -> Array:
    """FLN1, FLN2 or FLN5. By default an input's breakpoints are its own minimum, mean and maximum.

    The rules' strengths add up to 1, so their weighted mean needs no division.
    """
    a, b = (memberships(x, at or own_breakpoints(x)) for x, at in ((first, at_first), (second, at_second)))
    return np.asarray(np.einsum("ij,i...,j...->...", rules, a, b))


def grade(x: Array, breakpoints: Breakpoints) -> Array:
    """FLN3: 0 for Low, 1 for Mid and 2 for High (table 3)."""
    return np.asarray(_ramp(x, *breakpoints[:2]) + _ramp(x, *breakpoints[1:]))


def adaptation(noise: Array, reference: float) -> Array:
    """FLN4: 0.7 at the lowest noise, 1 at the reference and 1.3 at the highest."""
    low, _, high = own_breakpoints(noise)
    below = _ramp(noise, low, reference) if reference > low else 1
    return np.asarray(0.7 + 0.3 * (below + _ramp(noise, reference, high)))


def seam_cells(values: Array, swath: Array, left: int) -> tuple[Array, Array]:
    """The rows that have a seam after subswath `left` with valid cells around it, and those ten cells."""
    after = swath == left + 1
    columns = after.argmax(axis=1)[:, None] + np.arange(-CELLS_BEFORE_SEAM, CELLS_AFTER_SEAM)
    rows = np.flatnonzero(after.any(axis=1) & (columns[:, 0] >= 0) & (columns[:, -1] < values.shape[1]))
    cells = values[rows[:, None], columns[rows]]
    whole = np.isfinite(cells).all(axis=1)
    return rows[whole], cells[whole]


def homogeneity(grades: Array) -> Array:
    """FLN5 on FLN3's output around a seam: highest for an even stretch of thin ice."""
    return infer(HOMOGENEOUS, grades.mean(axis=1), grades.var(axis=1), at_first=(0, 1, 2))


def power_factors(before: ArrayLike, after: ArrayLike) -> Array:
    """Equation 11, from FLN3's mean output on both sides of each seam. The last subswath gets 1.

    The paper prints a square root, but its own figures are those of the mean.
    """
    return np.append((1 / np.asarray(before, float) + 1 / np.asarray(after, float)) / 2, 1.0)


@dataclass
class StoppingRule:
    """Stop when the error is small, when it has stood still for `patience` rounds, or at the cap."""

    tolerance: float = 0.05
    plateau: float = 0.01
    patience: int = 2
    cap: int = 10
    errors: list[float] = field(default_factory=list)
    reason: str = ""

    def stops(self, error: float) -> bool:
        self.errors.append(error)
        changes = np.abs(np.diff(self.errors[-self.patience - 1 :]))
        if error <= self.tolerance:
            self.reason = "converged"
        elif len(changes) == self.patience and (changes <= self.plateau).all():
            self.reason = "plateau"
        elif len(self.errors) >= self.cap:
            self.reason = "iteration cap"
        return bool(self.reason)
