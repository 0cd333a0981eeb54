"""One member of the ensemble: a pair of U-Nets (Ronneberger and others 2015), run without PyTorch.

The first U-Net sees an overview of the whole scene, and so the trend across the swath. Its features are the
context of the second, which sees the cells themselves, and so the texture. Features have the shape (channels,
rows, columns).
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
    """One trained network. `training.network.IceNetwork` defines the same layers in PyTorch."""

    weights: Mapping[str, Image]
    """The weights and biases of all layers, by PyTorch's names."""

    def rotated(self, turns: int) -> "Member":
        """A copy with its kernels rotated by quarter turns, which is the same as rotating the scene the other way."""
        rotated = dict(self.weights)
        for name, values in self.weights.items():
            if values.ndim == 4:  # the others are biases
                rotated[name] = np.ascontiguousarray(np.rot90(values, turns, (2, 3)))
        return Member(rotated)

    def mean_context(self, overview: Image) -> dict[int, Image]:
        """The mean `context` of the four orientations. On real scenes, a single one is often far off."""
        contexts = [self.rotated(turns).context(overview) for turns in range(4)]
        return {level: np.mean([context[level] for context in contexts], axis=0) for level in CONTEXT_LEVELS}

    def context(self, overview: Image) -> dict[int, Image]:
        """Run the first U-Net on the result of `inputs.overview_planes`.

        The result holds the features for each of the `CONTEXT_LEVELS`, at half the resolution of the overview.
        """
        valid = overview[VALID_PLANE]
        levels = [self._layer("overview.first", overview, LEAK)]
        for index in range(len(OVERVIEW_WIDTHS) - 1):
            valid = as_blocks(valid, 2, 2).max(axis=(2, 3))
            features = self._layer(f"overview.down.{index}", levels[-1], LEAK)
            update = self._layer(f"overview.encode.{index}", features)
            update += self._layer(f"overview.summary.{index}", _mean_and_maximum(features, valid))
            features = features + _leaky_relu(update)
            if index + 1 == ATTENTION_LEVEL:
                attended = _attention(self._layer("overview.attention_in", features), valid)
                features += self._layer("overview.attention_out", attended)
            levels.append(features)
        features = self._decoded("overview", levels[1:])
        return {level: self._layer(f"context.{level}", features) for level in CONTEXT_LEVELS}

    def outputs(self, planes: Image, context: Mapping[int, Image], factor: int, tile: Window) -> Image:
        """Run the second U-Net on one tile, and return its raw outputs with the shape (3, rows, columns).

        Parameters
        ----------
        planes : array of shape (PLANES, rows, columns)
            The result of `inputs.input_planes`, padded to whole cells of the coarsest level.
        context : mapping from a level to its features
            The result of `context` or `mean_context` for the whole scene.
        factor : int
            The side of a cell of the overview, in cells of `planes`.
        tile : Window
            Where `planes` lie in the scene, in cells.
        """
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
        """Run the decoder on the encoder's `levels`, which it overwrites. The result has the size of the first."""
        features = levels[-1]
        for index in reversed(range(len(levels) - 1)):
            coarse = self._layer(f"{u_net}.up.{index}", features)
            features = levels[index]
            add_upsampled(features, coarse)
            features += self._layer(f"{u_net}.decode.{index}", features, LEAK)
        return features

    def _layer(self, name: str, features: Image, leak: float = 1.0) -> Image:
        return convolve(features, self.weights[f"{name}.weight"], self.weights[f"{name}.bias"], leak)


def _leaky_relu(features: Image) -> Image:
    np.maximum(features, np.float32(LEAK) * features, out=features)
    return features


def _mean_and_maximum(features: Image, valid: Image) -> Image:
    """Global pooling: the mean and the maximum of each channel over the scene, with the shape (2 channels, 1, 1)."""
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
    """Add the interpolated context to one level of a tile in place, and apply the leaky ReLU.

    `factor` and `step` are the sides of the context's cells and of the level's, in cells of the view.
    """
    rows = tile.y + (np.arange(features.shape[1]) + 0.5) * step
    columns = tile.x + (np.arange(features.shape[2]) + 0.5) * step
    down = bracket((np.arange(context.shape[1]) + 0.5) * factor, rows)
    before, after, weight = bracket((np.arange(context.shape[2]) + 0.5) * factor, columns)
    wide = context[:, :, before] + weight * (context[:, :, after] - context[:, :, before])
    add_interpolated(features, np.ascontiguousarray(wide), *down, np.float32(LEAK))
