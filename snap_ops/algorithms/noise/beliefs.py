"""What is believed of the annotation's errors without evidence, and what follows with it.

Each kind of error is absent, small or large. All combinations are weighed by how well they explain the scene,
so a true annotation stays as it is, and a wrong one is corrected all the way.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np

from snap_ops.algorithms.kernel import Array
from snap_ops.algorithms.noise.evidence import Evidence
from snap_ops.algorithms.noise.terms import Kind, Terms

# Deviations. A scale has a part that all subswaths share, one of its own, and one more in the first subswath.
_SCALES = ((0, 0, 0), (0.03, 0.03, 0.03), (0.03, 0.04, 0.35), (0.3, 0.04, 0.35), (0.2, 0.25, 0))
_SHIFTS = (0, 0.5)
_OFFSETS = ((0, 0), (3e-5, 1.2e-4), (1.5e-4, 0))  # each subswath's own, and more in the first
_SHAPES = ((0, 0), (0.04, 0.003), (0.04, 0.025))  # at the edges, and within
_DRIFTS = (
    (0, 0, 0),
    (0.03, 0.1, 3e-5),
    (0.06, 0.35, 5e-5),
)  # of scale, shift and offset, in the longest wave
_SIGNAL = {Kind.TREND: 0.005, Kind.GAIN_STEP: 0.01, Kind.GAIN_PATTERN: 0.02}  # the trend over a unit of shift
_UNLIKELY = 0.2  # a kind of error that is less probable is left out
_SHARED = 3.0  # the odds that the co-polarised channel has the errors of the other


@dataclass(frozen=True)
class Estimate:
    amounts: Array
    covariance: Array


def widest(terms: Terms, evidence: Evidence) -> Array:
    """The amounts if every kind of error may be large."""
    roots = [np.concatenate(options, axis=1) for options in _options(terms)]
    covariance = sum(root @ root.T for root in (*roots, _always(terms)))
    return np.asarray(
        covariance
        @ np.linalg.solve(np.eye(len(terms.kind)) + evidence.information @ covariance, evidence.pull)
    )


def weigh(terms: Terms, evidence: Evidence, cross: Array | None = None) -> Estimate:
    """`cross` holds the amounts of the cross-polarised channel, if this is the other one.

    Both look through one antenna, so they share its shifts. Whether they share the rest is for the scene to say.
    """
    options, always = _options(terms), _always(terms)
    centres = [(np.zeros(len(terms.kind)), 1.0)]
    if cross is not None:
        options = options[:3]  # its signal hides all finer errors
        cross = np.where(terms.kind < Kind.TREND, cross, 0)
        centres = [(cross, _SHARED), (_shifts_alone(terms, cross), 1.0)]
    choices = np.array(list(product(*(range(len(each)) for each in options))))
    means, covariances, odds = [], [], []
    for choice in choices:
        root = np.concatenate([always, *(each[k] for each, k in zip(options, choice, strict=True))], axis=1)
        lower = np.linalg.cholesky(np.eye(root.shape[1]) + root.T @ evidence.information @ root)
        half = np.linalg.solve(lower, root.T)
        for centre, prior in centres:
            pull = evidence.pull - evidence.information @ centre
            scaled = half @ pull
            means.append(centre + scaled @ half)
            covariances.append(half)
            odds.append(
                np.log(prior)
                - np.log(np.diag(lower)).sum()
                + (scaled @ scaled + centre @ (pull + evidence.pull)) / 2
            )
    weights = np.exp(np.array(odds) - max(odds))
    weights /= weights.sum()
    kept, present = weights.copy(), np.repeat(choices, len(centres), axis=0) > 0
    for has_it in present.T:
        if kept[has_it].sum() < _UNLIKELY * kept.sum():
            kept[has_it] = 0
    amounts = np.average(means, axis=0, weights=kept)
    spread = sum(
        weight * (half.T @ half + np.outer(mean - amounts, mean - amounts))
        for weight, half, mean in zip(weights, covariances, means, strict=True)
        if weight > 1e-4
    )
    return Estimate(amounts, np.asarray(spread))


def _shifts_alone(terms: Terms, amounts: Array) -> Array:
    scales = 1 + amounts[terms.index(Kind.SCALE)]
    return np.where(terms.kind == Kind.SHIFT, amounts / scales[terms.swath], 0)


def _options(terms: Terms) -> list[list[Array]]:
    """For each kind of error, the roots of its possible covariances. The first is its absence."""
    steady, first = terms.wave == 0, terms.swath == 0
    scale, shift, offset, edge, shape = (steady & (terms.kind == Kind(k)) for k in range(Kind.TREND))
    waves = np.where(steady, 0, 1 / np.maximum(terms.wave, 1))
    return [
        [_root(own * scale + more * (scale & first), shared * scale) for shared, own, more in _SCALES],
        [_root(own * shift) for own in _SHIFTS],
        [_root(own * offset + more * (offset & first)) for own, more in _OFFSETS],
        [_root(outer * edge + inner * shape) for outer, inner in _SHAPES],
        [_root(waves * np.take(each, terms.kind, mode="clip")) for each in _DRIFTS],
    ]


def _always(terms: Terms) -> Array:
    return _root(np.array([_SIGNAL.get(kind, 0) for kind in terms.kind]))


def _root(own: Array, shared: Array | None = None) -> Array:
    """A column for each independent part."""
    root = np.diag(own.astype(float)) if shared is None else np.column_stack([np.diag(own), shared])
    return np.asarray(root[:, root.any(axis=0)])
