"""All priors of the noise fit: on the annotation's errors, and on the backscatter that hides them.

Every prior on a parameter is a Gaussian with mean 0, and is given as its standard deviation. Each kind of error
has several alternative priors, of which the first says that the error is absent. `posterior` averages over all
their combinations, which are equally probable beforehand. docs/noise-equations.md gives the equations.

No value here is itself published. Each has one of two origins:

- Tuned: chosen while the fit was developed on simulated scenes. "On the published errors" means that those scenes
  had the scales and offsets that the Nansen Center found in real EW HV scenes (sentinel1denoised, after Park et
  al. 2018), which `snap_ops.simulate.PUBLISHED_NOISE` lists.
- Assumed: no measurement or derivation of the value is recorded.

A shift unit is 0.4 % of the image's width, which is 42 pixels in EW.
"""

from typing import NamedTuple


class ScalePrior(NamedTuple):
    """Three independent parts of a subswath's scale error, as fractions of the annotated noise."""

    common: float  # the same in all subswaths
    each: float  # independent in each subswath
    first: float  # added to `each` in the first subswath


class OffsetPrior(NamedTuple):
    """A subswath's offset, in linear calibrated power."""

    each: float  # independent in each subswath
    first: float  # added to `each` in the first subswath


class ShapePrior(NamedTuple):
    """The error of the range pattern at one knot, as a fraction of the annotated noise."""

    edge: float  # at a subswath's first and last knot
    interior: float


class DriftPrior(NamedTuple):
    """The amplitude of the longest cosine along the track. The amplitude of the k-th is 1 / k of it."""

    scale: float  # fraction of the annotated noise
    shift: float  # shift units
    offset: float  # linear calibrated power


# The errors of the annotation.

SCALE = (
    ScalePrior(common=0, each=0, first=0),
    ScalePrior(common=0.03, each=0.03, first=0.03),  # all subswaths are nearly right
    ScalePrior(common=0.03, each=0.04, first=0.35),  # only the first is far off
    ScalePrior(common=0.3, each=0.04, first=0.35),  # all are far off together, and the first more
    ScalePrior(common=0.2, each=0.25, first=0),  # each is far off in its own way
)
"""Tuned on the published errors, whose scales run from 0.84 to 2.1."""

SHIFT = (0, 0.5)
"""In shift units, independent in each subswath. Tuned."""

OFFSET = (
    OffsetPrior(each=0, first=0),
    OffsetPrior(each=3e-5, first=1.2e-4),
    OffsetPrior(each=1.5e-4, first=0),
)
"""Tuned on the published errors, whose offsets run from -2.3e-4 to 2.5e-4."""

SHAPE = (
    ShapePrior(edge=0, interior=0),
    ShapePrior(edge=0.04, interior=0.003),
    ShapePrior(edge=0.04, interior=0.025),
)
"""Tuned."""

DRIFT = (
    DriftPrior(scale=0, shift=0, offset=0),
    DriftPrior(scale=0.03, shift=0.1, offset=3e-5),
    DriftPrior(scale=0.06, shift=0.35, offset=5e-5),
)
"""Tuned."""

SCALE_LIMITS = (0.3, 3.0)
"""The bounds to which a fitted scale is clipped. Assumed."""

MAX_SHIFT = 2.0
"""The bound to which a fitted shift is clipped, in shift units. Assumed."""

SHARED_ERROR_ODDS = 3.0
"""The odds that HH or VV has all the errors of the cross-polarised channel, not only its shifts. Assumed."""

SCALLOPING_DEPTH_ERROR = 0.02
"""The error of the annotated scalloping, as a fraction of its depth. Assumed."""

# Patterns in the backscatter that resemble noise. They are estimated with the errors, but not subtracted.

INCIDENCE_TREND = 0.005
"""The change of the backscatter with range, as a fraction of it per shift unit. Tuned."""

GAIN_STEP = 0.01
"""The error of each subswath's gain, as a fraction of the backscatter. Assumed."""

GAIN_PATTERN = 0.02
"""The exponent with which the backscatter follows the noise's range pattern. It has no unit. Assumed."""

BACKSCATTER_SCALLOPING = 0.1
"""The relative depth of the backscatter's own scalloping, as a fraction of that of the noise. Assumed."""

# The random-walk model of the backscatter.

MIN_ROUGHNESS = 0.035
"""The standard deviation of the step between adjacent cells on a smooth surface, over the backscatter. Tuned."""

MAX_ROUGHNESS = 0.3
"""The most that one cell adds to the local estimate of that step, over the backscatter. Tuned."""

DARK_PATCH_SPREAD = 0.25
"""The standard deviation of the level of separate dark patches, as a fraction of that level. Tuned."""

MAX_GAP = 40
"""The greatest distance at which two cells of a line are still compared, in cells. Tuned."""

EDGE_THRESHOLD = 4
"""The squared step, in expected variances, beyond which it counts more and more as a floe's edge. Tuned."""
