"""The Noise-Vector-Subtraction operator, and the modules that only it needs."""

from snap_ops.operators.noise_subtraction.operator import NoiseVectorSubtraction

__all__ = ["NoiseVectorSubtraction"]
