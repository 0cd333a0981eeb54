"""The detector's steps in order, from a scene on square cells to its ranked slicks."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np
from scipy import ndimage

from snap_ops.algorithms.core import Array, Image, Scan
from snap_ops.algorithms.core.morphology import dilate
from snap_ops.algorithms.slicks import streaks
from snap_ops.algorithms.slicks.artefacts import dark_fringe, dark_seams
from snap_ops.algorithms.slicks.features import Features, Measurer, log_gradients
from snap_ops.algorithms.slicks.grids import any_in_blocks, beside, fill_in_strips
from snap_ops.algorithms.slicks.rules import LIKELY_OIL, LOOK_ALIKE, Ranking, rankings
from snap_ops.algorithms.slicks.scene import Scene, SlickInputs
from snap_ops.algorithms.slicks.sea_level import RIM_CELLS
from snap_ops.algorithms.slicks.segmentation import (
    DarkCells,
    Formation,
    dark_cells,
    formations_in,
    painted,
    without_small_holes,
)

log = logging.getLogger(__name__)

_Result = TypeVar("_Result")

MAX_SLICKS = 3000  # only so many formations are kept, the largest first
# Outlines are drawn for this contrast at most. A higher minimum only discards formations.
_USUAL_CONTRAST_DB = 2.0
_OUTLINE_SHARE = 0.75  # the minimum depth of a cell, as a share of that contrast
_MEAN_SHARE = 0.95  # the minimum mean depth of a formation, as a share of that contrast
_MIN_DEVIATIONS = 3.5  # standard deviations of the speckle that smoothing has left
_MIN_EDGE_TO_CLUTTER = 1.6  # the gradient at a formation's edge, over the sea's usual gradient
# The upper limits of a lull between gusts.
_LULL_AREA_M2 = 3e6
_LULL_CONTRAST = 1.5
_LULL_ELONGATION = 10
_LULL_SHARPNESS = 0.65
_MIN_CELLS = 3  # in a formation
_MIN_SAMPLES = 3.0  # independent samples in a formation of the minimum depth
_FORMATIONS_PER_TASK = 50


@dataclass(frozen=True)
class Limits:
    """Which formations count."""

    min_contrast_db: float = 2.0
    min_area_m2: float = 100_000.0
    widest_metres: float = 25_000.0


class Slick(NamedTuple):
    """A dark formation, whether oil or a look-alike."""

    formation: Formation
    features: Features
    ranking: Ranking


@dataclass(frozen=True)
class Detection:
    scene: Scene
    slicks: list[Slick]
    """The likeliest oil comes first."""
    mask: Array
    """True on the cells of any slick."""

    def damping_db(self, rows: slice, columns: slice) -> Image:
        """How much darker some cells are than the clean sea, with NaN for land and no-data."""
        sea = self.scene.sea
        return sea.signal_db(self.scene.level_db[rows, columns]) - sea.signal_db(sea.filtered[rows, columns])


def detect_slicks(inputs: SlickInputs, limits: Limits, scan: Scan) -> Detection:
    """Segment the dark formations, keep those that stand out from speckle and gusts, and measure and rank them."""
    contrast_db = min(limits.min_contrast_db, _USUAL_CONTRAST_DB)
    scene = Scene.of(inputs, contrast_db, limits.widest_metres, scan)
    dark, on_line = _dark_cells(scene, contrast_db, scan)
    measurer = Measurer(scene, dark, _log_gradients(scene, scan))

    def has_sharp_edge(formation: Formation) -> bool:
        """Whether its edge is sharper than those of the lulls between the gusts around it."""
        edge = measurer.edge(formation)
        return edge is not None and edge.gradient >= _MIN_EDGE_TO_CLUTTER * edge.sea_gradient

    def stands_out(formation: Formation) -> bool:
        depth = measurer.depths(formation).mean() / (_MEAN_SHARE * contrast_db)
        is_more_than_speckle = formation.area * depth**2 >= _MIN_SAMPLES * scene.sea.averaged_cells
        return bool(depth >= 1 and is_more_than_speckle and has_sharp_edge(formation))

    def is_within_limits(formation: Formation) -> bool:
        is_large = formation.area * scene.sea.cell_metres**2 >= limits.min_area_m2
        return is_large and measurer.damping_db(formation) >= limits.min_contrast_db

    def ranked(formations: Sequence[Formation]) -> list[Slick]:
        features = _for_each(measurer.features, formations, scan)
        return [Slick(*each) for each in zip(formations, features, rankings(features), strict=True)]

    searches = [
        lambda: list(formations_in(dark, scene.window, _MIN_CELLS)),
        lambda: streaks.faint_streaks(on_line, scene.sea),
    ]
    candidates, lines = scan.together(searches, "Labelling formations")
    pieces = _selected(stands_out, candidates, scan)
    faint = _selected(has_sharp_edge, lines, scan)
    mask = painted((without_small_holes(piece, scene.sea) for piece in (*pieces, *faint)), scene.window)
    joined = streaks.joined(list(formations_in(mask, scene.window)), scene.sea)
    slicks = ranked(_largest(_selected(is_within_limits, joined, scan)))
    slicks = _with_tails_parted(slicks, scene, is_within_limits, ranked)
    slicks = [slick for slick in slicks if not _is_gust_lull(slick.features, contrast_db)]
    slicks.sort(key=lambda slick: (-slick.ranking.score, -slick.features.length_m))
    return Detection(scene, slicks, painted((slick.formation for slick in slicks), scene.window))


def _dark_cells(scene: Scene, contrast_db: float, scan: Scan) -> DarkCells:
    """The dark cells, without those of seams and of the image's fringe."""
    regions = scene.coarse.dark_regions
    # A dark region goes on to the shore, where there was no evidence for it.
    near_region = ndimage.binary_propagation(
        dilate(regions, RIM_CELLS), mask=scene.is_shore & dilate(regions, 4)
    )
    in_region = ~dilate(~regions, RIM_CELLS)
    threshold_db = max(_OUTLINE_SHARE * contrast_db, _MIN_DEVIATIONS * scene.sea.residual_db)
    masks = dark_cells(
        scene.sea, scene.level_db, scene.on_cells(near_region), scene.on_cells(in_region), threshold_db, scan
    )

    is_border = beside(~(scene.is_sea | scene.is_land))
    is_border[[0, -1]] = True
    is_border[:, [0, -1]] = True
    for mask in masks:
        coarse = any_in_blocks(mask, scene.side)
        is_artefact = dark_fringe(coarse, is_border, scene.coarse_metres)
        is_artefact |= dark_seams(coarse, scene.is_seam, scene.coarse_metres)
        if is_artefact.any():
            mask[scene.on_cells(is_artefact)] = False
    return masks


def _log_gradients(scene: Scene, scan: Scan) -> Image:
    def compute(rows: slice) -> Image:
        return log_gradients(scene.sea.filtered[rows.start * scene.side : rows.stop * scene.side], scene.side)

    coarse = np.empty(scene.is_sea.shape, np.float32)
    return fill_in_strips(coarse, compute, 1, scan, "Measuring the sea's texture", scene.side**2)


def _largest(formations: list[Formation]) -> list[Formation]:
    if len(formations) > MAX_SLICKS:
        log.warning(
            "The scene has %d dark formations, as sea ice or a light wind would give. Only the %d largest are kept.",
            len(formations),
            MAX_SLICKS,
        )
    return sorted(formations, key=lambda formation: -formation.area)[:MAX_SLICKS]


def _with_tails_parted(
    slicks: Sequence[Slick],
    scene: Scene,
    is_within_limits: Callable[[Formation], bool],
    ranked: Callable[[Sequence[Formation]], list[Slick]],
) -> list[Slick]:
    """A streak of oil that runs into a calm becomes a slick of its own. It then shares no rank with the calm."""
    result = []
    for slick in slicks:
        tails = ranked(list(filter(is_within_limits, streaks.tails(slick.formation, scene.sea.cell_metres))))
        tails = [tail for tail in tails if tail.ranking.verdict != LOOK_ALIKE]
        rest = streaks.without(slick.formation, [tail.formation for tail in tails]) if tails else []
        bodies = ranked(list(filter(is_within_limits, rest)))
        body = max(bodies, key=lambda each: each.features.area_m2, default=None)
        hides_oil = slick.ranking.verdict != LIKELY_OIL and any(
            tail.ranking.verdict == LIKELY_OIL for tail in tails
        )
        if body and (body.ranking.verdict == LOOK_ALIKE or hides_oil):
            result += tails + bodies
        else:
            result.append(slick)
    return result


def _is_gust_lull(features: Features, contrast_db: float) -> bool:
    """Whether it is small, faint, round and blurred all at once. A gusty sea has such lulls everywhere."""
    return (
        features.area_m2 < _LULL_AREA_M2
        and features.damping_db < _LULL_CONTRAST * contrast_db
        and features.length_m < _LULL_ELONGATION * features.width_m
        and features.sharpness < _LULL_SHARPNESS
    )


def _for_each(
    function: Callable[[Formation], _Result], formations: Sequence[Formation], scan: Scan
) -> list[_Result]:
    starts = range(0, len(formations), _FORMATIONS_PER_TASK)

    def work(start: int) -> list[_Result]:
        return [function(formation) for formation in formations[start : start + _FORMATIONS_PER_TASK]]

    if len(starts) <= 1:
        return work(0)
    return [result for results in scan.map(work, starts, "Measuring formations") for result in results]


def _selected(
    test: Callable[[Formation], bool], formations: Sequence[Formation], scan: Scan
) -> list[Formation]:
    passes = _for_each(test, formations, scan)
    return [formation for formation, has_passed in zip(formations, passes, strict=True) if has_passed]
