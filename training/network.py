"""The ice network in PyTorch: a pair of U-Nets (Ronneberger and others 2015).

`snap_ops.algorithms.ice.network.member` runs the same layers without PyTorch. Tensors of features have the shape
(examples, channels, rows, columns).
"""

from collections.abc import Mapping
from itertools import pairwise

import torch
from torch import Tensor, nn
from torch.nn.functional import avg_pool1d, interpolate, leaky_relu_, max_pool2d

from snap_ops.algorithms.ice.network.architecture import (
    ATTENTION_HEADS,
    ATTENTION_LEVEL,
    ATTENTION_SCALE,
    CONTEXT_LEVELS,
    DETAIL_WIDTHS,
    LEAK,
    NO_DATA_PENALTY,
    OUTPUTS,
    OVERVIEW_WIDTHS,
)
from snap_ops.algorithms.ice.network.inputs import OVERVIEW_PLANES, PLANES, VALID_PLANE


class UNet(nn.Module):
    """A U-Net with `widths` channels on its levels. Each level has half the resolution of the one before.

    The decoder stops at level `finest`. With `is_global`, each level of the encoder also gets the mean and the
    maximum of its features over the scene (global pooling), and one level has self-attention.
    """

    def __init__(self, planes: int, widths: tuple[int, ...], finest: int, *, is_global: bool) -> None:
        super().__init__()
        self.is_global = is_global
        self.first = nn.Conv2d(planes, widths[0], 1)
        self.down = nn.ModuleList(nn.Conv2d(fine, coarse, 2, stride=2) for fine, coarse in pairwise(widths))
        self.encode = nn.ModuleList(nn.Conv2d(width, width, 3, padding=1) for width in widths[1:])
        self.up = nn.ModuleList(nn.Conv2d(coarse, fine, 1) for fine, coarse in pairwise(widths[finest:]))
        self.decode = nn.ModuleList(nn.Conv2d(width, width, 3, padding=1) for width in widths[finest:-1])
        self.answer = nn.Conv2d(widths[finest], OUTPUTS, 1)
        if is_global:
            self.summary = nn.ModuleList(nn.Conv2d(2 * width, width, 1) for width in widths[1:])
            self.attention_in = nn.Conv2d(widths[ATTENTION_LEVEL], 3 * widths[ATTENTION_LEVEL], 1)
            self.attention_out = nn.Conv2d(widths[ATTENTION_LEVEL], widths[ATTENTION_LEVEL], 1)

    def forward(self, planes: Tensor, context: Mapping[int, Tensor]) -> Tensor:
        """Return the decoder's features. `context` holds features that are added to some levels of the encoder."""
        valid = planes[:, VALID_PLANE, None]
        levels = []
        features = planes
        for level, layer in enumerate([self.first, *self.down]):
            features = layer(features)
            if level in context:
                features = features + context[level]
            features = leaky_relu_(features, LEAK)
            if level > 0:
                update = self.encode[level - 1](features)
                if self.is_global:
                    valid = max_pool2d(valid, 2)
                    update = update + self.summary[level - 1](_mean_and_maximum(features, valid))
                features = features + leaky_relu_(update, LEAK)
            if self.is_global and level == ATTENTION_LEVEL:
                features = features + self.attention_out(_attention(self.attention_in(features), valid))
            levels.append(features)
        features = levels.pop()
        for up, decode in zip(reversed(self.up), reversed(self.decode), strict=True):
            features = levels.pop() + interpolate(up(features), scale_factor=2)
            features = features + leaky_relu_(decode(features), LEAK)
        return features


class IceNetwork(nn.Module):
    """One U-Net sees an overview of the whole scene, and hands its features to another that sees the detail."""

    def __init__(self) -> None:
        super().__init__()
        self.overview = UNet(OVERVIEW_PLANES, OVERVIEW_WIDTHS, finest=1, is_global=True)
        self.detail = UNet(PLANES, DETAIL_WIDTHS, finest=0, is_global=False)
        self.context = nn.ModuleDict(
            {str(level): nn.Conv2d(OVERVIEW_WIDTHS[1], DETAIL_WIDTHS[level], 1) for level in CONTEXT_LEVELS}
        )

    def forward(self, overview: Tensor, detail: Tensor, positions: Tensor) -> tuple[Tensor, Tensor]:
        """Return the raw outputs on the overview, at half its resolution, and those on the detail.

        The arguments are the fields of a `Batch` that have the same names.
        """
        features = self.overview(overview, {})
        context = {
            level: _interpolated(self.context[str(level)](features), avg_pool1d(positions, 2**level))
            for level in CONTEXT_LEVELS
        }
        return self.overview.answer(features), self.detail.answer(self.detail(detail, context))


def _mean_and_maximum(features: Tensor, valid: Tensor) -> Tensor:
    """Global pooling: the mean and the maximum of each channel over the valid cells."""
    masked = features * valid
    mean = masked.sum((2, 3), keepdim=True) / valid.sum((2, 3), keepdim=True).clamp(min=1)
    return torch.cat([mean, max_pool2d(masked, masked.shape[2:])], dim=1)


def _attention(projections: Tensor, valid: Tensor) -> Tensor:
    """Multi-head self-attention among the valid cells."""
    examples, _, rows, columns = projections.shape
    by_head = projections.reshape(examples, 3, ATTENTION_HEADS, -1, rows * columns)
    queries, keys, values = by_head.unbind(1)
    scores = ATTENTION_SCALE * queries.transpose(2, 3) @ keys
    scores = scores - NO_DATA_PENALTY * (1 - valid.reshape(examples, 1, 1, -1))
    return (values @ scores.softmax(-1).transpose(2, 3)).reshape(examples, -1, rows, columns)


def _interpolated(features: Tensor, positions: Tensor) -> Tensor:
    """Bilinear interpolation as two matrix products, which train faster than `grid_sample`."""
    examples, channels, side, _ = features.shape
    indices = (positions * side - 0.5).clamp(0, side - 1)
    weights = (1 - (indices[..., None] - torch.arange(side)).abs()).clamp(min=0)
    by_row = weights[:, 0] @ features.permute(0, 2, 3, 1).reshape(examples, side, -1)
    by_cell = weights[:, 1, None] @ by_row.reshape(examples, -1, side, channels)
    return by_cell.permute(0, 3, 1, 2)
