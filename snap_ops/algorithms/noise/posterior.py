"""The posterior of the annotation's errors, by Bayesian model averaging over Gaussian priors.

A candidate model takes one of the alternatives in `priors` for each kind of error. The candidates' posteriors are
averaged, each weighted by its marginal likelihood. So an annotation that fits the scene is left as it is, and a
large error is shrunk less than one narrow prior would shrink it. Some error always remains.
docs/noise-equations.md gives the equations.

A prior covariance is held as a root R, of shape (parameters, independent parts), such that it equals R @ R.T.
"""

from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

from snap_ops.algorithms.kernel import Array
from snap_ops.algorithms.noise import priors
from snap_ops.algorithms.noise.likelihood import Likelihood
from snap_ops.algorithms.noise.model import ErrorModel, Kind

_MIN_INCLUSION = 0.2  # a kind of error with a lower posterior probability is left out of the mean
_CO_POLARISED_KINDS = 3  # scale, shift and offset; HH and VV hide finer errors, so trying them wastes time
_NEGLIGIBLE_WEIGHT = 1e-4  # candidates under it are skipped in the covariance, to save time


@dataclass(frozen=True)
class Posterior:
    """The mean, shape (parameters,), and the covariance of the parameters, in the layout of `ErrorModel`."""

    mean: Array
    covariance: Array


class _Candidate(NamedTuple):
    """The posterior under one candidate model. Its covariance is `root.T @ root`."""

    has_error: tuple[bool, ...]
    """For each kind of error, whether the candidate allows it."""
    mean: Array
    root: Array
    log_weight: float
    """The logarithm of prior odds x marginal likelihood, up to a constant that all candidates share."""


def mean_under_widest_prior(model: ErrorModel, likelihood: Likelihood) -> Array:
    """The posterior mean of the parameters when the prior covariance is the sum of all alternatives."""
    roots = [np.concatenate(alternatives, axis=1) for alternatives in _error_priors(model)]
    roots.append(_backscatter_prior(model))
    covariance = sum(root @ root.T for root in roots)
    system = np.eye(len(model.kind)) + likelihood.information_matrix @ covariance
    return np.asarray(covariance @ np.linalg.solve(system, likelihood.information_vector))


def average_models(model: ErrorModel, likelihood: Likelihood, cross: Array | None = None) -> Posterior:
    """The posterior after Bayesian model averaging.

    For a co-polarised channel, `cross` holds the fitted parameters of the cross-polarised one, and the priors are
    centred on them. Both channels use one antenna, so they share its shifts. Whether they also share the other
    errors is one more choice between candidates.
    """
    candidates = _candidates(model, likelihood, cross)
    log_weights = np.array([candidate.log_weight for candidate in candidates])
    weights = np.exp(log_weights - log_weights.max())
    weights /= weights.sum()

    kept_weights = weights.copy()
    for has_error in np.array([candidate.has_error for candidate in candidates]).T:
        if kept_weights[has_error].sum() < _MIN_INCLUSION * kept_weights.sum():
            kept_weights[has_error] = 0
    mean = np.average([candidate.mean for candidate in candidates], axis=0, weights=kept_weights)

    covariance = np.zeros((len(mean), len(mean)))
    for weight, candidate in zip(weights, candidates, strict=True):
        if weight > _NEGLIGIBLE_WEIGHT:
            deviation = candidate.mean - mean
            covariance += weight * (candidate.root.T @ candidate.root + np.outer(deviation, deviation))
    return Posterior(mean, covariance)


def _candidates(model: ErrorModel, likelihood: Likelihood, cross: Array | None) -> list[_Candidate]:
    """The posterior under every combination of the alternative priors and their means."""
    matrix, vector = likelihood
    error_priors = _error_priors(model)
    if cross is not None:
        error_priors = error_priors[:_CO_POLARISED_KINDS]
    backscatter_prior = _backscatter_prior(model)
    prior_means = _prior_means(model, cross)

    candidates = []
    for choice in product(*(range(len(alternatives)) for alternatives in error_priors)):
        chosen = [alternatives[index] for alternatives, index in zip(error_priors, choice, strict=True)]
        has_error = tuple(index > 0 for index in choice)
        prior_root = np.concatenate([backscatter_prior, *chosen], axis=1)
        cholesky = np.linalg.cholesky(np.eye(prior_root.shape[1]) + prior_root.T @ matrix @ prior_root)
        root = np.linalg.solve(cholesky, prior_root.T)
        occam_penalty = np.log(np.diag(cholesky)).sum()
        for prior_mean, odds in prior_means:
            gradient = vector - matrix @ prior_mean
            whitened = root @ gradient
            fit_gain = (whitened @ whitened + prior_mean @ (gradient + vector)) / 2
            log_weight = np.log(odds) - occam_penalty + fit_gain
            candidates.append(_Candidate(has_error, prior_mean + whitened @ root, root, log_weight))
    return candidates


def _prior_means(model: ErrorModel, cross: Array | None) -> list[tuple[Array, float]]:
    """Each alternative mean of the prior, with its odds."""
    if cross is None:
        return [(np.zeros(len(model.kind)), 1.0)]
    all_errors = model.noise_part(cross)
    scales = 1 + all_errors[model.index(Kind.SCALE)]
    shifts_only = np.where(model.kind == Kind.SHIFT, all_errors / scales[model.swath], 0)
    return [(all_errors, priors.SHARED_ERROR_ODDS), (shifts_only, 1.0)]


def _error_priors(model: ErrorModel) -> list[list[Array]]:
    """For scale, shift, offset, shape and drift, the roots of the alternative prior covariances."""
    is_static = model.harmonic == 0
    in_first_swath = model.swath == 0
    scale = is_static & (model.kind == Kind.SCALE)
    shift = is_static & (model.kind == Kind.SHIFT)
    offset = is_static & (model.kind == Kind.OFFSET)
    edge = model.kind == Kind.EDGE
    interior = model.kind == Kind.SHAPE
    decay = np.where(is_static, 0, 1 / np.maximum(model.harmonic, 1))
    return [
        [_root(p.each * scale + p.first * (scale & in_first_swath), p.common * scale) for p in priors.SCALE],
        [_root(deviation * shift) for deviation in priors.SHIFT],
        [_root(p.each * offset + p.first * (offset & in_first_swath)) for p in priors.OFFSET],
        [_root(p.edge * edge + p.interior * interior) for p in priors.SHAPE],
        # The fields of a drift prior are in the order of the first three kinds.
        [_root(decay * np.take(p, model.kind, mode="clip")) for p in priors.DRIFT],
    ]


def _backscatter_prior(model: ErrorModel) -> Array:
    """The root of the prior covariance of the backscatter's parameters, which every candidate has."""
    deviations = {
        Kind.TREND: priors.INCIDENCE_TREND,
        Kind.GAIN_STEP: priors.GAIN_STEP,
        Kind.GAIN_PATTERN: priors.GAIN_PATTERN,
    }
    return _root(np.array([deviations.get(kind, 0) for kind in model.kind]))


def _root(independent: Array, common: Array | None = None) -> Array:
    """The root of a covariance, from each parameter's own standard deviation and that of a part they share."""
    root = np.diag(independent.astype(float))
    if common is not None:
        root = np.column_stack([root, common])
    return np.asarray(root[:, root.any(axis=0)])
