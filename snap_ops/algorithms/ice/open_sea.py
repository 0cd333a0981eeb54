"""Finding the open sea.

At middle incidence wind can return just what young or level ice does. But the sea is even over tens of
kilometres, so it reaches places where it cannot be ice, and its wind does not jump at an ice edge.
"""

from dataclasses import dataclass

import numpy as np

from snap_ops.algorithms.core import Array, Image, to_db
from snap_ops.algorithms.core.sliding import blurred
from snap_ops.algorithms.ice.conditions import Conditions
from snap_ops.algorithms.ice.fields import patch_means
from snap_ops.algorithms.ice.loops import compare
from snap_ops.algorithms.ice.rule_base import Tables
from snap_ops.algorithms.ice.rules import IS_OPEN_SEA, LOOKS_LIKE_SEA, SEA_TEXTURE_DB
from snap_ops.algorithms.ice.signatures import CLASS_OF, DARKEST, Signatures
from snap_ops.algorithms.ice.survey import SeaSurvey
from snap_ops.algorithms.ice.wind import WindField, wind_field, wind_misfit

_SEASONS_DB = 1.3  # the scatter of a surface's level between scenes
_PATCH_METRES = 30_000  # the weight of evidence falls to 1/e over this distance
_EDGE_DB = 0.9  # over a kilometre; real wind seldom steps so much, so half of the evidence stops here
_FINER_EDGE_DB = 0.35  # less beside the evenest sea
_COARSE_METRES = 1500  # on larger areas every sea looks even
_SPECKLE_STEPS = 24  # the same as an edge, in variances of the speckle
_WIDE_KM = 15  # few floes are wider
_PLAIN, _FAINT = 0.65, 0.25  # a patch's evidence that always makes it sure sea, and the least that can
_LEAST_SEA_TEXTURE_DB = 0.14
_IN_REACH, _BESIDE = 0.05, 0.3  # nearness: some 70 and 20 areas from the sea
_ALIKE, _MOSTLY = 1.5, 0.8  # a body is ice if this share of it lies within so many deviations of a signature,
_AS_ROUGH = 0.6  # and it has this much of the texture of that ice's smoother parts
_SURROUNDINGS_METRES = 3000
_LEAST_ANSWERS = (0.55, 0.55, 0.5)  # stricter while the sea that is found still feeds the wind field
_NEAR_BEST = 0.85  # of the best evidence in the scene: a patch as good is sure sea too


@dataclass(frozen=True)
class OpenSea:
    """Images on the survey's areas."""

    found: Array
    surroundings: Image
    """The share of open sea nearby."""
    evidence: Image
    """Of each area's patch, from -1 for ice to 1 for water."""
    wind: WindField


def find_open_sea(
    survey: SeaSurvey, conditions: Conditions, signatures: Signatures, tables: Tables, known: Image
) -> OpenSea:
    """`known` is an analyst's word on each area: 1 for water, -1 for ice and 0 for none."""
    patch, extent, sea = _surest_sea(survey, conditions, signatures, tables, known)
    for least in _LEAST_ANSWERS:  # each round carries the wind field farther
        wind = wind_field(survey, conditions, sea)
        distance = np.sqrt(compare(survey.seen, wind.expected)[1])
        change = np.copysign(distance, survey.seen[1] - wind.expected[1])
        # Far from the sea the field is too vague to vouch for anything, but it can still object.
        vouches = (wind.nearness > _BESIDE) | ((wind.nearness > _IN_REACH) & (change > 1))
        change = np.where(vouches, change, -np.inf)
        sea = survey.valid & (
            tables[IS_OPEN_SEA](patch=patch, extent=extent, wind_change=change) + known > least
        )
    return _described(survey, conditions, sea, patch)


def without_floes(
    sea: OpenSea, survey: SeaSurvey, conditions: Conditions, measured: Signatures, known: Image
) -> OpenSea:
    """Take back each body of sea that is nowhere plainly water, and has the level and texture of the pack's ice."""
    from scipy.ndimage import label

    bodies, count = label(sea.found)

    def share(where: Array) -> Array:
        sizes = np.bincount(bodies.ravel(), minlength=count + 1)
        return np.asarray(np.bincount(bodies[where], minlength=count + 1) / np.maximum(sizes, 1))

    floes = np.zeros(count + 1, bool)
    for name, signature in measured.items():
        alike = compare(survey.seen, conditions.expected(signature))[1] < _ALIKE**2
        if CLASS_OF[name] and (in_pack := alike & ~sea.found).any():
            as_rough = survey.texture > _AS_ROUGH * np.quantile(survey.texture[in_pack], 0.25)
            floes |= (share(alike) > _MOSTLY) & (share(as_rough) > 0.5)
    floes &= share((sea.evidence > _PLAIN) | (known > 0)) == 0
    if not floes[1:].any():
        return sea
    return _described(survey, conditions, sea.found & ~floes[bodies], sea.evidence)


def _described(survey: SeaSurvey, conditions: Conditions, sea: Array, patch: Image) -> OpenSea:
    radius = max(round(_SURROUNDINGS_METRES / survey.area_metres), 1) + 1
    surroundings = np.nan_to_num(blurred(np.where(survey.valid, sea, np.nan), radius))
    return OpenSea(sea, surroundings, patch, wind_field(survey, conditions, sea))


def ice_distance(survey: SeaSurvey, conditions: Conditions, signatures: Signatures) -> Image:
    """In standard deviations, from the nearest ice as it may be in any scene."""
    ice = [conditions.expected(s, _SEASONS_DB) for name, s in signatures.items() if CLASS_OF[name]]
    return np.asarray(np.sqrt(np.min([compare(survey.seen, expected)[1] for expected in ice], axis=0)))


def _surest_sea(
    survey: SeaSurvey, conditions: Conditions, signatures: Signatures, tables: Tables, known: Image
) -> tuple[Image, Array, Array]:
    """Each patch's evidence, its extent in km, and where the evidence is plain, or the scene's best."""
    inputs = {
        "wind_misfit": wind_misfit(survey.areas, conditions),
        "ice_distance": ice_distance(survey, conditions, signatures),
        "cross": to_db(np.maximum(survey.areas[1] - conditions.floor, DARKEST)),
    }
    allowance, most = 0.0, SEA_TEXTURE_DB - _LEAST_SEA_TEXTURE_DB
    finer = _FINER_EDGE_DB * (survey.area_metres < _COARSE_METRES)
    for _ in range(2):  # beside a very even sea, less texture speaks for ice, and a smaller step is an edge
        looks = tables[LOOKS_LIKE_SEA](texture=survey.texture + allowance, **inputs)
        evidence = np.where(known != 0, known, 2 * looks - 1) * survey.valid
        patch, reached = patch_means(evidence, *_links(survey, _EDGE_DB - finer * (allowance / most) ** 2))
        extent = np.sqrt(reached) * (survey.area_metres / 1000)
        wide = survey.valid & (extent > _WIDE_KM)
        best = max(_NEAR_BEST * float(np.quantile(patch[wide], 0.98)), _FAINT) if wide.any() else np.inf
        sea = (evidence > 0) & ((patch > _PLAIN) | (wide & (patch > best)) | (known > 0))
        texture = np.quantile(survey.texture[sea & wide], 0.9) if (sea & wide).any() else np.inf
        if texture >= SEA_TEXTURE_DB:
            break
        allowance = min(SEA_TEXTURE_DB - float(texture), most)
    return patch, extent, sea


def _links(survey: SeaSurvey, edge: float) -> tuple[Image, Image]:
    """Down and across: near 1 between areas that differ no more than wind and speckle explain."""
    fade = float(np.exp(-survey.area_metres / _PATCH_METRES))
    edge *= max(survey.area_metres / 1000, 1) ** (1 / 3)
    links = []
    for seen in (survey.seen, survey.seen.transpose(0, 2, 1)):
        level, allowed = seen[:2], edge**2 + _SPECKLE_STEPS * seen[2:]
        step = (np.diff(level, axis=1) ** 2 / allowed[:, 1:]).sum(axis=0)
        # Also over two areas, since one that holds an edge splits its step.
        wider = np.zeros_like(level[0])
        wider[1:-1] = ((level[:, 2:] - level[:, :-2]) ** 2 / allowed[:, 1:-1]).sum(axis=0)
        step = np.maximum(step, np.nan_to_num(np.minimum(wider[1:], wider[:-1])))
        links.append(np.nan_to_num(fade / (1 + np.minimum(step, 100) ** 4)))
    return links[0], links[1].T
