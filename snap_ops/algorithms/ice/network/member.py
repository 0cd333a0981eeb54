"""One member of the ensemble: a pair of U-Nets (Ronneberger and others 2015), run without PyTorch.

One sees an overview of the whole scene, and so the trend across the swath. Its features are the context of the
other, which sees the cells themselves, and so the texture. Features have the shape (channels, rows, columns).
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.special import softmax

from snap_ops.algorithms.core import Image, Window, as_blocks
from snap_ops.algorithms.core.interpolation import bracket
from snap_ops.algorithms.ice.network.architecture import (
    ATTENTION_HEADS,
    ATTENTION_LEVEL,
    ATTENTION_SCALE,
    CONTEXT_LEVELS,
    DETAIL_WIDTHS,
    LEAK,
    NO_DATA_PENALTY,
    OVERVIEW_WIDTHS,
)
from snap_ops.algorithms.ice.network.inputs import VALID_PLANE
from snap_ops.algorithms.ice.network.layers import add_interpolated, add_upsampled, convolve


@dataclass(frozen=True)
class Member:
    weights: Mapping[str, Image]
    """The weights and biases of all layers, by PyTorch's names."""

    def turned(self, turns: int) -> "Member":
        """With its kernels rotated by quarter turns, which is the same as rotating the scene the other way."""
        return Member(
            {
                name: np.ascontiguousarray(np.rot90(values, turns, (2, 3))) if values.ndim == 4 else values
                for name, values in self.weights.items()
            }
        )

    def mean_context(self, overview: Image) -> dict[int, Image]:
        """The mean `context` of the four orientations. On real scenes, a single one is often far off."""
        contexts = [self.turned(turns).context(overview) for turns in range(4)]
        return {level: np.mean([context[level] for context in contexts], axis=0) for level in CONTEXT_LEVELS}

    def context(self, overview: Image) -> dict[int, Image]:
        """From the overview's planes, the features for each of `CONTEXT_LEVELS`, at half its resolution."""
        valid = overview[VALID_PLANE]
        levels = [self._layer("overview.first", overview, LEAK)]
        for index in range(len(OVERVIEW_WIDTHS) - 1):
            valid = as_blocks(valid, 2, 2).max(axis=(2, 3))
            features = self._layer(f"overview.down.{index}", levels[-1], LEAK)
            update = self._layer(f"overview.encode.{index}", features)
            update += self._layer(f"overview.summary.{index}", _mean_and_maximum(features, valid))
            features = features + _rectified(update)
            if index + 1 == ATTENTION_LEVEL:
                attended = _attention(self._layer("overview.attention_in", features), valid)
                features += self._layer("overview.attention_out", attended)
            levels.append(features)
        features = self._decoded("overview", levels[1:])
        return {level: self._layer(f"context.{level}", features) for level in CONTEXT_LEVELS}

    def outputs(self, planes: Image, context: Mapping[int, Image], factor: int, tile: Window) -> Image:
        """The last layer's output for the planes of one tile. The overview's cells are `factor` times as large."""
        levels = []
        features = planes
        for level in range(len(DETAIL_WIDTHS)):
            name = f"detail.down.{level - 1}" if level else "detail.first"
            if level in context:
                features = self._layer(name, features)
                _add_context(features, context[level], 2 * factor, tile, 2**level)
            else:
                features = self._layer(name, features, LEAK)
            if level:
                features += self._layer(f"detail.encode.{level - 1}", features, LEAK)
            levels.append(features)
        return self._layer("detail.answer", self._decoded("detail", levels))

    def _decoded(self, u_net: str, levels: list[Image]) -> Image:
        """The decoder, from the encoder's levels. It overwrites them, and gives the resolution of the first."""
        features = levels[-1]
        for index in reversed(range(len(levels) - 1)):
            coarse = self._layer(f"{u_net}.up.{index}", features)
            features = levels[index]
            add_upsampled(features, coarse)
            features += self._layer(f"{u_net}.decode.{index}", features, LEAK)
        return features

    def _layer(self, name: str, features: Image, leak: float = 1.0) -> Image:
        return convolve(features, self.weights[f"{name}.weight"], self.weights[f"{name}.bias"], leak)


def _rectified(features: Image) -> Image:
    np.maximum(features, np.float32(LEAK) * features, out=features)
    return features


def _mean_and_maximum(features: Image, valid: Image) -> Image:
    """Of each channel over the scene, as the features of one cell."""
    masked = features * valid
    mean = masked.sum(axis=(1, 2)) / max(valid.sum(), 1)
    return np.concatenate([mean, masked.max(axis=(1, 2))])[:, None, None]


def _attention(projections: Image, valid: Image) -> Image:
    """Multi-head self-attention among the valid cells. Unlike a matrix product, `einsum` uses no threads."""
    queries, keys, values = projections.reshape(3, ATTENTION_HEADS, -1, valid.size)
    scores = ATTENTION_SCALE * np.einsum("hcq,hck->hqk", queries, keys)
    scores -= NO_DATA_PENALTY * (1 - valid.ravel())
    attended = np.einsum("hqk,hck->hcq", softmax(scores, axis=2), values)
    return np.asarray(attended.reshape(-1, *valid.shape), np.float32)


def _add_context(features: Image, context: Image, factor: int, tile: Window, step: int) -> None:
    """Add the interpolated context to one level of a tile, and rectify the sum.

    `factor` and `step` are the sides of the context's cells and of the level's, in cells of the view.
    """
    rows = tile.y + (np.arange(features.shape[1]) + 0.5) * step
    columns = tile.x + (np.arange(features.shape[2]) + 0.5) * step
    down = bracket((np.arange(context.shape[1]) + 0.5) * factor, rows)
    before, after, weight = bracket((np.arange(context.shape[2]) + 0.5) * factor, columns)
    wide = context[:, :, before] + weight * (context[:, :, after] - context[:, :, before])
    add_interpolated(features, np.ascontiguousarray(wide), *down, np.float32(LEAK))
