"""Running the ensemble of trained networks on a scene."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path

import numpy as np
from scipy.special import expit

from snap_ops.algorithms.core import Array, Image, Scan, Window
from snap_ops.algorithms.core.block_means import block_means
from snap_ops.algorithms.ice.network.architecture import DETAIL_WIDTHS, OUTPUTS, OVERVIEW_WIDTHS
from snap_ops.algorithms.ice.network.inputs import (
    MARGIN,
    OVERVIEW_SIDE,
    View,
    input_planes,
    overview_factor,
    overview_planes,
)
from snap_ops.algorithms.ice.network.member import Member

WEIGHTS_FILE = Path(__file__).with_name("weights.npz")

_OVERVIEW_STRIDE = 2 ** (len(OVERVIEW_WIDTHS) - 1)  # cells of the overview in one cell of its coarsest level
_DETAIL_STRIDE = 2 ** (len(DETAIL_WIDTHS) - 1)
_TILE = 448  # cells; a multiple of the stride
_HALO = 32 + _DETAIL_STRIDE * -(-MARGIN // _DETAIL_STRIDE)  # cells; it covers the receptive field
_FLOOR_UNIT = 5e-4  # linear sigma0; the scale of `encode_floor` turns from linear to logarithmic here


@dataclass(frozen=True)
class NetworkOutput:
    """The ensemble's estimates, as images on the cells of a view."""

    ice_fraction: Image
    """The expected share of each cell that ice covers."""
    deviation: Image
    """The standard deviation of that share, up to 0.5. It includes the disagreement within the ensemble."""
    floor: Image
    """The thermal noise that is left in the cross-polarised channel, in linear sigma0."""


def encode_floor(floor: Array) -> Array:
    """Convert a noise floor in linear sigma0 to the network's scale: linear near 0, and logarithmic far above."""
    return np.asarray(np.arcsinh(floor / _FLOOR_UNIT))


@cache
def load_ensemble(path: Path = WEIGHTS_FILE) -> tuple[Member, ...]:
    """Load the members, which are snapshots of one training. Each sees the detail in another orientation."""
    snapshots: dict[str, dict[str, Image]] = {}
    with np.load(path, allow_pickle=False) as file:
        for key in file.files:
            snapshot, name = key.split(".", 1)
            snapshots.setdefault(snapshot, {})[name] = file[key].astype(np.float32)
    return tuple(Member(weights).rotated(turns) for turns, weights in enumerate(snapshots.values()))


def run_network(view: View, scan: Scan) -> NetworkOutput:
    """Run the ensemble on a view, and combine its members by the law of total variance."""
    logits, variance_logits, floors = member_outputs(view, scan, load_ensemble()).swapaxes(0, 1)
    fractions = expit(logits)
    variances = fractions * (1 - fractions) * expit(variance_logits)
    deviation = np.sqrt(variances.mean(axis=0) + fractions.var(axis=0))
    floor = _FLOOR_UNIT * np.sinh(np.clip(floors.mean(axis=0), -5, 5))
    return NetworkOutput(fractions.mean(axis=0), deviation, floor)


def member_outputs(view: View, scan: Scan, members: Sequence[Member]) -> Image:
    """The raw outputs of each member, with the shape (members, 3, rows, columns).

    The tiles are fixed, so the number of threads cannot change the result.
    """
    image = Window.of(view.valid.shape)
    factor = overview_factor(image.shape, view.cell_metres)
    overview = _padded(overview_planes(_coarsened(view, factor)), _OVERVIEW_STRIDE, OVERVIEW_SIDE)
    contexts = scan.together(
        [partial(member.mean_context, overview) for member in members], "Viewing the scene"
    )

    def run_tile(tile: Window) -> list[Image]:
        grown = tile.grow(_HALO).intersect(image)
        planes = _padded(input_planes(_map_images(view, lambda values: values[grown.slices])), _DETAIL_STRIDE)
        return [
            member.outputs(planes, context, factor, grown)[:, *tile.slices_in(grown)]
            for member, context in zip(members, contexts, strict=True)
        ]

    out = np.empty((len(members), OUTPUTS, *image.shape), np.float32)
    tiles = image.tiles(_TILE, _TILE)
    for tile, outputs in zip(tiles, scan.map(run_tile, tiles, "Telling ice from water"), strict=True):
        out[:, :, *tile.slices] = outputs
    return out


def _padded(planes: Image, multiple: int, least: int = 0) -> Image:
    """Add zeros at the right and the bottom, so that each side is a multiple of `multiple` and at least `least`."""
    extra = [(0, max(-length % multiple, least - length)) for length in planes.shape[1:]]
    return np.pad(planes, [(0, 0), *extra]) if np.any(extra) else planes


def _coarsened(view: View, factor: int) -> View:
    """Average a view over blocks of `factor` cells. A quarter of valid cells is enough, which keeps narrow fjords."""
    coarse = _map_images(view, partial(block_means, size=factor, coverage=0.25))
    return replace(coarse, cell_metres=factor * view.cell_metres)


def _map_images(view: View, change: Callable[[Image], Image]) -> View:
    """A copy of the view in which `change` has been applied to each image."""
    return replace(
        view,
        co=None if view.co is None else change(view.co),
        cross=None if view.cross is None else change(view.cross),
        incidence=None if view.incidence is None else change(view.incidence),
    )
