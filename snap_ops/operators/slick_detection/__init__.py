"""The Slick-Detection operator, and the modules that only it needs."""

from snap_ops.operators.slick_detection.operator import SlickDetection

__all__ = ["SlickDetection"]
