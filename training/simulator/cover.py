"""Where a simulated scene has land, fast ice, drift ice and water."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from snap_ops.algorithms.kernel import Array
from training.simulator.grid import Grid, mix, sigmoid

_FAR = 1e4  # km to a coast or an ice edge that the scene does not have


@dataclass(frozen=True)
class Cover:
    """The surface cover of a scene, as images with the shape of its grid. Fractions run from 0 to 1."""

    offshore: Array
    """The approximate distance from the coast in km. It is negative on land."""
    into_pack: Array
    """The approximate distance from the ice edge in km. It is negative on the open sea."""
    shelter: Array
    """The ice concentration of the surroundings, which damps the waves."""
    ice: Array
    """The fraction of all ice."""
    fast: Array
    """The fraction that lies in the belt of fast ice."""
    leads: Array
    """The fraction of open leads in the pack."""
    eddies: Grid
    """The grid after the currents have displaced it. Fields that are drawn on it look stirred."""
    is_mosaic: bool = False
    """Whether the scene is a mosaic of a few uniform surfaces."""
    is_compact: bool = False
    """Whether an on-ice wind has compacted the ice edge."""


def draw_cover(grid: Grid, extent: float, *, open_sea: bool = False) -> Cover:
    """Draw the land and the ice of a scene whose longer side is `extent` km. `open_sea` rules out a pack."""
    draws = grid.draws
    mixture = grid.mixture
    kind = draws.choice(["open sea", "ice edge", "pack", "mosaic"], p=[0.2, 0.48, 0.19, 0.13])
    if open_sea:
        kind = "open sea"
    eddy_size = draws.log_uniform(8, 60)
    eddies = grid.warped(eddy_size, draws.uniform(0, 0.25)).warped(eddy_size / 2, draws.uniform(0, 0.22))
    offshore = _coast(grid, extent)
    zeros = np.zeros_like(grid.x)
    if kind == "mosaic":
        ice = zeros + 1 if draws.chance(0.3) else 1 - geometric_shapes(grid, extent, enclosed=0.1)
        leads = _leads(grid) * ice if draws.chance(0.4) else zeros
        return Cover(offshore, zeros, zeros, ice - leads, zeros, leads, eddies, is_mosaic=True)

    into_pack = zeros + (_FAR if kind == "pack" else -_FAR)
    if kind == "ice edge":
        into_pack = _ice_edge(eddies, extent)
    is_compact = kind == "ice edge" and draws.chance(mixture.compact_edge)
    if is_compact:
        into_pack += draws.uniform(0, 2) * grid.noise(draws.log_uniform(4, 15), 4, 0.5)
        concentration = sigmoid(into_pack / (0.2 * grid.footprint))
    else:
        is_loose = draws.chance(mixture.loose_edge if kind == "ice edge" else 0.12)
        concentration = _concentration(eddies, into_pack, extent, loose=is_loose)
    fast = zeros
    if draws.chance(0.12 if kind == "open sea" else 0.8):
        fast, polynya = _fast_ice(grid, offshore, extent)
        concentration = concentration * (1 - polynya)
    drift = zeros if kind == "open sea" else _drift_ice(grid, eddies, concentration)
    strips = mixture.strips_on_open_sea if kind == "open sea" else mixture.strips_at_edge
    if kind != "pack" and not is_compact and draws.chance(strips):
        reach = 1.0 if kind == "open sea" else sigmoid(into_pack / draws.log_uniform(3, 40) + 2)
        drift = mix(drift, 1, _strips(eddies) * reach)
    if draws.chance(0.4):
        drift = mix(drift, 1, _icebergs(grid, extent))
    leads = zeros
    if kind != "open sea" and draws.chance(0.65):
        leads = _leads(grid) * drift * (1 - fast) * sigmoid(into_pack / 5 - 2)
    ice = np.clip(mix(drift, 1, fast) - leads, 0, 1)
    return Cover(offshore, into_pack, concentration, ice, fast, leads, eddies, is_compact=is_compact)


def _icebergs(grid: Grid, extent: float) -> Array:
    """The fraction that scattered icebergs cover."""
    draws = grid.draws
    density = draws.log_uniform(0.01, 0.6) * sigmoid(3 * grid.noise(extent / 2, 2) - 1)
    spacing = max(draws.log_uniform(0.7, 6), extent / 200)
    size = draws.log_uniform(0.05, 0.3)
    return grid.points(spacing, size, density)


def _coast(grid: Grid, extent: float) -> Array:
    """The distance from the coast in km. Two scenes in five have a coast, and some lie mostly in fjords."""
    draws = grid.draws
    if draws.chance(0.6):
        return np.full_like(grid.x, _FAR)
    size = extent * draws.uniform(0.2, 0.8)
    offshore = grid.along(draws.uniform(0, 2 * np.pi)) + extent * draws.uniform(-0.1, 0.45)
    offshore += size * draws.uniform(0.1, 0.3) * grid.noise(size, 5, 0.45)
    if draws.chance(0.55):
        spacing = extent * draws.uniform(0.3, 0.9)
        fjords = np.abs(grid.stretched(2).noise(spacing, 4, 0.3))
        offshore = np.maximum(offshore, spacing / 5 * (draws.uniform(0.1, 0.5) - fjords))
    return offshore


def _ice_edge(eddies: Grid, extent: float) -> Array:
    """The distance into the pack in km, behind an ice edge with bays."""
    draws = eddies.draws
    size = max(extent, 40) * draws.uniform(0.3, 1.2)
    into_pack = eddies.along(draws.uniform(0, 2 * np.pi)) + extent * draws.uniform(-0.4, 0.45)
    if draws.chance(0.2):  # a belt or a tongue of ice, with sea on both sides
        into_pack = extent * draws.uniform(0.05, 0.3) - np.abs(into_pack)
    bays = min(size, 1.5 * extent) * draws.log_uniform(0.04, 0.3)
    return into_pack + bays * eddies.noise(size, 6, draws.uniform(0.35, 0.55))


def _concentration(eddies: Grid, into_pack: Array, extent: float, *, loose: bool) -> Array:
    """The ice concentration behind an edge that is compact in places. A `loose` pack also has open areas."""
    draws = eddies.draws
    width = draws.log_uniform(0.02, 15) * np.exp(draws.uniform(0, 1.5) * eddies.noise(max(extent, 50) / 2, 1))
    concentration = sigmoid(into_pack / np.hypot(width, 0.15 * eddies.footprint))
    if loose:
        openings = eddies.noise(draws.log_uniform(20, 200), 4)
        concentration *= sigmoid(draws.uniform(-0.5, 5) + draws.uniform(0.7, 3.5) * openings)
    return concentration


def _fast_ice(grid: Grid, offshore: Array, extent: float) -> tuple[Array, Array]:
    """The fractions of fast ice along the coast, and of the polynya that may open beyond it."""
    draws = grid.draws
    width = extent * draws.log_uniform(0.025, grid.mixture.widest_fast_ice)
    beyond = offshore - width * (1 + draws.uniform(0.3, 1) * grid.noise(extent * 0.4, 5, 0.42))
    fast = sigmoid(-4 * beyond / grid.footprint)
    opening = extent * draws.log_uniform(0.01, 0.12) * (grid.noise(extent * 0.6, 3) + draws.uniform(-1.5, 1))
    return fast, sigmoid((opening - beyond) / max(grid.footprint / 4, draws.log_uniform(0.1, 3)))


def _drift_ice(grid: Grid, eddies: Grid, concentration: Array) -> Array:
    """The fraction of drift ice of a given concentration: filaments of brash, floes with sharp outlines, or both."""
    draws = grid.draws
    threshold = -ndtri(np.clip(concentration, 1e-6, 1 - 1e-6))
    elongated = eddies.stretched(draws.log_uniform(1, 6))
    pattern = elongated.field(draws.log_uniform(1, 15), 4, draws.uniform(0.5, 0.9))
    softness = draws.log_uniform(0.04, 0.8)  # above 0, ice and water also mix below the finest octave
    ice = pattern.above(threshold * float(np.hypot(1, softness)), softness)
    if draws.chance(0.45):
        floes = np.zeros_like(ice)
        spacing = draws.log_uniform(2, 30)
        for _ in range(3):
            pack = grid.floes(spacing)
            present = mix(concentration, pack.random_value < concentration, pack.contrast)
            gap = 0.04 + 0.22 * (pack.random_value * 91 % 1) ** 0.5  # the factor gives another random value
            floes = mix(floes, 1, 0.999 * present * pack.inside(gap))
            spacing /= 3
        between = concentration ** draws.uniform(2, 6) if draws.chance(0.5) else ice * concentration
        ice = mix(between, 1, floes)
    return ice


def _strips(eddies: Grid) -> Array:
    """The fraction that narrow winding bands of ice cover on the open sea."""
    draws = eddies.draws
    size = draws.log_uniform(2, 25)
    width = draws.uniform(0.05, 0.45) * np.maximum(eddies.noise(size * draws.uniform(1, 4), 4, 0.7) - 0.2, 0)
    elongated = eddies.stretched(draws.uniform(1, 4))
    lines = elongated.field(size, 4, draws.uniform(0.3, 0.6)).near_zero(width)
    return lines * eddies.field(draws.log_uniform(15, 150), 2).above(draws.uniform(-0.3, 1), 0.3)


def _leads(grid: Grid) -> Array:
    """The fraction that leads cover. They are long cracks, or the gaps between floes."""
    draws = grid.draws
    size = draws.log_uniform(4, 60)
    opening = np.maximum(grid.noise(size * draws.uniform(0.5, 3), 3, 0.7) + draws.uniform(-1.2, 0.5), 0)
    if draws.chance(0.6):
        cracks = grid.stretched(draws.uniform(1.5, 5)).field(size, 4, 0.35)
        return cracks.near_zero(draws.log_uniform(0.015, 0.15) * opening)
    return 1 - grid.floes(size / 3).inside(draws.log_uniform(0.005, 0.05) * opening)


def geometric_shapes(grid: Grid, extent: float, enclosed: float) -> Array:
    """The fraction that bands or boxes cover. `enclosed` is the probability of boxes.

    Such shapes keep the network from relying on natural outlines.
    """
    draws = grid.draws
    period = extent * draws.log_uniform(0.1, 3)
    angle = draws.uniform(0, np.pi) if draws.chance(0.5) else draws.integers(2) * np.pi / 2
    if draws.chance(0.4):
        grid = grid.warped(min(period, extent) / 2, draws.uniform(0, 0.15), octaves=4)
    shapes = np.ones_like(grid.x)
    for turn in range(1 + draws.chance(enclosed)):
        phase = (grid.along(angle + turn * np.pi / 2) / period + draws.random()) % 1
        inside = (draws.uniform(0.12, 0.33) - np.abs(phase - 0.5)) * period
        shapes = shapes * np.clip(inside / grid.footprint + 0.5, 0, 1)
    return shapes
