"""The filter's options."""

from dataclasses import dataclass
from itertools import combinations

from snap_ops.algorithms.speckle.settings import Option
from snap_ops.errors import InputError, listing

MODES = ("adaptive", "published")
COMBINATIONS = tuple("".join(digits) for digits in combinations("123456", 3))
DEFAULT_COMBINATION = "156"
DEFAULT_WINDOWS = {"adaptive": 13, "published": 5}
WINDOW_SIZE = Option("Side of the moving window, in pixels.", 3, 31, whole=True, odd=True)
LOOKS = Option("Equivalent number of looks of the input.", 1, 10_000)

GUIDE_RADII = {"adaptive": 3, "published": 1}
"""The reach of the local average from which the scattering parameters are first taken."""
BACKGROUND_SIDE = 5
"""A point target is compared with four squares of this side, which surround the one that it is in."""


@dataclass(frozen=True)
class Settings:
    mode: str
    combination: str
    window_size: int
    looks: float | None

    @classmethod
    def checked(cls, mode: object, combination: object, window_size: object, looks: object) -> "Settings":
        """None stands for the mode's own window, and for looks that are to be estimated."""
        name = _choice("mode", mode, MODES)
        size = DEFAULT_WINDOWS[name] if window_size is None else WINDOW_SIZE.check("window_size", window_size)
        return cls(
            name,
            _choice("combination", combination, COMBINATIONS),
            int(size),
            None if looks is None else LOOKS.check("looks", looks),
        )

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


def _choice(name: str, value: object, choices: tuple[str, ...]) -> str:
    if (text := str(value).strip().lower()) not in choices:
        raise InputError(f"Parameter {name} is {value!r}; it must be one of {listing(choices)}.")
    return text
