"""The optimiser Muon (Jordan and others 2024), which trains small networks in about half as many steps as Adam."""

from collections.abc import Iterable

import torch
from torch import Tensor

_MOMENTUM = 0.92
_WEIGHT_DECAY = 0.02


class Muon(torch.optim.Optimizer):
    """Gradient descent with momentum, in which the step of each layer is made an orthogonal matrix."""

    def __init__(self, weights: Iterable[Tensor], lr: float) -> None:
        super().__init__(weights, {"lr": lr})

    @torch.no_grad()
    def step(self) -> None:
        for group in self.param_groups:
            for weight in group["params"]:
                if "momentum" not in self.state[weight]:
                    self.state[weight]["momentum"] = torch.zeros_like(weight)
                momentum = self.state[weight]["momentum"]
                momentum.lerp_(weight.grad, 1 - _MOMENTUM)
                direction = weight.grad.lerp(momentum, _MOMENTUM).flatten(1)
                weight.mul_(1 - group["lr"] * _WEIGHT_DECAY)
                weight.sub_(_orthogonalised(direction).view(weight.shape), alpha=group["lr"])


def _orthogonalised(matrix: Tensor) -> Tensor:
    """Orthogonalise a matrix approximately, by a Newton-Schulz iteration that takes every singular value near 1.

    The iteration runs on the Gram matrix, which is far smaller than a layer's weights.
    """
    matrix = matrix / (matrix.norm() + 1e-7)
    gram = matrix @ matrix.T
    identity = torch.eye(len(gram))
    product = identity
    for _ in range(5):
        factor = torch.addmm(3.4445 * identity - 4.775 * gram, gram, gram, alpha=2.0315)
        product = factor @ product
        gram = factor @ gram @ factor
    return product @ matrix
