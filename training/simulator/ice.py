"""The backscatter of simulated ice: random surfaces from the ranges of eight ice types, and their arrangement."""

from typing import NamedTuple

import numpy as np

from snap_ops.algorithms.core import from_db
from snap_ops.algorithms.kernel import Array
from training.simulator.cover import Cover, geometric_shapes
from training.simulator.grid import Grid, mix, sigmoid


class IceType(NamedTuple):
    """The ranges from which one surface is drawn."""

    co: tuple[float, float]
    """The co-polarised level at 35° incidence, in dB."""
    ratio: tuple[float, float]
    """How far the cross-polarised level lies below it, in dB."""
    slope: tuple[float, float]
    """The change of the co-polarised level, in dB for each degree."""
    texture: tuple[float, float]
    """The standard deviation of its texture, in dB."""


DEFORMED = IceType((-14, -8), (7, 12.5), (-0.25, -0.05), (0.3, 1.5))
FIRST_YEAR = IceType((-17.5, -12), (10.5, 15), (-0.3, -0.1), (0.3, 1.5))
LEVEL = IceType((-21.5, -15.5), (10.5, 16.5), (-0.38, -0.15), (0.25, 1.6))
SHELTERED = IceType((-25, -20), (9, 15), (-0.36, -0.15), (0.3, 1.5))  # it froze undisturbed, as in a fjord
YOUNG = IceType((-16.5, -10.5), (11.5, 16.5), (-0.27, -0.06), (0.15, 1.3))
BRASH = IceType((-15, -8), (8.5, 14), (-0.25, 0), (0.12, 0.7))
PANCAKE = IceType((-15.5, -10), (11.5, 16), (-0.27, -0.05), (0.1, 0.5))
WET = IceType((-19.5, -12), (9, 14), (-0.25, 0.03), (0.12, 0.8))

# The types that each zone draws from. A type that is listed more often is more likely.
_PACK = (DEFORMED, DEFORMED, DEFORMED, FIRST_YEAR, FIRST_YEAR, LEVEL, LEVEL, YOUNG, YOUNG, BRASH, WET)
_REGIONS = (*_PACK, DEFORMED, FIRST_YEAR, FIRST_YEAR, YOUNG, WET)  # level ice rarely drifts in wide fields
_MARGINAL = (BRASH, BRASH, BRASH, YOUNG, PANCAKE, PANCAKE, WET, DEFORMED)
_FAST = (LEVEL, LEVEL, LEVEL, LEVEL, SHELTERED, SHELTERED, FIRST_YEAR, WET, WET, DEFORMED)


def ice_backscatter(grid: Grid, cover: Cover, incidence: Array, extent: float) -> Array:
    """Draw the linear sigma0 of the ice in both channels, with the shape (2, rows, columns).

    `incidence` is an image of angles in degrees, and `extent` is the scene's longer side in km.
    """
    draws = grid.draws
    texture = _texture(cover.eddies if draws.chance(0.3) else grid)

    if cover.is_mosaic:
        return _mosaic(grid, incidence, texture, extent)

    def surface(types: tuple[IceType, ...]) -> Array:
        return _surface(grid, types[draws.integers(len(types))], incidence, texture)

    base = surface(_REGIONS)
    power = base
    if draws.chance(0.55):  # regions of another type
        region_grid = cover.eddies if draws.chance(0.3) else grid
        regions = region_grid.field(max(extent, 30) * draws.log_uniform(0.15, 1), 5)
        other_type = surface(_REGIONS)
        other_share = regions.above(draws.normal(0, 0.6), draws.log_uniform(0.01, 0.7))
        power = mix(power, other_type, other_share)
    if draws.chance(0.6):  # floes of several ages, frozen together
        power = _floes(grid, power, surface(_PACK), surface(_PACK))
    if draws.chance(0.45):  # ridges, and leads that have frozen over
        size = draws.log_uniform(2, 40)
        width = draws.log_uniform(0.02, 0.2) * np.maximum(grid.noise(2 * size) + 0.4, 0)
        lines = grid.stretched(draws.uniform(1, 4)).field(size, 4, 0.4).near_zero(width)
        power = mix(power, surface((DEFORMED, YOUNG, LEVEL)), lines)
    if draws.chance(0.22):  # wet snow, or one age throughout, leaves little contrast
        power = mix(base, power, draws.uniform(0.02, 0.4))
    elif draws.chance(grid.mixture.winter_pack):  # dark level ice alternates with brighter ice
        for kinds in ((YOUNG, DEFORMED), (LEVEL,)):
            power = mix(power, surface(kinds), _fields_of_ice(grid))
    if cover.is_compact:
        power = mix(power, surface((PANCAKE, PANCAKE, PANCAKE, BRASH)), _broken_belt(grid, cover))
    elif draws.chance(0.75):  # waves break the ice near the edge
        belt = draws.log_uniform(2, 70)
        marginal_ice = surface(_MARGINAL)
        in_belt = sigmoid((belt - cover.into_pack) / (belt * draws.uniform(0.02, 0.4)))
        power = mix(power, marginal_ice, in_belt)
    fast = surface(_FAST)
    if draws.chance(0.65):
        rubble = grid.field(draws.log_uniform(3, 60), 5, 0.7).above(draws.uniform(-0.2, 1.8), 0.2)
        fast = mix(fast, surface((DEFORMED, FIRST_YEAR)), rubble)
    power = mix(power, fast, cover.fast)
    # Snow, melt and age change the backscatter gradually.
    drift = draws.log_uniform(0.2, 1.3) * grid.noise(draws.log_uniform(30, 250), 3)
    cross_drift = draws.uniform(0.6, 1.6) * drift + draws.uniform(0, 0.7) * grid.noise(150, 2)
    return power * from_db(np.array([drift, cross_drift]))


def _broken_belt(grid: Grid, cover: Cover) -> Array:
    """The fraction that lies in the belt behind a compact edge. It ends sharply, or among unbroken floes."""
    draws = grid.draws
    width = draws.log_uniform(2.5, 22) * np.exp(0.4 * grid.noise(draws.log_uniform(20, 150), 2))
    behind = cover.into_pack - width
    if draws.chance(0.5):
        floes = grid.floes(draws.log_uniform(1.5, 8))
        behind = behind + 0.25 * width * floes.brightness
    return sigmoid(-behind / max(draws.log_uniform(0.02, 1.5), 0.2 * grid.footprint))


def _fields_of_ice(grid: Grid) -> Array:
    """The fraction that one type of ice covers, as clusters of floes or as irregular fields."""
    draws = grid.draws
    threshold = draws.uniform(0, 1.5) + draws.uniform(0, 1) * grid.noise(draws.log_uniform(20, 200), 2)
    if draws.chance(0.5):
        elongated = grid.stretched(draws.log_uniform(1, 3))
        size = draws.log_uniform(3, grid.mixture.largest_ice_field)
        pattern = elongated.field(size, 5, draws.uniform(0.35, 0.8))
        return pattern.above(threshold, draws.log_uniform(0.01, 0.25))
    floes = grid.floes(draws.log_uniform(2, 30))
    share = sigmoid(1 - 1.7 * threshold)
    present = mix(share, floes.random_value < share, floes.contrast)
    return present * floes.inside(draws.log_uniform(0.005, 0.12))


def _mosaic(grid: Grid, incidence: Array, texture: Array, extent: float) -> Array:
    """The linear sigma0 of up to three uniform surfaces with sharp borders. Some have no texture at all."""
    draws = grid.draws
    power = np.zeros_like(texture)
    for layer in range(draws.choice([1, 2, 3], p=[0.3, 0.4, 0.3])):
        kinds = (
            (LEVEL, LEVEL, LEVEL, YOUNG, DEFORMED) if layer else (DEFORMED, DEFORMED, YOUNG, LEVEL, *_PACK)
        )
        kind = kinds[draws.integers(len(kinds))]
        is_smooth = draws.chance(0.45 if layer else 0.2)
        surface = _surface(grid, kind, incidence, texture * (draws.uniform(0, 0.3) if is_smooth else 1.2))
        if layer == 0:
            power = surface
        elif draws.chance(0.65):
            power = mix(power, surface, geometric_shapes(grid, extent, enclosed=0.5))
        else:
            floes = grid.floes(draws.log_uniform(3, 20))
            share = draws.uniform(0.3, 0.9)
            present = mix(share, floes.random_value < share, floes.contrast)
            power = mix(power, surface, present * floes.inside(draws.uniform(0.02, 0.12)))
    return power


def _texture(grid: Grid) -> Array:
    """The texture of both channels, in units of a surface's standard deviation. The channels share most of it."""
    draws = grid.draws
    size = draws.log_uniform(0.7, 12)
    shared = grid.noise(size, int(draws.integers(1, 5)), draws.uniform(0.6, 1.1))
    if draws.chance(0.65):  # ridges and small floes, which coarse cells average away
        shared += draws.uniform(0.3, 1.3) * grid.noise(draws.log_uniform(0.25, 1.5), 2, 1)
    shared *= np.exp(draws.uniform(0, 0.5) * grid.noise(40, 2))
    cross_only = draws.uniform(0, 0.6) * grid.noise(size, 2, 1)
    return np.array([shared, draws.uniform(0.8, 1.7) * shared + cross_only])


def _surface(grid: Grid, kind: IceType, incidence: Array, texture: Array) -> Array:
    """Draw the levels and slopes of one surface of an ice type, and return its linear sigma0 in both channels."""
    draws = grid.draws
    co = draws.uniform(*kind.co)
    cross = co - draws.uniform(*kind.ratio)
    co_slope = draws.uniform(*kind.slope)
    cross_slope = co_slope * draws.uniform(0.1, 1) + draws.uniform(-0.03, 0.05)
    levels = np.array([co + co_slope * (incidence - 35), cross + cross_slope * (incidence - 35)])
    return from_db(levels + draws.log_uniform(*kind.texture) * texture)


def _floes(grid: Grid, between: Array, first: Array, second: Array) -> Array:
    """Put small and large floes of the surfaces `first` and `second` into the surface `between`.

    All three are linear sigma0, and each floe gets a brightness of its own.
    """
    draws = grid.draws
    spacing = draws.log_uniform(0.8, 8)
    patches = sigmoid(draws.uniform(0, 3) * grid.noise(draws.log_uniform(30, 200), 2) + draws.uniform(-1, 2))
    strength = draws.uniform(0.3, 1)
    power = between
    for _ in range(2):
        floes = grid.floes(spacing)
        present = mix(patches, floes.random_value < patches, floes.contrast)
        share = draws.random()
        second_share = mix(share, floes.random_value * 91 % 1 < share, floes.contrast)
        floe_power = mix(first, second, second_share)
        floe_power *= from_db(draws.uniform(0, 1.2) * floes.brightness)
        power = mix(power, floe_power, strength * present * floes.inside(draws.uniform(0.01, 0.14)))
        spacing *= draws.uniform(2, 4)
    return power
