"""The ice network in PyTorch. `snap_ops.algorithms.ice.network.model` runs the same layers without it."""

from itertools import pairwise

import torch
from torch import Tensor, nn
from torch.nn.functional import grid_sample, interpolate, max_pool2d, relu

from snap_ops.algorithms.ice.network.inputs import PLANES, VALID_PLANE

OVERVIEW_WIDTHS = (32, 32, 48, 64, 96)
DETAIL_WIDTHS = (16, 24, 32, 32)
ANSWERS = 3
"""The logits of the ice fraction and of its relative variance, and the noise floor."""


class UNet(nn.Module):
    """Each level has half the resolution of the one before. The result is that of level `finest`.

    With `summarise`, each level of the encoder is also told the mean and the maximum of its features in the scene.
    """

    def __init__(self, widths: tuple[int, ...], finest: int, *, summarise: bool) -> None:
        super().__init__()
        self.summary = nn.ModuleList(nn.Conv2d(2 * width, width, 1) for width in widths[1:] if summarise)
        self.first = nn.Conv2d(PLANES, widths[0], 1)
        self.down = nn.ModuleList(nn.Conv2d(fine, coarse, 2, stride=2) for fine, coarse in pairwise(widths))
        self.encode = nn.ModuleList(nn.Conv2d(width, width, 3, padding=1) for width in widths[1:])
        self.up = nn.ModuleList(nn.Conv2d(coarse, fine, 1) for fine, coarse in pairwise(widths[finest:]))
        self.decode = nn.ModuleList(nn.Conv2d(width, width, 3, padding=1) for width in widths[finest:-1])
        self.answer = nn.Conv2d(widths[finest], ANSWERS, 1)

    def forward(self, planes: Tensor, context: Tensor | float = 0.0) -> Tensor:
        levels = [relu(self.first(planes) + context)]
        valid = planes[:, VALID_PLANE, None]
        for level, (down, encode) in enumerate(zip(self.down, self.encode, strict=True)):
            features = relu(down(levels[-1]))
            update = encode(features)
            if self.summary:
                valid = max_pool2d(valid, 2)
                seen = features * valid
                mean = seen.sum((2, 3), keepdim=True) / valid.sum((2, 3), keepdim=True).clamp(min=1)
                update = update + self.summary[level](
                    torch.cat([mean, max_pool2d(seen, seen.shape[2:])], dim=1)
                )
            levels.append(features + relu(update))
        features = levels.pop()
        for up, decode in zip(reversed(self.up), reversed(self.decode), strict=True):
            features = levels.pop() + interpolate(up(features), scale_factor=2)
            features = features + relu(decode(features))
        return features


class IceNetwork(nn.Module):
    """One U-Net sees an overview of the whole scene, and hands its features to another that sees the detail."""

    def __init__(self) -> None:
        super().__init__()
        self.overview = UNet(OVERVIEW_WIDTHS, finest=1, summarise=True)
        self.context = nn.Conv2d(OVERVIEW_WIDTHS[1], DETAIL_WIDTHS[0], 1)
        self.detail = UNet(DETAIL_WIDTHS, finest=0, summarise=False)

    def forward(self, overview: Tensor, detail: Tensor, positions: Tensor) -> tuple[Tensor, Tensor]:
        """The answers on the overview, at half its resolution, and on the detail.

        `positions` holds x and y of each cell of the detail in the overview, from -1 to 1.
        """
        features = self.overview(overview)
        context = grid_sample(self.context(features), positions, padding_mode="border", align_corners=False)
        context = context.contiguous(memory_format=torch.channels_last)
        return self.overview.answer(features), self.detail.answer(self.detail(detail, context))
