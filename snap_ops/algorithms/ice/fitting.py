"""Adapting the signatures to a scene: expectation-maximisation for a mixture of Student's t distributions."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from snap_ops.algorithms.core import Array, Image, from_db
from snap_ops.algorithms.ice import constants
from snap_ops.algorithms.ice.brightness.networks import StoppingRule
from snap_ops.algorithms.ice.conditions import Conditions
from snap_ops.algorithms.ice.constants import LEVEL_SHIFTS, TAIL
from snap_ops.algorithms.ice.loops import compare
from snap_ops.algorithms.ice.signatures import DEFORMED, REFERENCE_INCIDENCE, Signature, Signatures

_LEVELS = ("co", "cross")


@dataclass(frozen=True)
class Samples:
    """Samples in one row: their `conditions.observed` levels, and the conditions at each."""

    seen: Image
    conditions: Conditions


@dataclass(frozen=True)
class SignatureFit:
    signatures: Signatures
    present: frozenset[str]
    """The surfaces that the scene shows. The others keep their given signatures."""
    measured: frozenset[str]
    """Those of them whose levels stayed within bounds."""
    iterations: int
    stopped_by: str


def adapt(samples: Samples, given: Signatures, fixed: Collection[str] = ()) -> SignatureFit:
    """Fit the given signatures, leaving out one absent surface at a time. Those that are `fixed` count as measured."""
    count = samples.seen[0].size
    if not count:
        return SignatureFit(given, frozenset(fixed), frozenset(fixed), 0, "no samples")
    least_share = max(constants.LEAST_SURFACE[0], constants.LEAST_SURFACE[1] / count)
    free = [name for name in given if name not in fixed]
    while True:
        fitted, shares, rule = _mixture(samples, given, free)
        rare = [name for name in free if shares[name] < least_share]
        absent = (
            min(rare, key=shares.__getitem__) if rare else _split_off(fitted, given, free, fixed, samples)
        )
        if absent is None:
            break
        free.remove(absent)
    bound = {name for name in free if max(_strain(name, level, fitted, given) for level in _LEVELS) > 0.999}
    present = frozenset((*free, *fixed))
    return SignatureFit(fitted, present, present - bound, len(rule.errors), rule.reason)


def _mixture(
    samples: Samples, given: Signatures, free: Collection[str]
) -> tuple[Signatures, dict[str, float], StoppingRule]:
    """The fitted signatures, each one's share of the samples, and the rule that ended the iterations."""
    signatures = dict(given)
    shares = dict.fromkeys(given, 1 / len(given))
    rule = StoppingRule(tolerance=constants.FIT_TOLERANCE, plateau=0, cap=constants.FIT_ITERATIONS)
    first_widening, annealing_steps = constants.ANNEALING
    while True:
        widening = first_widening * max(1 - len(rule.errors) / annealing_steps, 0) if free else 0
        matches = {
            name: compare(samples.seen, samples.conditions.expected(signature, widening * (name in free)))
            for name, signature in signatures.items()
        }
        total = sum(shares[name] * density for name, (density, _) in matches.items())
        total = total + samples.conditions.density(constants.OUTLIER_DENSITY)
        largest_move = 0.0
        for name, (density, distance) in matches.items():
            weights = shares[name] * density / total
            shares[name] = float(weights.mean())
            if name in free:
                weights *= (TAIL + 2) / (TAIL + distance)
                step = refit(
                    samples, weights, signatures[name], given[name], constants.LEVEL_PRIOR * weights.size
                )
                step = _bounded(name, step, given[name])
                largest_move = max(largest_move, gap(step, signatures[name], samples.conditions))
                signatures[name] = step
        if rule.stops(largest_move + widening):
            return signatures, shares, rule


def _bounded(name: str, signature: Signature, given: Signature) -> Signature:
    values = {
        key: float(np.clip(getattr(signature, key), *np.add(getattr(given, key), shifts)))
        for key, shifts in (LEVEL_SHIFTS[name] | constants.SLOPE_SHIFTS).items()
    }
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
    """One Gauss-Newton step of a weighted fit of levels, slopes and spreads, drawn toward a prior."""
    seen = samples.seen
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
        gain = power / (power + conditions.floor + conditions.offset)  # of a level over plain dB
        residual = (seen[channel] - expected[channel]) / gain
        variance = (expected[channel + 2] + seen[channel + 2]) / gain**2
        precision = weights * (spread**2 / variance)
        target = levels[channel] + residual - prior_levels[channel]
        mass = float(precision.sum()) + prior_weight
        moment = float((precision * angles).sum())
        normal_matrix = [[mass, moment], [moment, float((precision * angles**2).sum()) + slope_prior * mass]]
        right_side = [(precision * target).sum(), (precision * target * angles).sum()]
        shift, tilt = np.linalg.solve(normal_matrix, right_side).tolist()
        excess = float((precision * (residual**2 - variance)).sum()) / mass
        values[name] = getattr(prior, name) + shift + tilt * (REFERENCE_INCIDENCE - centre)
        values[f"{name}_slope"] = getattr(prior, f"{name}_slope") + tilt
        values[f"{name}_spread"] = float(
            np.clip(np.sqrt(max(spread**2 + excess, 0)), *constants.SPREAD_RANGE)
        )
    return replace(current, **values)


def gap(first: Signature, second: Signature, conditions: Conditions) -> float:
    """The distance in dB between two signatures, at the mean incidence and in the channels that the scene has."""
    angle = np.array(conditions.incidence.mean())
    return float(np.hypot(*np.subtract(first.at(angle), second.at(angle)) * conditions.channels))


def _strain(name: str, level: str, fitted: Signatures, given: Signatures) -> float:
    """The share of its allowed shift that a level has used."""
    shift = float(getattr(fitted[name], level) - getattr(given[name], level))
    return shift / LEVEL_SHIFTS[name][level][shift > 0]


def _split_off(
    fitted: Signatures, given: Signatures, free: list[str], fixed: Collection[str], samples: Samples
) -> str | None:
    """Of two signatures that share one surface, the free one that came farther for it."""
    conditions = samples.conditions
    level = _LEVELS[conditions.channels[1]]
    for pair in combinations([*free, *sorted(fixed)], 2):
        first, second = pair
        least = constants.LEAST_GAP[DEFORMED in pair] * gap(given[first], given[second], conditions)
        distinct = constants.DISTINCT * (fitted[first].cross_spread + fitted[second].cross_spread)
        movable = [name for name in pair if name in free]
        if movable and gap(fitted[first], fitted[second], conditions) < min(least, distinct):
            return max(movable, key=lambda name: _strain(name, level, fitted, given))
    return None
