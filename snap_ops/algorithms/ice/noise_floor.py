"""The noise floor: the thermal noise that is still in a product's cross-polarised channel.

The network estimates it, and the sea's model function (`core.ocean`) checks that estimate on water in a light
wind.
"""

import numpy as np

from snap_ops.algorithms.core import Array, Image, from_db, ocean, to_db
from snap_ops.algorithms.core.block_means import block_means
from snap_ops.algorithms.core.sliding import blurred, filled
from snap_ops.algorithms.ice import constants
from snap_ops.algorithms.ice.network.inputs import View


def noise_floor(estimate: Image, water: Array, view: View) -> Image:
    """The noise floor on the areas, in linear sigma0. It is 0 unless the scene's water shows a floor.

    `estimate` is the network's floor on the samples in linear sigma0, `water` is the mask of the samples that are
    clear water, and `view` is what the network saw.
    """
    on_water = estimate[water]
    floor = block_means(np.maximum(estimate, 0), constants.AREA)
    if on_water.size < constants.MIN_SURFACE_SAMPLES or np.median(on_water) < constants.MIN_FLOOR:
        return np.zeros_like(floor)
    return filled(blurred(floor, 2), 0.0) * np.float32(_correction(on_water, water, view))


def _correction(estimate: Array, water: Array, view: View) -> float:
    """A factor that corrects the network's estimate, which tends to be low.

    In a light wind nearly all of the cross-polarised power of water is noise, so the floor can be measured there.
    """
    if view.co is None or view.cross is None or view.incidence is None:
        return 1.0
    incidence = view.incidence[water]
    co_level = to_db(np.maximum(view.co[water] - estimate, constants.MIN_NOISE))
    wind = ocean.wind_speed(co_level, incidence, view.polarisation)
    sea = from_db(ocean.backscatter(wind, incidence, "HV"))
    is_light = sea < constants.LIGHT_WIND_SHARE * estimate
    if is_light.sum() < constants.MIN_SURFACE_SAMPLES:
        return 1.0
    ratio = np.median((view.cross[water] - sea)[is_light] / estimate[is_light])
    lowest, highest = constants.FLOOR_CORRECTION
    return float(ratio) if lowest < ratio < highest else 1.0
