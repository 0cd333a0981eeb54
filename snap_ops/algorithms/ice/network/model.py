"""Running the trained network, which is a pair of U-Nets.

One sees an overview of the whole scene, and so the trend across the swath. Its features are the context of the
other, which sees the cells themselves, and so the texture.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path
from typing import TypeAlias

import numpy as np
from scipy.special import expit

from snap_ops.algorithms.core import Array, Image, Scan, Window, as_blocks
from snap_ops.algorithms.core.block_means import block_means
from snap_ops.algorithms.core.interpolation import blend_rows, bracket
from snap_ops.algorithms.ice.network.inputs import (
    MARGIN,
    OVERVIEW_SIDE,
    VALID_PLANE,
    View,
    input_planes,
    overview_factor,
)
from snap_ops.algorithms.ice.network.layers import convolve

WEIGHTS_FILE = Path(__file__).with_name("weights.npz")
Weights: TypeAlias = Mapping[str, Image]
"""The weights and biases of all layers, by PyTorch's names."""

_OVERVIEW_STRIDE = 16  # cells of the overview in one cell of its coarsest level
_DETAIL_STRIDE = 8
_TILE = 448  # cells; a multiple of the stride
_HALO = 32 + _DETAIL_STRIDE * -(-MARGIN // _DETAIL_STRIDE)  # how far a cell's answer reaches
_LARGE_SCENE = 500_000  # cells; a larger scene is seen in two orientations, and any other in four
_FLOOR_UNIT = 5e-4  # linear sigma0


@dataclass(frozen=True)
class Answers:
    """Images on the cells of a view."""

    ice_fraction: Image
    """The expected share of each cell that ice covers."""
    deviation: Image
    """The standard deviation of that share, up to 0.5. It includes the disagreement between orientations."""
    floor: Image
    """The thermal noise that is left in the cross-polarised channel, in linear sigma0."""


def floor_to_answer(floor: Array) -> Array:
    """The scale on which the network gives the noise floor. It is linear near 0, and logarithmic far above."""
    return np.asarray(np.arcsinh(floor / _FLOOR_UNIT))


@cache
def load_weights(path: Path = WEIGHTS_FILE) -> Weights:
    with np.load(path, allow_pickle=False) as file:
        return {name: file[name].astype(np.float32) for name in file.files}


def run_network(view: View, scan: Scan, weights: Weights | None = None) -> Answers:
    """The scene is seen in several orientations, and the answers are averaged."""
    weights = weights or load_weights()
    turns = (0, 2) if view.valid.size > _LARGE_SCENE else (0, 1, 2, 3)
    sums = np.zeros((3, *view.valid.shape), np.float32)
    for turn in turns:
        turned = _changed(view, partial(np.rot90, k=turn))
        logit, variance_logit, floor = np.rot90(raw_answers(turned, scan, weights), -turn, (1, 2))
        fraction = expit(logit)
        sums[0] += fraction
        sums[1] += fraction**2 + fraction * (1 - fraction) * expit(variance_logit)
        sums[2] += floor
    fraction, mean_square, floor = sums / np.float32(len(turns))
    deviation = np.sqrt(np.maximum(mean_square - fraction**2, 0))
    return Answers(fraction, deviation, _FLOOR_UNIT * np.sinh(np.clip(floor, -5, 5)))


def raw_answers(view: View, scan: Scan, weights: Weights) -> Image:
    """The last layer's output, of shape (3, rows, columns). The tiles are fixed, so threads cannot change it."""
    image = Window.of(view.valid.shape)
    factor = overview_factor(image.shape, view.cell_metres)
    overview = _padded(input_planes(_coarsened(view, factor)), _OVERVIEW_STRIDE, OVERVIEW_SIDE)
    context = _layer(weights, "context", _u_net(weights, "overview", overview))

    def run_tile(tile: Window) -> Image:
        grown = tile.grow(_HALO).intersect(image)
        planes = _padded(input_planes(_changed(view, lambda values: values[grown.slices])), _DETAIL_STRIDE)
        features = _u_net(
            weights, "detail", planes, _interpolated(context, 2 * factor, grown, planes.shape[1:])
        )
        return _layer(weights, "detail.answer", features)[:, *tile.slices_in(grown)]

    out = np.empty((3, *image.shape), np.float32)
    tiles = image.tiles(_TILE, _TILE)
    for tile, answers in zip(tiles, scan.map(run_tile, tiles, "Telling ice from water"), strict=True):
        out[:, *tile.slices] = answers
    return out


def _u_net(weights: Weights, name: str, planes: Image, context: Image | float = 0.0) -> Image:
    """The features of the finest level that the U-Net decodes."""

    def rectified(layer: str, features: Image) -> Image:
        result = _layer(weights, f"{name}.{layer}", features)
        return np.maximum(result, 0, out=result)

    def count(layer: str) -> int:
        return sum(key.startswith(f"{name}.{layer}.") and key.endswith(".bias") for key in weights)

    levels = [np.maximum(_layer(weights, f"{name}.first", planes) + context, 0)]
    valid = planes[VALID_PLANE]
    for level in range(count("down")):
        features = rectified(f"down.{level}", levels[-1])
        update = _layer(weights, f"{name}.encode.{level}", features)
        if count("summary"):
            valid = as_blocks(valid, 2, 2).max(axis=(2, 3))
            seen = features * valid
            summary = np.concatenate([seen.sum(axis=(1, 2)) / max(valid.sum(), 1), seen.max(axis=(1, 2))])
            update += _layer(weights, f"{name}.summary.{level}", summary[:, None, None])
        levels.append(features + np.maximum(update, 0))
    features = levels.pop()
    for level in reversed(range(count("up"))):
        features = levels.pop() + _layer(weights, f"{name}.up.{level}", features).repeat(2, 2).repeat(2, 1)
        features += rectified(f"decode.{level}", features)
    return np.asarray(features, np.float32)


def _layer(weights: Weights, name: str, features: Image) -> Image:
    return convolve(features, weights[f"{name}.weight"], weights[f"{name}.bias"])


def _padded(planes: Image, multiple: int, least: int = 0) -> Image:
    """With no-data added at the right and the bottom."""
    extra = [(0, max(-length % multiple, least - length)) for length in planes.shape[1:]]
    return np.pad(planes, [(0, 0), *extra])


def _interpolated(context: Image, factor: int, corner: Window, shape: tuple[int, ...]) -> Image:
    """The context on the cells from a corner on. Its own cells are `factor` times as large."""
    down = bracket((np.arange(context.shape[1]) + 0.5) * factor, corner.y + np.arange(shape[0]) + 0.5)
    across = bracket((np.arange(context.shape[2]) + 0.5) * factor, corner.x + np.arange(shape[1]) + 0.5)
    before, after, weight = across
    wide = context[:, :, before] + weight * (context[:, :, after] - context[:, :, before])
    return np.array([blend_rows(np.ascontiguousarray(channel), *down) for channel in wide])


def _coarsened(view: View, factor: int) -> View:
    """A coarse cell needs only a quarter of its cells, so that a narrow fjord is kept."""
    coarse = _changed(view, partial(block_means, size=factor, coverage=0.25))
    return replace(coarse, cell_metres=factor * view.cell_metres)


def _changed(view: View, change: Callable[[Image], Image]) -> View:
    """With the same change to each of its images."""
    co, cross, incidence = (
        None if image is None else change(image) for image in (view.co, view.cross, view.incidence)
    )
    return replace(view, co=co, cross=cross, incidence=incidence)
