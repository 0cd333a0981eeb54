"""The filters by name. Importing this compiles and loads no kernel."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from importlib import import_module

from snap_ops.algorithms.kernel import Image
from snap_ops.algorithms.speckle.settings import Settings, Speckle
from snap_ops.errors import InputError, listing


def _radius(settings: Settings) -> int:
    return settings.window_size // 2


@dataclass(frozen=True)
class Filter:
    name: str
    function: str
    """`module.function` in this package. It maps a block of intensity to that block less its halo."""
    defaults: Mapping[str, float]
    """The options that it takes, besides the looks, the noise floor and the iterations."""
    halo: Callable[[Settings], int] = _radius
    uses_model: bool = True
    """Whether it needs the looks and the noise floor."""

    def load(self) -> Callable[[Image, Speckle, Settings], Image]:
        module, name = self.function.split(".")
        return getattr(import_module(f"{__package__}.{module}"), name)  # type: ignore[no-any-return]


FILTERS = {
    entry.name: entry
    for entry in (
        Filter("Boxcar", "moments.boxcar", {"window_size": 5}, uses_model=False),
        Filter("Lee", "lee.lee", {"window_size": 5}),
        Filter("Refined Lee", "refined_lee.refined_lee", {"window_size": 7}),
    )
}


def find_filter(name: str) -> Filter:
    """The filter of that name, in any letter case and with or without spaces and dashes."""
    for entry in FILTERS.values():
        if _letters(entry.name) == _letters(str(name)):
            return entry
    raise InputError(f"There is no speckle filter {name!r}; choose one of {listing(FILTERS)}.")


def _letters(name: str) -> str:
    return "".join(filter(str.isalnum, name)).lower()
