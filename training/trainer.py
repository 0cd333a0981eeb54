"""One step of training: the loss, the optimisers with their learning rates, and the moving average of the weights."""

import torch
from torch import Tensor
from torch.nn.functional import avg_pool2d, binary_cross_entropy_with_logits, smooth_l1_loss
from torch.optim.lr_scheduler import LambdaLR
from torch.optim.swa_utils import AveragedModel, get_ema_multi_avg_fn

from snap_ops.algorithms.kernel import Array
from training.batches import Batch
from training.network import IceNetwork
from training.optimiser import Muon

_MUON_RATE = 0.005  # the learning rate of the hidden layers' weights
_ADAM_RATE = 0.002  # the learning rate of the biases and the output layers
_WARM_UP_STEPS = 50  # at the start of each stage, the rates rise linearly over this many steps
_AVERAGED_SHARE = 0.03  # of the steps; the time constant of the weights' moving average
_OVERVIEW_WEIGHT = 0.5  # of the overview's loss, where the detail's has 1


class Trainer:
    """A network, its optimisers and the moving average of its weights."""

    def __init__(self, steps: int, first_step: int, start: dict[str, Array] | None) -> None:
        """Prepare to run a training of `steps` steps from `first_step` on, with the weights `start` if given."""
        self.network = IceNetwork().to(memory_format=torch.channels_last)
        if start:
            self.network.load_state_dict(
                {name: torch.from_numpy(each).float() for name, each in start.items()}
            )
        decay = 1 - min(1 / (_AVERAGED_SHARE * steps), 1)
        self.average = AveragedModel(self.network, multi_avg_fn=get_ema_multi_avg_fn(decay))
        weights = dict(self.network.named_parameters())
        hidden = {name: each for name, each in weights.items() if each.ndim > 1 and "answer" not in name}
        others = [each for name, each in weights.items() if name not in hidden]
        optimisers = [Muon(hidden.values(), _MUON_RATE), torch.optim.Adam(others, _ADAM_RATE, foreach=True)]

        def relative_rate(step: int) -> float:
            remaining = 1 - (first_step + step) / steps
            return min((step + 1) / _WARM_UP_STEPS, 1, 1.3 * remaining + 0.02)

        self.schedules = [LambdaLR(optimiser, relative_rate) for optimiser in optimisers]

    def step(self, batch: Batch) -> tuple[float, float]:
        """Learn from one batch of tensors. The result is the loss on the overview and that on the detail."""
        overview_outputs, detail_outputs = self.network(batch.overview, batch.detail, batch.positions)
        overview_loss = _loss(overview_outputs, _halved(batch.overview_targets))
        detail_loss = _loss(detail_outputs, batch.detail_targets)
        self.network.zero_grad()
        (_OVERVIEW_WEIGHT * overview_loss + detail_loss).backward()
        torch.nn.utils.clip_grad_norm_(self.network.parameters(), 1.0, error_if_nonfinite=True)
        for schedule in self.schedules:
            schedule.optimizer.step()
            schedule.step()
        self.average.update_parameters(self.network)
        return overview_loss.item(), detail_loss.item()

    def weights(self) -> dict[str, Array]:
        """The moving average of the weights by name, as float16 arrays."""
        state = self.average.module.state_dict()
        return {name: weights.half().contiguous().numpy() for name, weights in state.items()}


def _halved(targets: Tensor) -> Tensor:
    """The targets at half the resolution, as means over the valid cells."""
    weight = avg_pool2d(targets[:, :1], 2)
    means = avg_pool2d(targets[:, 1:] * targets[:, :1], 2) / weight.clamp(min=0.25)
    return torch.cat([weight, means], dim=1)


def _loss(outputs: Tensor, targets: Tensor) -> Tensor:
    """The cross-entropy of the ice fraction, plus smaller terms for its variance and for the noise floor."""
    weight, fraction, floor = targets.unbind(1)
    loss = binary_cross_entropy_with_logits(outputs[:, 0], fraction, reduction="none")
    # A fraction with mean p has a variance of at most p (1 - p). The network predicts the ratio to that limit.
    mean = outputs[:, 0].detach().sigmoid()
    variance = mean * (1 - mean) * outputs[:, 1].sigmoid()
    loss = loss + 4 * (variance - (fraction - mean) ** 2) ** 2
    loss = loss + 0.15 * smooth_l1_loss(outputs[:, 2], floor, reduction="none", beta=0.2)
    # Scenes that are mostly land count nearly as much as the others.
    return ((weight * loss).mean((1, 2)) / (weight.mean((1, 2)) + 0.15)).mean()
