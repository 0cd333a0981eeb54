"""What has been done about a product's thermal noise."""

from enum import Enum


class NoiseRemoval(Enum):
    NONE = "none"
    """Nothing is known to have been removed. Another program may have done so without saying it."""
    SEAMS = "seams"
    """The steps between subswaths were levelled, and the rest of the noise is still there."""
    ANNOTATED = "annotated"
    """The annotated noise was subtracted, at most scaled. Its errors can leave a floor."""
    FITTED = "fitted"
    """The annotated noise was fitted to the scene and subtracted, which leaves no floor."""

    @property
    def is_subtracted(self) -> bool:
        return self in (NoiseRemoval.ANNOTATED, NoiseRemoval.FITTED)
