"""The detector's steps in order, from a scene on square cells to its ranked slicks."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np
from scipy import ndimage

from snap_ops.algorithms.core import Array, Image, Scan
from snap_ops.algorithms.slicks import streaks
from snap_ops.algorithms.slicks.artefacts import dark_fringe, dark_seams
from snap_ops.algorithms.slicks.features import Features, Measurer, log_gradients
from snap_ops.algorithms.slicks.grids import any_in_blocks, beside, fill_in_strips, grown
from snap_ops.algorithms.slicks.rules import LIKELY_OIL, LOOK_ALIKE, Ranking, rankings
from snap_ops.algorithms.slicks.scene import Scene, SlickInputs
from snap_ops.algorithms.slicks.sea_level import RIM_CELLS
from snap_ops.algorithms.slicks.segmentation import Formation, dark_cells, formations_in, without_small_holes

log = logging.getLogger(__name__)

_Result = TypeVar("_Result")

MOST_SLICKS = 3000
_USUAL_CONTRAST_DB = (
    2.0  # a higher minimum only discards formations, and leaves the outlines of the rest alone
)
_OUTLINE_SHARE, _MEAN_SHARE = (
    0.75,
    0.95,
)  # of that contrast: the least depth of a cell, and of a formation's mean
_LEAST_DEVIATIONS = 3.5  # of the speckle that smoothing has left
_LEAST_EDGE_TO_CLUTTER = 1.6
_LEAST_CELLS = 3
_LEAST_SAMPLES = 3.0  # independent ones, in a formation of the least depth
_FORMATIONS_PER_TASK = 50


@dataclass(frozen=True)
class Limits:
    """Which formations count."""

    least_contrast_db: float = 2.0
    least_area_m2: float = 100_000.0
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
    damping_db: Image
    """On every cell, with NaN for land and no-data."""


def detect_slicks(inputs: SlickInputs, limits: Limits, scan: Scan) -> Detection:
    contrast_db = min(limits.least_contrast_db, _USUAL_CONTRAST_DB)
    scene = Scene.of(inputs, contrast_db, limits.widest_metres, scan)
    dark = _dark_cells(scene, contrast_db, scan)
    measurer = Measurer(scene, dark, _log_gradients(scene, scan))

    def stands_out(formation: Formation) -> bool:
        """Whether it is more than speckle, and has a sharper edge than the lulls between gusts."""
        depth = measurer.depths(formation).mean() / (_MEAN_SHARE * contrast_db)
        if depth < 1 or formation.area * depth**2 < _LEAST_SAMPLES * scene.sea.averaged_cells:
            return False
        edge = measurer.edge(formation)
        return edge is not None and edge.gradient >= _LEAST_EDGE_TO_CLUTTER * edge.sea_gradient

    def is_within_limits(formation: Formation) -> bool:
        is_large = formation.area * scene.sea.cell_metres**2 >= limits.least_area_m2
        return is_large and measurer.damping_db(formation) >= limits.least_contrast_db

    def ranked(formations: Sequence[Formation]) -> list[Slick]:
        features = _for_each(measurer.features, formations, scan)
        return [Slick(*each) for each in zip(formations, features, rankings(features), strict=True)]

    candidates = list(formations_in(dark, scene.window, _LEAST_CELLS))
    pieces = _selected(stands_out, candidates, scan)
    joined = _joined(pieces, scene)
    slicks = ranked(_largest(_selected(is_within_limits, joined, scan)))
    slicks = _with_tails_parted(slicks, scene, is_within_limits, ranked)
    slicks.sort(key=lambda slick: (-slick.ranking.score, -slick.features.length_m))

    damping_db = fill_in_strips(np.empty_like(scene.level_db), scene.damping_db, 0, scan, "Damping")
    return Detection(scene, slicks, _painted([slick.formation for slick in slicks], scene), damping_db)


def _dark_cells(scene: Scene, contrast_db: float, scan: Scan) -> Array:
    """The mask of the dark cells, without those of seams and of the image's fringe."""
    regions = scene.coarse.dark_regions
    # A dark region goes on to the shore, where there was no evidence for it.
    near_region = ndimage.binary_propagation(
        grown(regions, RIM_CELLS), mask=scene.is_shore & grown(regions, 4)
    )
    in_region = regions & ~beside(~regions)
    threshold_db = max(_OUTLINE_SHARE * contrast_db, _LEAST_DEVIATIONS * scene.sea.residual_db)
    dark = dark_cells(
        scene.sea, scene.level_db, scene.on_cells(near_region), scene.on_cells(in_region), threshold_db, scan
    )

    is_border = beside(~(scene.is_sea | scene.is_land))
    is_border[[0, -1]] = True
    is_border[:, [0, -1]] = True
    coarse_dark = any_in_blocks(dark, scene.side)
    is_artefact = dark_fringe(coarse_dark, is_border, scene.coarse_metres)
    is_artefact |= dark_seams(coarse_dark, scene.is_seam, scene.coarse_metres)
    return np.asarray(dark & ~scene.on_cells(is_artefact))


def _log_gradients(scene: Scene, scan: Scan) -> Image:
    def compute(rows: slice) -> Image:
        return log_gradients(scene.sea.filtered[rows.start * scene.side : rows.stop * scene.side], scene.side)

    coarse = np.empty(scene.is_sea.shape, np.float32)
    return fill_in_strips(coarse, compute, 1, scan, "Measuring the sea's texture", scene.side**2)


def _joined(pieces: Sequence[Formation], scene: Scene) -> list[Formation]:
    """The formations that the pieces make, once gaps are bridged and small holes are filled."""
    mask = _painted([without_small_holes(piece, scene.sea) for piece in pieces], scene)
    for line in streaks.bridges(pieces, scene.sea):
        mask[line] = True
    return list(formations_in(mask, scene.window))


def _largest(formations: list[Formation]) -> list[Formation]:
    if len(formations) > MOST_SLICKS:
        log.warning(
            "The scene has %d dark formations, as sea ice or a light wind would give. Only the %d largest are kept.",
            len(formations),
            MOST_SLICKS,
        )
    return sorted(formations, key=lambda formation: -formation.area)[:MOST_SLICKS]


def _with_tails_parted(
    slicks: Sequence[Slick],
    scene: Scene,
    is_within_limits: Callable[[Formation], bool],
    ranked: Callable[[Sequence[Formation]], list[Slick]],
) -> list[Slick]:
    """A streak of oil that runs into a calm becomes a slick of its own. Otherwise the calm would hide it."""
    result = []
    for slick in slicks:
        is_oil = slick.ranking.verdict == LIKELY_OIL
        tails = [] if is_oil else streaks.tails(slick.formation, scene.sea.cell_metres)
        parted = [
            tail
            for tail in ranked(list(filter(is_within_limits, tails)))
            if tail.ranking.verdict not in (LOOK_ALIKE, slick.ranking.verdict)
        ]
        if parted:
            rest = streaks.without(slick.formation, [tail.formation for tail in parted])
            result += parted + ranked(list(filter(is_within_limits, rest)))
        else:
            result.append(slick)
    return result


def _painted(formations: Sequence[Formation], scene: Scene) -> Array:
    mask = np.zeros(scene.window.shape, bool)
    for formation in formations:
        mask[formation.window.slices] |= formation.mask
    return mask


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
