"""What is learnt of a whole scene before any cell is classified."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from snap_ops.algorithms.core import Array, Image, repeated, to_db
from snap_ops.algorithms.core.block_means import block_means
from snap_ops.algorithms.ice.conditions import Conditions, observed
from snap_ops.algorithms.ice.fitting import Samples, SignatureFit, adapt
from snap_ops.algorithms.ice.floor import find_floor
from snap_ops.algorithms.ice.loops import LEAST_NOISE, average_alike, compare
from snap_ops.algorithms.ice.ocean import cross_polarised_wind
from snap_ops.algorithms.ice.open_sea import OpenSea, find_open_sea, without_floes
from snap_ops.algorithms.ice.rule_base import Tables
from snap_ops.algorithms.ice.signatures import CALM, CLASS_OF, DARKEST, WATER, Knowledge
from snap_ops.algorithms.ice.survey import AREA, SeaSurvey
from snap_ops.algorithms.ice.training import train

_MOST_SAMPLES = 8000  # for a fit
_IN_THE_PACK = 0.2  # the most open sea around a sample of ice
_LEAST_SEA = 0.004  # of the scene, for its water to count as measured
_MOST_UNEXPLAINED = 0.25
_FLATTEST_SEA = -0.25  # dB a degree
_LEAST_ANGLE_SPREAD = 2.0  # degrees, as a deviation, over which that can be measured
_LABELLED = 0.9  # the share of an area inside a polygon, so that an outline's rim decides nothing


@dataclass(frozen=True)
class SceneModel:
    survey: SeaSurvey
    conditions: Conditions
    sea: OpenSea
    fit: SignatureFit
    trained: frozenset[str]
    unexplained: float
    """The share of the scene that neither behaves as open sea nor is near a signature."""

    @property
    def knowledge(self) -> Knowledge:
        return Knowledge(self.fit.signatures, self.conditions.sea_offset, self.conditions.polarisation)

    @property
    def fits(self) -> bool:
        return self.unexplained <= _MOST_UNEXPLAINED

    @property
    def sea_share(self) -> float:
        return float(self.sea.found.sum() / max(self.survey.valid.sum(), 1))

    @property
    def winds(self) -> Array:
        """The open sea's, in m/s. They come from the cross-polarised channel, which ignores their direction."""
        cross = (self.survey.areas[1] - self.conditions.floor)[self.sea.found]
        return cross_polarised_wind(to_db(np.maximum(cross, DARKEST)) - self.conditions.sea_offset)

    @property
    def measured_classes(self) -> list[int]:
        return sorted(
            {CLASS_OF[name] for name in self.fit.measured} | ({0} if self.sea_share > _LEAST_SEA else set())
        )


def learn(
    survey: SeaSurvey,
    conditions: Conditions,
    given: Knowledge,
    tables: Tables,
    labels: Mapping[str, Array],
    *,
    clean: bool,
) -> SceneModel:
    """`labels` are an analyst's masks on the survey's samples. A `clean` scene is known to have no floor."""
    valid, trained = survey.valid_samples, set[str]()
    cells = np.where(valid, survey.samples, np.array([0, 0, np.inf], np.float32)[:, None, None])
    known, conditions = np.zeros_like(survey.noise), replace(conditions, sea_offset=given.sea_offset)
    if labels:
        parts = {name: _take(cells, conditions, mask & valid)[:2] for name, mask in labels.items()}
        given, trained = train(parts, given)
        conditions = replace(conditions, sea_offset=given.sea_offset)
        for name, mask in labels.items():
            if name != CALM:  # a calm lead says nothing of the wind
                known[block_means(mask, AREA) > _LABELLED] = 1 if name == WATER else -1
    elif not clean:  # trained signatures hold the floor already
        floor = np.maximum(conditions.floor, find_floor(survey, conditions, given.signatures))
        conditions = replace(conditions, floor=floor)
    sea = find_open_sea(survey, conditions, given.signatures, tables, known)

    cells = average_alike(cells, repeated(survey.noise + LEAST_NOISE, AREA, valid.shape), 1)
    pack = valid & repeated(sea.surroundings < _IN_THE_PACK, AREA, valid.shape)
    cells, there, areas = _take(cells, conditions, pack, share=pack.sum() / max(valid.sum(), 1))
    samples = Samples(observed(cells, there.noise), there)
    as_water = compare(samples.seen, np.ascontiguousarray(sea.wind.expected[:, areas[0], areas[1]]))
    fit = adapt(samples, as_water, given.signatures, trained)
    sea = without_floes(sea, survey, conditions, {name: fit.signatures[name] for name in fit.present}, known)
    unexplained = fit.unexplained * float(pack.sum() / max(valid.sum(), 1))
    if not labels and not _falls_like_sea(survey, conditions, sea.found):
        unexplained += float(sea.found.sum() / survey.valid.sum())
    return SceneModel(survey, conditions, sea, fit, frozenset(trained), unexplained)


def _falls_like_sea(survey: SeaSurvey, conditions: Conditions, sea: Array) -> bool:
    """Wet ice can be as even as water, but its co-polarised level does not fall as steeply with the incidence."""
    angles = conditions.incidence[sea]
    if not len(angles) or angles.std() < _LEAST_ANGLE_SPREAD:
        return True
    co, cross = survey.seen[:2, sea]
    # A rising wind can level the channel, but hardly its ratio to the other; noise can do the reverse.
    slopes = np.polyfit(angles.astype(float), np.column_stack([co, co - cross]), 1)[0]
    return bool(slopes.min() < _FLATTEST_SEA)


def _take(
    cells: Image, conditions: Conditions, where: Array, share: float = 1.0
) -> tuple[Image, Conditions, tuple[Array, Array]]:
    """Evenly spread samples in one row, their conditions and their areas. A tiny `share` of a scene gets few."""
    chosen = np.flatnonzero(where)
    count = min(len(chosen), round(_MOST_SAMPLES * min(10 * share, 1)))
    y, x = np.unravel_index(chosen[np.linspace(0, len(chosen) - 1, count).astype(int)][None], where.shape)
    areas = y // AREA, x // AREA
    return np.ascontiguousarray(cells[:, y, x]), conditions[areas], areas
