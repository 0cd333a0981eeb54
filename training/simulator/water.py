"""The backscatter of simulated open water: a random wind field, seen through blends of published model functions.

The models are CMOD5.N with the direction terms of CMOD-IFR2, the polarisation ratios of Thompson and of Mouche,
and three models of the cross-polarised channel.
"""

import numpy as np
from scipy.ndimage import map_coordinates

from snap_ops.algorithms.core import from_db, ocean
from snap_ops.algorithms.kernel import Array
from snap_ops.simulate.ice.backscatter import cmod_ifr2, cross_polarised_s1, polarisation_ratio
from training.simulator.cover import Cover
from training.simulator.grid import Draws, Grid, mix, sigmoid

_WINDS = np.geomspace(0.5, 32, 40)[:, None]  # m/s, the rows of the look-up tables
_ANGLES = np.linspace(15, 55, 21)  # degrees, their columns
# The mean of CMOD-IFR2 over the wind directions, in dB. Subtracting it leaves that model's direction terms.
_IFR2_MEAN = np.mean(
    [cmod_ifr2(_WINDS, _ANGLES, turn) for turn in np.linspace(0, np.pi, 5)[:-1] + np.pi / 8], axis=0
)


def water_backscatter(grid: Grid, cover: Cover, incidence: Array, polarisation: str) -> Array:
    """Draw the linear sigma0 of the water in both channels, with the shape (2, rows, columns).

    `incidence` is an image of angles in degrees, and `polarisation` is HH or VV.
    """
    draws = grid.draws
    wind = _wind(grid, cover)
    if draws.chance(grid.mixture.strong_wind_changes) and not cover.is_mosaic:
        wind = np.minimum(wind * _strong_changes(grid, incidence), 28)
    rows = np.interp(np.log(wind), np.log(_WINDS[:, 0]), np.arange(len(_WINDS)))
    columns = np.interp(incidence, _ANGLES, np.arange(len(_ANGLES)))
    tables = _tables(draws, polarisation)
    first, second, cross = [map_coordinates(table, [rows, columns], np.float32, order=1) for table in tables]
    co = mix(first, second, sigmoid(2 * grid.noise(draws.log_uniform(100, 500), 2)))  # the wind turns

    damping = _damping(grid, cover, wind)
    if draws.chance(0.35):  # swell and groups of waves, which tilt the surface for both channels
        amplitude = draws.uniform(0.15, 0.8)
        waves = amplitude * grid.stretched(draws.uniform(1, 4)).noise(draws.uniform(0.2, 0.5), 1)
        co += waves
        cross += draws.uniform(0.2, 1) * waves
    power = from_db(np.array([co - damping, cross - draws.uniform(0.3, 1) * damping]))
    power[1] += from_db(np.array(draws.uniform(-38, -26))) * power[0]  # crosstalk between the channels
    if draws.chance(0.1):  # heavy rain and hail brighten both channels
        showers = grid.field(draws.log_uniform(8, 30), 3).above(draws.uniform(1.7, 2.6), 0.3)
        power[0] += draws.log_uniform(0.003, 0.03) * showers
        power[1] += draws.log_uniform(2e-4, 1.5e-3) * showers

    calm = _calm(grid, incidence)
    sheltered = 0.0 if draws.chance(0.3) else grid.field(60, 2).above(draws.normal(-1, 1), 0.1)
    in_leads = np.minimum(cover.leads / np.maximum(1 - cover.ice, 1e-3), 1)
    everywhere = draws.chance(0.25 if cover.is_mosaic else 0.05)
    return mix(power, calm, 1.0 if everywhere else sheltered * in_leads)


def _damping(grid: Grid, cover: Cover, wind: Array) -> Array:
    """How many dB darker the sea is than the model functions say, because its ripples are missing or damped."""
    draws = grid.draws
    # Below a threshold the wind raises no ripples, and films of oil or grease ice damp them in a light one.
    damping = draws.uniform(3, 14) * sigmoid((draws.uniform(1.5, 3.2) - wind) / draws.uniform(0.1, 0.5))
    if draws.chance(0.4):
        films = cover.eddies.stretched(draws.uniform(1, 5)).field(draws.log_uniform(1.5, 20), 3)
        width = draws.uniform(0.05, 0.5) * np.maximum(grid.noise(draws.log_uniform(15, 100)), 0)
        damping += draws.uniform(3, 10) * films.near_zero(width) * sigmoid(draws.uniform(3, 7) - wind)
    if draws.chance(0.3) and not (cover.is_mosaic or cover.is_compact):
        grease = cover.eddies.stretched(draws.uniform(1, 5)).field(draws.log_uniform(2, 20), 4, 0.7)
        near_ice = sigmoid(cover.into_pack / draws.log_uniform(1, 15) + 1)
        damping += draws.uniform(3, 10) * near_ice * grease.above(draws.uniform(0, 1.2), 0.2)
    damping += draws.uniform(0, 7) * cover.shelter
    return damping


def _wind(grid: Grid, cover: Cover) -> Array:
    """The wind speed in m/s, with weather systems, gusts, convection, fronts, lee waves and calms behind land."""
    draws = grid.draws
    mean = float(np.clip(9 * draws.weibull(2), 1.5, 22))
    if cover.is_compact:
        mean = draws.uniform(5, 17)
    gustiness = float(np.clip((7 / mean) ** 0.7, 0.5, 1.8))  # a light wind varies more
    log_factor = gustiness * draws.uniform(0.06, 0.35) * grid.noise(draws.log_uniform(80, 500), 3, 0.4)
    streaks = grid.stretched(draws.log_uniform(1, 5))
    log_factor += gustiness * draws.log_uniform(0.015, 0.13) * streaks.noise(draws.log_uniform(5, 50), 3)
    patchy = np.exp(0.5 * grid.noise(100, 2))
    log_factor += (
        gustiness * draws.log_uniform(0.008, 0.09) * patchy * streaks.noise(draws.log_uniform(0.7, 4), 2)
    )
    if draws.chance(0.15):  # convective cells have gust fronts with a sharp side
        cells = grid.floes(draws.log_uniform(4, 35))
        gusts = 0.5 * cells.brightness + 3 * cells.contrast * (cells.radius - 0.4)
        log_factor += gustiness * draws.uniform(0.03, 0.13) * gusts * np.minimum(patchy, 1.5)
    if draws.chance(grid.mixture.wind_front):
        front = grid.field(draws.log_uniform(100, 500), 5, 0.35)
        strength = draws.uniform(0.15, 0.8)
        behind_front = front.above(draws.normal(0, 0.5), draws.log_uniform(0.01, 0.2))
        log_factor += strength * (behind_front - 0.5)
    if draws.chance(0.12):  # atmospheric gravity waves
        wavelength = draws.log_uniform(3, 20)
        distance = grid.along(draws.uniform(0, np.pi))
        phase = distance * (2 * np.pi / wavelength) + 2 * grid.noise(6 * wavelength, 1)
        amplitude = draws.uniform(0.04, 0.2) * float(np.sinc(grid.footprint / wavelength))
        log_factor += amplitude * np.sin(phase) * np.clip(grid.noise(100, 1), 0, 1)
    near_land = np.exp(-np.maximum(cover.offshore, 0) / draws.log_uniform(2, 30))
    jets = grid.stretched(3).noise(draws.log_uniform(4, 30), 3)
    log_factor += near_land * (draws.uniform(0, 0.5) * jets - draws.uniform(0, 0.7))
    if not cover.is_compact:  # a wind from the ice needs some distance to raise waves
        log_factor -= draws.uniform(0, 0.35) * sigmoid(cover.into_pack / draws.log_uniform(3, 30))
    if cover.is_mosaic:
        log_factor *= draws.random()
    return np.minimum(mean * np.exp(log_factor), 28)


def _strong_changes(grid: Grid, incidence: Array) -> Array:
    """A factor on the wind that makes a sea resemble ice, by hiding its fall with the incidence or its smoothness."""
    draws = grid.draws
    log_factor = draws.normal(0, 0.0012) * grid.along(draws.uniform(0, np.pi))
    if draws.chance(0.35):
        log_factor += draws.uniform(0, 0.055) * (incidence - 36)
    if draws.chance(0.4):  # the cloud streets and cells of a cold-air outbreak
        cells = grid.stretched(draws.log_uniform(1, 3)).noise(draws.log_uniform(25, 120), 4, 0.6)
        log_factor += draws.uniform(0.05, 0.22) * cells
    return np.exp(log_factor)


def _tables(draws: Draws, polarisation: str) -> tuple[Array, Array, Array]:
    """Three tables of sigma0 in dB by wind and incidence: co-polarised for two wind directions, and
    cross-polarised.

    Published models differ by several dB, so each scene gets its own blend of them.
    """
    directions = draws.uniform(0, 2 * np.pi) + np.array([0, draws.normal(0, 0.7)])
    tan_squared = np.tan(np.radians(_ANGLES)) ** 2
    alpha = draws.uniform(0.6, 1.2)
    thompson = 20 * np.log10((1 + 2 * tan_squared) / (1 + alpha * tan_squared))
    mouche_share = draws.random()
    isotropic = ocean.cmod5n(_WINDS, _ANGLES) + draws.normal(0, 0.5)
    co = []
    for direction in directions:
        level = isotropic + cmod_ifr2(_WINDS, _ANGLES, direction) - _IFR2_MEAN
        if polarisation == "HH":
            level -= mix(thompson, polarisation_ratio(_ANGLES, direction), mouche_share)
        co.append(level)
    cross = mix(
        ocean.cross_polarised_ew(_WINDS, _ANGLES), cross_polarised_s1(_WINDS, _ANGLES), draws.random()
    )
    if draws.chance(0.2):  # Vachon and Wolfe's line, which is brighter in a light wind
        cross = mix(cross, 0.592 * _WINDS - 35.6, draws.uniform(0.6, 1))
    return co[0], co[1], cross + draws.normal(0, 0.7)


def _calm(grid: Grid, incidence: Array) -> Array:
    """The linear sigma0 of sheltered water, or of the new ice on it. C-band cannot tell the two apart."""
    draws = grid.draws
    texture = draws.uniform(0.2, 1.3) * grid.noise(draws.log_uniform(1, 10), 2)
    co = draws.uniform(-30, -23) + draws.uniform(-0.55, -0.2) * (incidence - 35)
    cross = draws.uniform(-42, -32.5) + draws.uniform(-0.2, 0) * (incidence - 35)
    return from_db(np.array([co + texture, cross + texture]))
