"""The filter's options."""

from dataclasses import dataclass
from itertools import combinations

from snap_ops.algorithms.core import Parameter

MODES = ("adaptive", "published")
COMBINATIONS = tuple("".join(digits) for digits in combinations("123456", 3))
DEFAULT_WINDOWS = {"adaptive": 13, "published": 5}

MODE = Parameter(
    "mode", "text", "adaptive", "The filter as published, or one that adapts to the speckle.", MODES
)
COMBINATION = Parameter(
    "combination",
    "text",
    "156",
    "Which three scattering parameters decide whether neighbours are alike, a digit for each: 1 and 2 the "
    "channel ratios, 3 entropy, 4 anisotropy, 5 alpha, 6 delta.",
    COMBINATIONS,
)
WINDOW_SIZE = Parameter(
    "windowSize",
    "integer",
    None,
    "Side of the moving window, in pixels. Default: {adaptive} for adaptive; {published} for published.".format(
        **DEFAULT_WINDOWS
    ),
    minimum=3,
    maximum=31,
    odd=True,
)
LOOKS = Parameter(
    "looks",
    "real",
    None,
    "Equivalent number of looks of the input. Default: 1 for an SLC, and estimated for a C2.",
    minimum=1,
    maximum=10_000,
)

GUIDE_RADII = {"adaptive": 3, "published": 1}
"""The reach of the local average from which the scattering parameters are first taken."""
BACKGROUND_SIDE = 5
"""A point target is compared with four squares of this side, which surround the one that it is in."""


@dataclass(frozen=True)
class PolSettings:
    mode: str
    combination: str
    window_size: int
    looks: float | None

    @classmethod
    def checked(cls, mode: object, combination: object, window_size: object, looks: object) -> "PolSettings":
        """None stands for the mode's own window, and for looks that are to be estimated."""
        name = MODE.argument(mode)
        size = WINDOW_SIZE.argument(window_size) or DEFAULT_WINDOWS[name]
        return cls(name, COMBINATION.argument(combination), size, LOOKS.argument(looks))

    @property
    def adaptive(self) -> bool:
        return self.mode == "adaptive"

    @property
    def radii(self) -> tuple[int, ...]:
        """The window's radius in each pass."""
        radius = self.window_size // 2
        return (radius - radius // 3, radius) if self.adaptive else (radius,)

    @property
    def guide_reach(self) -> int:
        """How far from a pixel its first scattering parameters depend on others."""
        return GUIDE_RADII[self.mode] + (3 * BACKGROUND_SIDE // 2 if self.adaptive else 0)

    @property
    def halo(self) -> int:
        return self.guide_reach + sum(self.radii)
