"""The states of a product's thermal noise: still present, levelled at the seams, or subtracted."""

from enum import Enum


class NoiseRemoval(Enum):
    """How much of the thermal noise has been removed from a product."""

    NONE = "none"
    """No removal is recorded. Another program may have removed the noise without recording it."""
    SEAMS = "seams"
    """The steps between subswaths were levelled, and the rest of the noise is still there."""
    ANNOTATED = "annotated"
    """The annotated noise was subtracted, either as it is or scaled. Its errors can leave a noise floor."""
    FITTED = "fitted"
    """The annotated noise was fitted to the scene and subtracted, so no noise floor is expected."""

    @property
    def is_subtracted(self) -> bool:
        return self in (NoiseRemoval.ANNOTATED, NoiseRemoval.FITTED)
