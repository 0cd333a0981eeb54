"""The training loop."""

import logging
from collections.abc import Iterator

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import avg_pool2d, binary_cross_entropy_with_logits, smooth_l1_loss
from torch.optim.swa_utils import AveragedModel, get_ema_multi_avg_fn
from torch.utils.data import DataLoader, IterableDataset

from snap_ops.algorithms.kernel import Array
from training.batches import Batch, batches
from training.network import IceNetwork
from training.optimiser import Muon

log = logging.getLogger(__name__)

_MUON_RATE = 0.004
_ADAM_RATE = 0.002
_WARM_UP_STEPS = 50
_REPORT_STEPS = 500


class _Stream(IterableDataset):
    """The batches, which a second process simulates while this one trains."""

    def __init__(self, seed: int, *, hard: bool) -> None:
        self.seed = seed
        self.hard = hard

    def __iter__(self) -> Iterator[Batch]:
        return batches(self.seed, 1, hard=True) if self.hard else batches(self.seed)


def fit(seed: int, steps: int, start: dict[str, Array] | None = None) -> Iterator[dict[str, Array]]:
    """The weights by name, as a moving average, at intervals and at the end. One thread lets a seed repeat.

    With weights to `start` from, this is the second stage: it runs on hard scenes, at half the learning rate.
    """
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    torch.manual_seed(seed)
    network = IceNetwork().to(memory_format=torch.channels_last)
    if start:
        network.load_state_dict({name: torch.from_numpy(values).float() for name, values in start.items()})
    average = AveragedModel(
        network, multi_avg_fn=get_ema_multi_avg_fn(1 - min((8 if start else 20) / steps, 1))
    )
    hidden = {name: p for name, p in network.named_parameters() if p.ndim > 1 and "answer" not in name}
    others = [p for name, p in network.named_parameters() if name not in hidden]
    optimisers = [Muon(hidden.values(), _MUON_RATE), torch.optim.Adam(others, _ADAM_RATE)]

    def rate(step: int) -> float:
        return (0.5 if start else 1) * min((step + 1) / _WARM_UP_STEPS, 1, 1.4 * (1 - step / steps) + 0.03)

    schedules = [torch.optim.lr_scheduler.LambdaLR(optimiser, rate) for optimiser in optimisers]
    stream = DataLoader(_Stream(seed, hard=bool(start)), batch_size=None, num_workers=1, prefetch_factor=16)
    losses = []
    for step, batch in zip(range(1, steps + 1), stream, strict=False):
        overview, detail, positions, overview_targets, detail_targets = batch
        overview_answers, detail_answers = network(
            overview.contiguous(memory_format=torch.channels_last),
            detail.contiguous(memory_format=torch.channels_last),
            positions,
        )
        overview_loss = _loss(overview_answers, _halved(overview_targets))
        detail_loss = _loss(detail_answers, detail_targets)
        network.zero_grad()
        (0.6 * overview_loss + detail_loss).backward()
        torch.nn.utils.clip_grad_norm_(network.parameters(), 1.0, error_if_nonfinite=True)
        for optimiser, schedule in zip(optimisers, schedules, strict=True):
            optimiser.step()
            schedule.step()
        average.update_parameters(network)
        losses.append([overview_loss.item(), detail_loss.item()])
        if step % _REPORT_STEPS == 0 or step == steps:
            means = np.mean(losses[-_REPORT_STEPS:], axis=0)
            log.info("Step %d of %d: overview loss %.3f, detail loss %.3f", step, steps, *means)
            yield {name: weights.half().numpy() for name, weights in average.module.state_dict().items()}


def _halved(targets: Tensor) -> Tensor:
    """The targets at half the resolution, as means over the valid cells."""
    weight = avg_pool2d(targets[:, :1], 2)
    means = avg_pool2d(targets[:, 1:] * targets[:, :1], 2) / weight.clamp(min=0.25)
    return torch.cat([weight, means], dim=1)


def _loss(answers: Tensor, targets: Tensor) -> Tensor:
    """The cross-entropy of the ice fraction, plus smaller terms for its variance and for the noise floor."""
    weight, fraction, floor = targets.unbind(1)
    loss = binary_cross_entropy_with_logits(answers[:, 0], fraction, reduction="none")
    # A fraction with mean p has a variance of at most p (1 - p). The network gives the share of that.
    mean = answers[:, 0].detach().sigmoid()
    variance = mean * (1 - mean) * answers[:, 1].sigmoid()
    loss = loss + 4 * (variance - (fraction - mean) ** 2) ** 2
    loss = loss + 0.15 * smooth_l1_loss(answers[:, 2], floor, reduction="none", beta=0.2)
    # Scenes that are mostly land count nearly as much as the others.
    return ((weight * loss).mean((1, 2)) / (weight.mean((1, 2)) + 0.15)).mean()
