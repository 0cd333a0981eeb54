"""The thermal noise that a product still holds in its cross-polarised channel."""

import numpy as np

from snap_ops.algorithms.core import Array, Image, from_db, ocean, to_db
from snap_ops.algorithms.core.block_means import block_means
from snap_ops.algorithms.core.sliding import blurred, filled
from snap_ops.algorithms.ice import constants
from snap_ops.algorithms.ice.network.inputs import View


def noise_floor(estimate: Image, water: Array, view: View) -> Image:
    """The floor on areas in linear sigma0, from the network's `estimate` on samples.

    It is 0 unless the samples of the mask `water` show one.
    """
    on_water = estimate[water]
    floor = block_means(np.maximum(estimate, 0), constants.AREA)
    if on_water.size < constants.LEAST_SURFACE[1] or np.median(on_water) < constants.LEAST_FLOOR:
        return np.zeros_like(floor)
    return filled(blurred(floor, 2), 0.0) * np.float32(_correction(on_water, water, view))


def _correction(estimate: Array, water: Array, view: View) -> float:
    """A factor on the estimate, which tends to be low. In a light wind, HV over water is nearly all floor."""
    if view.co is None or view.cross is None or view.incidence is None:
        return 1.0
    incidence = view.incidence[water]
    co_level = to_db(np.maximum(view.co[water] - estimate, constants.LEAST_NOISE))
    wind = ocean.wind_speed(co_level, incidence, view.polarisation)
    sea = from_db(ocean.backscatter(wind, incidence, "HV"))
    is_light = sea < constants.LIGHT_WIND_SHARE * estimate
    if is_light.sum() < constants.LEAST_SURFACE[1]:
        return 1.0
    ratio = np.median((view.cross[water] - sea)[is_light] / estimate[is_light])
    lowest, highest = constants.FLOOR_CORRECTION
    return float(ratio) if lowest < ratio < highest else 1.0
