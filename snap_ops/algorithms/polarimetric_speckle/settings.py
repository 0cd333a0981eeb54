"""The dual-pol filter's options, and the window sizes that follow from them."""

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
"""The radius in pixels of the local average from which the first scattering parameters are computed."""
BACKGROUND_SIDE = 5
"""The side in pixels of the four background squares, one in each direction, with which a point target is compared."""


@dataclass(frozen=True)
class PolSettings:
    """The filter's options. `checked` builds them from a user's values."""

    mode: str
    combination: str
    window_size: int
    looks: float | None

    @classmethod
    def checked(cls, mode: object, combination: object, window_size: object, looks: object) -> "PolSettings":
        """Check the options. A `window_size` of None selects the mode's default, and `looks` of None an estimate."""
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
        """The distance in pixels up to which a pixel's first scattering parameters depend on other pixels."""
        return GUIDE_RADII[self.mode] + (3 * BACKGROUND_SIDE // 2 if self.adaptive else 0)

    @property
    def halo(self) -> int:
        """The margin in pixels that a tile needs on each side."""
        return self.guide_reach + sum(self.radii)
