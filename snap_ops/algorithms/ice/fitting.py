"""The fit of the signatures to a scene, by expectation-maximisation (EM) for a Student's t mixture.

Each surface is one component, whose mean levels are linear in the incidence angle, as in J. Lohse's classifier.
The given signatures act as priors and set bounds. docs/ice-equations.md gives the equations.
"""

from collections.abc import Collection
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from snap_ops.algorithms.core import Array, Image, from_db
from snap_ops.algorithms.ice import constants
from snap_ops.algorithms.ice.brightness.networks import StoppingRule
from snap_ops.algorithms.ice.conditions import Conditions
from snap_ops.algorithms.ice.constants import DEGREES_OF_FREEDOM, LEVEL_SHIFTS
from snap_ops.algorithms.ice.loops import compare
from snap_ops.algorithms.ice.signatures import DEFORMED, REFERENCE_INCIDENCE, Signature, Signatures

_LEVELS = ("co", "cross")


@dataclass(frozen=True)
class Samples:
    """The samples of a fit, arranged as an image with one row."""

    observed: Image
    """The result of `conditions.observed_levels`, with the shape (4, 1, samples)."""
    conditions: Conditions


@dataclass(frozen=True)
class SignatureFit:
    """The fitted signatures, and how far the scene supports each of them."""

    signatures: Signatures
    present: frozenset[str]
    """The surfaces that the scene shows. The others keep their given signatures."""
    measured: frozenset[str]
    """The present surfaces whose levels did not reach a bound."""
    iterations: int
    stopped_by: str


def fit_signatures(samples: Samples, given: Signatures, fixed: Collection[str] = ()) -> SignatureFit:
    """Fit the `given` signatures to the samples. The surfaces in `fixed` are not fitted, and count as measured.

    A surface that is too rare, or that duplicates another, is taken to be absent. Such surfaces are reset to
    their given signatures one at a time, and the fit is repeated after each.
    """
    count = samples.observed[0].size
    if not count:
        return SignatureFit(given, frozenset(fixed), frozenset(fixed), 0, "no samples")
    min_share = max(constants.MIN_SURFACE_SHARE, constants.MIN_SURFACE_SAMPLES / count)
    free = [name for name in given if name not in fixed]
    while True:
        fitted, shares, rule = _fit_mixture(samples, given, free)
        rare = [name for name in free if shares[name] < min_share]
        rarest = min(rare, key=shares.__getitem__, default=None)
        absent = rarest or _duplicate_surface(fitted, given, free, fixed, samples)
        if absent is None:
            break
        free.remove(absent)
    at_bound = set()
    for name in free:
        if max(_bound_usage(name, level, fitted, given) for level in _LEVELS) > 0.999:
            at_bound.add(name)
    present = frozenset((*free, *fixed))
    return SignatureFit(fitted, present, present - at_bound, len(rule.errors), rule.reason)


def _fit_mixture(
    samples: Samples, given: Signatures, free: Collection[str]
) -> tuple[Signatures, dict[str, float], StoppingRule]:
    """Run EM on the `free` surfaces. Return the signatures, their mixing proportions and the stopping rule."""
    signatures = dict(given)
    shares = dict.fromkeys(given, 1 / len(given))
    rule = StoppingRule(tolerance=constants.FIT_TOLERANCE, plateau=0, cap=constants.FIT_ITERATIONS)
    while True:
        # Annealing: wide signatures at the start let each one reach a surface that lies far from its given level.
        remaining = max(1 - len(rule.errors) / constants.ANNEALING_ITERATIONS, 0)
        widening = constants.ANNEALING_SPREAD * remaining if free else 0
        matches = {}
        for name, signature in signatures.items():
            expected = samples.conditions.expected(signature, widening * (name in free))
            matches[name] = compare(samples.observed, expected)
        total = sum(shares[name] * density for name, (density, _) in matches.items())
        total = total + samples.conditions.density(constants.OUTLIER_DENSITY)
        largest_move = 0.0
        for name, (density, distance) in matches.items():
            weights = shares[name] * density / total  # the responsibilities of this surface
            shares[name] = float(weights.mean())
            if name in free:
                weights *= (DEGREES_OF_FREEDOM + 2) / (DEGREES_OF_FREEDOM + distance)  # outliers count less
                prior_weight = constants.LEVEL_PRIOR_WEIGHT * weights.size
                updated = refit(samples, weights, signatures[name], given[name], prior_weight)
                updated = _bounded(name, updated, given[name])
                move = signature_distance(updated, signatures[name], samples.conditions)
                largest_move = max(largest_move, move)
                signatures[name] = updated
        if rule.stops(largest_move + widening):
            return signatures, shares, rule


def _bounded(name: str, signature: Signature, given: Signature) -> Signature:
    """Clip a signature's levels and slopes to their allowed ranges around the `given` ones."""
    values = {}
    for key, shifts in (LEVEL_SHIFTS[name] | constants.SLOPE_SHIFTS).items():
        lowest, highest = np.add(getattr(given, key), shifts)
        values[key] = float(np.clip(getattr(signature, key), lowest, highest))
    values["co_slope"] = min(values["co_slope"], max(constants.FLATTEST_SLOPE, given.co_slope))
    values["cross_slope"] = min(values["cross_slope"], max(0, given.cross_slope))
    return replace(signature, **values)


def refit(
    samples: Samples,
    weights: Array,
    current: Signature,
    prior: Signature,
    prior_weight: float,
    slope_prior: float = constants.SLOPE_PRIOR,
) -> Signature:
    """Take one Gauss-Newton step of the weighted least-squares fit of a signature's levels, slopes and spreads.

    Parameters
    ----------
    samples : Samples
        The observed levels, and the conditions at each.
    weights : array of shape (1, samples)
        How much each sample counts for this surface.
    current : Signature
        The signature about which the observation model is linearised.
    prior : Signature
        The signature toward which the levels and slopes are regularised.
    prior_weight : float
        The weight of the prior's levels, as a number of samples.
    slope_prior : float
        The weight of the prior's slopes, as a variance of the incidence angle in degrees².
    """
    observed = samples.observed
    conditions = samples.conditions
    expected = conditions.expected(current)
    levels = current.at(conditions.incidence)
    prior_levels = prior.at(conditions.incidence)
    centre = float((weights * conditions.incidence).sum() / (weights.sum() + 1e-9))
    angles = conditions.incidence - centre
    values = {}
    for channel in np.flatnonzero(conditions.channels):
        name = _LEVELS[channel]
        power = from_db(levels[channel])
        spread = getattr(current, f"{name}_spread")
        gain = power / (power + conditions.floor + conditions.offset)  # as in `expected_power`
        residual = (observed[channel] - expected[channel]) / gain
        variance = (expected[channel + 2] + observed[channel + 2]) / gain**2
        precision = weights * (spread**2 / variance)
        target = levels[channel] + residual - prior_levels[channel]
        total_weight = float(precision.sum()) + prior_weight
        moment = float((precision * angles).sum())
        second_moment = float((precision * angles**2).sum()) + slope_prior * total_weight
        normal_matrix = [[total_weight, moment], [moment, second_moment]]
        right_side = [(precision * target).sum(), (precision * target * angles).sum()]
        level_change, slope_change = np.linalg.solve(normal_matrix, right_side).tolist()
        excess_variance = float((precision * (residual**2 - variance)).sum()) / total_weight
        values[name] = getattr(prior, name) + level_change + slope_change * (REFERENCE_INCIDENCE - centre)
        values[f"{name}_slope"] = getattr(prior, f"{name}_slope") + slope_change
        new_spread = np.sqrt(max(spread**2 + excess_variance, 0))
        values[f"{name}_spread"] = float(np.clip(new_spread, *constants.SPREAD_RANGE))
    return replace(current, **values)


def signature_distance(first: Signature, second: Signature, conditions: Conditions) -> float:
    """The distance in dB between two signatures, at the mean incidence and in the channels that the scene has."""
    angle = np.array(conditions.incidence.mean())
    return float(np.hypot(*np.subtract(first.at(angle), second.at(angle)) * conditions.channels))


def _bound_usage(name: str, level: str, fitted: Signatures, given: Signatures) -> float:
    """The share of its allowed shift that a level has used. It is 1 at either bound."""
    shift = float(getattr(fitted[name], level) - getattr(given[name], level))
    down, up = LEVEL_SHIFTS[name][level]
    return shift / (up if shift > 0 else down)


def _duplicate_surface(
    fitted: Signatures, given: Signatures, free: list[str], fixed: Collection[str], samples: Samples
) -> str | None:
    """If two signatures have converged on one surface, name the free one that moved farther. Else return None."""
    conditions = samples.conditions
    level = "cross" if conditions.channels[1] else "co"
    for pair in combinations([*free, *sorted(fixed)], 2):
        first, second = pair
        separation = constants.MIN_DEFORMED_SEPARATION if DEFORMED in pair else constants.MIN_SEPARATION
        min_distance = separation * signature_distance(given[first], given[second], conditions)
        distinct_distance = constants.DISTINCT_SEPARATION * (
            fitted[first].cross_spread + fitted[second].cross_spread
        )
        movable = [name for name in pair if name in free]
        if movable and signature_distance(fitted[first], fitted[second], conditions) < min(
            min_distance, distinct_distance
        ):
            return max(movable, key=lambda name: _bound_usage(name, level, fitted, given))
    return None
