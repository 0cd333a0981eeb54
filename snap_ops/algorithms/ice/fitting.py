"""Adapting the signatures to a scene: a mixture of Student's t whose levels fall with the incidence."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from snap_ops.algorithms.core import Array, Image, from_db
from snap_ops.algorithms.ice.conditions import Conditions
from snap_ops.algorithms.ice.loops import TAIL, compare
from snap_ops.algorithms.ice.signatures import (
    CALM,
    DEFORMED,
    LEVEL,
    REFERENCE_INCIDENCE,
    YOUNG,
    Signature,
    Signatures,
)

ROUNDS = 20
_FIRST_WIDENING_DB = 1.5  # shrinks to 0 over half of the rounds
_PRIOR_SHARE = 0.002  # the given level counts as this share of the samples
_SLOPE_PRIOR = 8.0  # degrees²: a surface must span more for its own slope to prevail
_SPREADS_DB = (0.8, 1.8)
_LEAST_SHARE, _LEAST_SAMPLES = 0.004, 20
_WATER_SHARE = 0.05  # that wind-roughened leads are taken to have
_OUTLIERS = 1e-4  # the density of what fits nothing, such as unmasked land
_UNEXPLAINED = 3.0  # standard deviations

# How far down and up each level may move, in dB. Real pack ice is a continuum that no class may climb into.
_SHIFTS_DB: dict[str, dict[str, tuple[float, float]]] = {
    CALM: {"co": (-5, 3), "cross": (-5, 3)},
    YOUNG: {"co": (-4, 2.5), "cross": (-3, 2.3)},
    LEVEL: {"co": (-3.5, 2.5), "cross": (-3, 3)},
    DEFORMED: {"co": (-4.5, 4), "cross": (-5, 4)},
}
_TILTS = {"co_slope": (-0.15, 0.12), "cross_slope": (-0.12, 0.2)}  # the same for the slopes
_FLATTEST = -0.1  # of ice in HH or VV; unmasked land at far range would level it
# Two that come nearer than this share of their given distance have split one surface. Deformed ice is broad.
_LEAST_GAP, _LEAST_GAP_TO_DEFORMED = 0.3, 0.55
_APART = 1.7  # but not if they are this many times the sum of their spreads apart


@dataclass(frozen=True)
class Samples:
    """Cells in one row."""

    seen: Image
    conditions: Conditions


@dataclass(frozen=True)
class SignatureFit:
    signatures: Signatures
    present: frozenset[str]
    """The surfaces that the scene shows. The others keep their given signatures."""
    measured: frozenset[str]
    """Those of them whose levels stayed within bounds."""
    unexplained: float
    """The share of the samples that is near no signature, save those that met their bounds."""


def adapt(samples: Samples, as_water: Image, given: Signatures, fixed: Collection[str] = ()) -> SignatureFit:
    """`as_water` compares each sample with the wind field. Surfaces that are `fixed` count as measured."""
    free, count = [name for name in given if name not in fixed], as_water[0].size
    if not count:
        return SignatureFit(given, frozenset(fixed), frozenset(fixed), 0.0)
    while True:
        fitted, shares = _mixture(samples, as_water[0], given, free)
        rare = [name for name in free if shares[name] < max(_LEAST_SHARE, _LEAST_SAMPLES / count)]
        absent = min(rare, key=shares.__getitem__) if rare else _split_off(fitted, given, free, samples)
        if absent is None:
            break
        free.remove(absent)
    bound = {n for n in free if max(_strain(n, level, fitted, given) for level in ("co", "cross")) > 0.999}
    explaining = [samples.conditions.expected(s) for name, s in fitted.items() if name not in bound]
    nearest = np.min([as_water[1], *(compare(samples.seen, each)[1] for each in explaining)], axis=0)
    present = frozenset((*free, *fixed))
    return SignatureFit(fitted, present, present - bound, float(np.mean(nearest > _UNEXPLAINED**2)))


def _mixture(
    samples: Samples, as_water: Image, given: Signatures, free: Collection[str]
) -> tuple[Signatures, dict[str, float]]:
    signatures, shares = dict(given), dict.fromkeys(given, 1 / len(given))
    for done in range(ROUNDS):
        widening = _FIRST_WIDENING_DB * max(1 - 2 * done / ROUNDS, 0)
        matches = {
            name: compare(samples.seen, samples.conditions.expected(signature, widening * (name in free)))
            for name, signature in signatures.items()
        }
        total = sum(shares[name] * match[0] for name, match in matches.items())
        for name, (density, distance) in matches.items():
            weights = shares[name] * density / (total + _WATER_SHARE * as_water + _OUTLIERS)
            shares[name] = float(weights.mean())
            if name in free:
                weights *= (TAIL + 2) / (TAIL + distance)
                step = refit(samples, weights, signatures[name], given[name], _PRIOR_SHARE * weights.size)
                levels = {
                    level: float(np.clip(getattr(step, level), *np.add(getattr(given[name], level), shifts)))
                    for level, shifts in (_SHIFTS_DB[name] | _TILTS).items()
                }
                levels["co_slope"] = min(levels["co_slope"], max(_FLATTEST, given[name].co_slope))
                levels["cross_slope"] = min(levels["cross_slope"], max(0, given[name].cross_slope))
                signatures[name] = replace(step, **levels)
    return signatures, shares


def refit(
    samples: Samples,
    weights: Array,
    current: Signature,
    prior: Signature,
    prior_weight: float,
    slope_prior: float = _SLOPE_PRIOR,
) -> Signature:
    """One Gauss-Newton step of a weighted fit of levels, slopes and scatter, drawn toward a prior."""
    seen, c = samples.seen, samples.conditions
    expected, levels, priors = c.expected(current), current.at(c.incidence), prior.at(c.incidence)
    centre = float((weights * c.incidence).sum() / (weights.sum() + 1e-9))
    x, values = c.incidence - centre, {}
    for i, name in enumerate(("co", "cross")):
        power, spread = from_db(levels[i]), getattr(current, f"{name}_spread")
        gain = power / (power + c.floor + c.knee)  # of a level over plain dB
        residual, variance = (seen[i] - expected[i]) / gain, (expected[i + 2] + seen[i + 2]) / gain**2
        w, target = weights * (spread**2 / variance), levels[i] + residual - priors[i]
        mass, moment = float(w.sum()) + prior_weight, float((w * x).sum())
        normal = [[mass, moment], [moment, float((w * x * x).sum()) + slope_prior * mass]]
        shift, tilt = np.linalg.solve(normal, [(w * target).sum(), (w * target * x).sum()]).tolist()
        excess = float((w * (residual**2 - variance)).sum()) / mass
        values[name] = getattr(prior, name) + shift + tilt * (REFERENCE_INCIDENCE - centre)
        values[f"{name}_slope"] = getattr(prior, f"{name}_slope") + tilt
        values[f"{name}_spread"] = float(np.clip(np.sqrt(max(spread**2 + excess, 0)), *_SPREADS_DB))
    return replace(current, **values)


def gap(first: Signature, second: Signature, incidence: float) -> float:
    """The distance between two signatures in dB."""
    angle = np.array(incidence)
    return float(np.hypot(*np.subtract(first.at(angle), second.at(angle))))


def _strain(name: str, level: str, fitted: Signatures, given: Signatures) -> float:
    """The share of its allowed shift that a level has used."""
    shift = float(getattr(fitted[name], level) - getattr(given[name], level))
    return shift / _SHIFTS_DB[name][level][shift > 0]


def _split_off(fitted: Signatures, given: Signatures, free: list[str], samples: Samples) -> str | None:
    """Of two signatures that share one surface, the one that came farther for it."""
    middle = float(samples.conditions.incidence.mean())
    for first, second in combinations(free, 2):
        least = _LEAST_GAP_TO_DEFORMED if DEFORMED in (first, second) else _LEAST_GAP
        least *= gap(given[first], given[second], middle)
        apart = _APART * (fitted[first].cross_spread + fitted[second].cross_spread)
        if gap(fitted[first], fitted[second], middle) < min(least, apart):
            return max((first, second), key=lambda name: _strain(name, "cross", fitted, given))
    return None
