"""The ice classifier's constants, each with its unit and its origin.

An origin is "published", "derived" (from the sensor or from statistics) or "tuned" (on real and simulated
scenes). The published signatures are in `signatures`, the published models of the sea in `core.ocean`, the
breakpoints of the fuzzy rules in `rules`, and the trained model in `network`. docs/ice-equations.md shows where
each is used.
"""

from typing import NamedTuple


class UsualGeometry(NamedTuple):
    """The viewing geometry that is assumed for a product that states none."""

    incidence: float
    """In degrees, at the middle of the swath."""
    incidence_spread: float
    """The standard deviation of the incidence angle across the swath, in degrees."""
    pixel_metres: float


# Geometry

USUAL_GEOMETRY = {"HH": UsualGeometry(33.0, 8.0, 40.0), "VV": UsualGeometry(38.0, 5.0, 10.0)}
"""Published: Sentinel-1's EW mode, which is mostly HH, and its IW mode, which is mostly VV."""
CELL_METRES = 80
"""Metres, derived: the side of the cells that are classified, which is about the resolution of EW."""
LARGEST_CELL = 16
"""Pixels, tuned: the upper limit on the side of a cell, for rasters with very small pixels."""
SAMPLE_METRES = 320
"""Metres, tuned: the side of the network's samples. At this size speckle is weak, and floes are still resolved."""
MAX_SAMPLES = 2_500_000
"""A count, derived: with more samples a scene would need over 2 GiB of memory, so they are made larger."""
AREA = 3
"""Samples, tuned: the side of an area, on which the smooth fields (incidence, noise and wind) are kept."""

# Speckle and thermal noise

SPECKLE_BLOCK = 9
"""Samples, tuned: the side of a block that gives one estimate of the speckle."""
SPECKLE_QUARTILE = 0.94
"""A ratio, derived: the lower quartile of the blocks' speckle estimates, divided by their mean."""
SPECKLE_CORRELATION = 1.3
"""A ratio, derived: the variance of a mean of cells with correlated speckle, over that with independent speckle."""
SPECKLE_RANGE = (0.01, 1.0)
"""Relative standard deviations, derived: the limits of the speckle estimate. Single-look intensity has 1."""
DARK_POWER = 3e-3
"""Linear sigma0, tuned: below this, the speckle of the thermal noise outweighs the texture."""
HIGHEST_NOISE = 0.015
"""Linear sigma0, derived: the upper limit of the noise estimate. Sentinel-1's thermal noise reaches 0.01."""
NOISE_BLUR = 9
"""Areas, derived: the radius over which the measured noise is in effect averaged."""
MIN_NOISE = 1e-5
"""Linear sigma0, derived: no surface is darker. It keeps logarithms and ratios finite where the power is 0."""
LEVEL_OFFSET = 2e-4
"""Linear sigma0, tuned: it is added to a power before the logarithm, because denoised water lies near 0."""
LEVEL_OFFSET_SHARE = 0.15
"""A share of the subtracted noise, tuned: it is added to `LEVEL_OFFSET`."""
NOISE_ERROR = 5e-5
"""Linear sigma0, tuned: the constant part of the error that a good noise subtraction leaves."""
NOISE_ERROR_SHARE = 0.04
"""A share of the subtracted noise, tuned: the part of that error which grows with the noise."""
FLOOR_ERROR = 0.15
"""A share of the noise floor, derived: the error of a floor that was left in, from Sentinel-1's scalloping."""
MIN_FLOOR = 6e-4
"""Linear sigma0, tuned: a lower floor is within the error of the network's estimate, and is ignored."""
LIGHT_WIND_SHARE = 0.3
"""A share of the noise floor, derived: where the sea's HV is weaker than this, an error of 2 dB in its model
changes the estimated floor by less than 1 dB.
"""
FLOOR_CORRECTION = (0.7, 1.6)
"""Factors, tuned: a correction to the network's noise floor that lies outside these limits is not applied."""

# Evidence

CLEAR_FRACTION = 0.1
"""An ice fraction, tuned: a sample this near to 0 is called clear water, and this near to 1 clear ice."""
OPEN_SEA_FRACTION = 0.02
"""An ice fraction, tuned: only samples below it give the wind with which uncertain samples are compared."""
HIGH_CONFIDENCE_DEVIATION = 0.25
"""A standard deviation of the ice fraction, tuned: only samples with less can contradict a prior."""
UNCERTAIN_REGION_METRES = 3000
"""Metres, tuned: the minimum width of an uncertain region. Narrower ones, as along leads and edges, are neither
changed by a prior nor left out of a chart.
"""
FEATURE_METRES = 6000
"""Metres, tuned: the radius of the surroundings from which a strip of ice or a lead stands out."""
FEATURE_CONTRASTS = (0.1, 0.3)
"""Differences of the ice fraction, tuned: as the contrast of a strip or a lead rises from the first to the
second, the prior's weight there falls from 1 to 0.
"""
PRIOR_SHIFT = 4.5
"""Natural log-odds, tuned: the most by which the prior moves the network's estimate."""
SURROUNDINGS_SHIFT = 4.0
"""Natural log-odds, tuned: the most by which the rest of the scene moves the network's estimate."""
CROSS_ONLY_SHIFT = 0.4
"""Natural log-odds toward ice, tuned: in HV alone, the network takes too many real smooth packs for water."""
MIXTURE_VARIANCE = 0.55
"""A relative variance, tuned: below it a sample is a mixture of ice and water, and its surroundings are ignored."""
AMBIGUOUS_VARIANCE = 0.75
"""A relative variance, tuned: above it a sample is all ice or all water, and its surroundings count in full."""
USER_SHIFT = 13.0
"""Natural log-odds, tuned: the most by which a user's signature moves the network's estimate."""
USER_FULL_ODDS = 14.0
"""dB, tuned: the likelihood ratio at which a user's signature has the full `USER_SHIFT`."""
SEA_TEXTURE = 0.25
"""dB, tuned: on most real seas, the texture that both channels share has a lower standard deviation."""
EDGE_CONTRAST = 2.5
"""dB, tuned: a sample that differs from its neighbourhood by more lies at an edge, and does not count as texture."""
NEAR_MATCH = 0.1
"""A likelihood ratio of ice to sea, tuned: above it, a user's signature can claim a textured sample as ice."""
SIMILAR_METRES = 60_000
"""Metres, tuned: the spatial scale of the bilateral filter that finds similar samples."""
SIMILAR_LEVEL = 0.6
"""dB, tuned: the scale of that filter in backscatter. Samples this close are taken for the same surface."""
USUAL_SLOPES = (-0.25, -0.08)
"""dB for each degree in the two channels, tuned: typical slopes, within the published range for ice."""
MIN_DEVIATION = 0.14
"""A standard deviation of the ice fraction, tuned: it caps the inverse-variance weight of a similar sample."""
NEARBY_METRES = 40_000
"""Metres, tuned: the radius within which open sea and clear ice count as evidence about an uncertain sample."""
NEARBY_WATER_SHARE = 0.1
"""A share of the area within that radius, tuned: with this much water, the sea's likelihood has its full weight."""
NEARBY_ICE_SHARE = 0.25
"""A share of the area within that radius, tuned: with this much clear ice, the odds have their full weight."""
PACK_METRES = 100_000
"""Metres, tuned: the radius within which the mean ice fraction says whether a place lies deep in the pack."""
PACK_FRACTIONS = (0.6, 0.75)
"""Mean ice fractions, tuned: below the first a place is outside the pack, and above the second deep inside."""
MIN_ICE_SHARE = 0.02
"""A share of the scene, tuned: with less clear ice, no signature is fitted."""
UNMATCHED_DENSITY = 3e-3
"""Per dB², tuned: a sample that no signature explains better than this is evidence for neither water nor ice."""
STALE_DAYS = 3
"""Days, derived: ice that drifts 10 km a day crosses a radiometer's cell in this time."""
MIN_PRIOR_COVERAGE = 0.8
"""A share of the sea, tuned: a prior that covers less gets a notice."""
PRIOR_WATER_BELOW = 0.15
"""An ice concentration, published as the usual ice edge: below it a prior clearly shows water."""
PRIOR_ICE_ABOVE = 0.6
"""An ice concentration, tuned: above it a prior clearly shows ice."""
MAX_CONTRADICTED_SHARE = 0.25
"""A share of the area where both the radar and the prior are clear, tuned: if they disagree on more, there is a
notice. There is one too if the prior changes the class on more than this share of the sea.
"""
DISTRUSTED_SHARES = (0.5, 0.8)
"""Contradicted shares, tuned: from the first to the second, the prior's weight falls from 1 to 0."""
RESOLVED_METRES = 50_000
"""Metres, derived: two cells of a radiometer's map. In a narrower scene, a contradiction counts for less."""
LABELLED_SHARE = 0.9
"""A share of a training polygon, tuned: if the network agrees with this much of it, the rest is taken for leads
or floes that the outline took in, and is not relabelled.
"""

# Signatures

DEGREES_OF_FREEDOM = 6
"""Degrees of freedom of Student's t, tuned: real surfaces have more outliers than a Gaussian."""
FIT_SAMPLES = 8000
"""A count, tuned: the most samples in one fit."""
FIT_ITERATIONS = 40
"""A count, tuned: the cap on the iterations of one fit."""
FIT_TOLERANCE = 0.03
"""dB, tuned: the fit has converged when no level moves by more."""
ANNEALING_SPREAD = 1.5
"""dB, tuned: the extra standard deviation that the signatures have at the start of a fit."""
ANNEALING_ITERATIONS = 10
"""A count, tuned: over this many iterations the extra standard deviation falls to 0."""
LEVEL_PRIOR_WEIGHT = 0.002
"""A share of the samples, tuned: in a fit, a signature's given level counts as much as this many samples."""
SLOPE_PRIOR = 8.0
"""Degrees², tuned: a surface must span more than this variance of incidence for its own slope to prevail."""
TRAINED_SLOPE_PRIOR = 0.5
"""Degrees², tuned: the value of `SLOPE_PRIOR` for signatures that are fitted to training polygons."""
SPREAD_RANGE = (0.8, 1.8)
"""dB, derived: the limits of a fitted standard deviation. Published ones are 1 to 1.5 dB within a scene."""
LEVEL_SHIFTS = {
    "calm_water": {"co": (-5.0, 3.0), "cross": (-5.0, 3.0)},
    "young_ice": {"co": (-4.0, 2.5), "cross": (-3.0, 2.3)},
    "level_ice": {"co": (-3.5, 2.5), "cross": (-3.0, 3.0)},
    "deformed_ice": {"co": (-4.5, 4.0), "cross": (-5.0, 4.0)},
}
"""dB, tuned: how far a fit may lower and raise each level. The backscatter of real pack ice is a continuum, along
which an unbounded class would drift.
"""
SLOPE_SHIFTS = {"co_slope": (-0.15, 0.12), "cross_slope": (-0.12, 0.2)}
"""dB for each degree, tuned: how far a fit may lower and raise each slope."""
FLATTEST_SLOPE = -0.1
"""dB for each degree, tuned: the upper limit in HH or VV. Unmasked land at far range would flatten the slope."""
MIN_SURFACE_SHARE = 0.004
"""A share of the samples, tuned: a surface with less is taken to be absent."""
MIN_SURFACE_SAMPLES = 20
"""A count, tuned: a surface with fewer samples is taken to be absent."""
OUTLIER_DENSITY = 1e-4
"""Per dB², tuned: the density of the mixture's outlier component, which takes up unmasked land and the like."""
MIN_SEPARATION = 0.3
"""A share of the distance between two given signatures, tuned: fitted ones that are nearer describe one surface."""
MIN_DEFORMED_SEPARATION = 0.55
"""A share, tuned: the value of `MIN_SEPARATION` for a pair with deformed ice, whose levels vary widely."""
DISTINCT_SEPARATION = 1.7
"""A multiple of the sum of two spreads, tuned: signatures this far apart are distinct in any case."""
MIN_TRAINING_SAMPLES = 4
"""A count, derived: a signature has four unknowns, which are a level and a slope in each channel."""
THICK_ICE_SPLIT = 4.0
"""dB, tuned: polygons of thick ice whose cross-polarised levels differ by more hold level and deformed ice."""
CALM_MARGIN = 3.0
"""dB, tuned: water up to this much brighter than the signature of calm water is calm."""
MIN_LABEL_SHARE = 0.03
"""A share of the samples labelled water or thick ice, tuned: a smaller part is not fitted as a surface."""

# The wind

USUAL_WIND = 8.0
"""m/s, derived: about the mean over polar seas. It is assumed for leads in a scene without open water."""
CROSS_WIND = 6.0
"""m/s, derived: a lighter wind gives under -37 dB in HV, which is lost in the errors of the noise subtraction."""
STORM_WIND = 20
"""m/s, tuned: above this the sea is as bright as ice in both channels."""
SEA_SCATTER_NEAR = 0.4
"""dB, tuned: the standard deviation of water about the level that the wind field predicts, on the open sea."""
SEA_SCATTER_FAR = 2.0
"""dB, tuned: that standard deviation far from the open sea, where the wind is extrapolated."""
GUST_CORRELATION = 0.6
"""A correlation coefficient, tuned: gusts change the sea's two channels together."""
SEA_SLOPE = 0.3
"""dB for each degree, derived from the sea's model: the minimum rate at which the sea darkens with the incidence."""
SEA_RINGS = (1, 3, 9, 27)
"""Areas, tuned: the sides of the blocks in which the share of open sea is measured, to judge its proximity."""

# Cells

AVERAGING_STEPS = (1, 3, 2)
"""Cells between the neighbours in each pass of averaging, derived: the first two passes tile 9 x 9."""
LONGEST_STEP_METRES = 700
"""Metres, tuned: a pass of averaging is left out if its step is longer than this."""
BIWEIGHT_CUTOFF = 16
"""A multiple of the speckle's variance, derived: cells that differ by four standard deviations are not averaged."""
SAMPLE_SPREAD = 0.8
"""dB, tuned: the scatter of cells about their sample, where that holds one surface."""
SAMPLE_WEIGHT = 4.0
"""A prior weight, tuned: a cell is this much likelier to be like its sample than like any one signature."""
LEAD_METRES = 6000
"""Metres, tuned: the greatest width of a lead. A wider dark area may be fast ice, and is left to the network."""
LEAD_CONTRAST = 4.0
"""dB in HH or VV, tuned: a calm lead is at least this much darker than the ice on both of its sides."""
ABSENT_WEIGHT = 0.3
"""A prior weight, tuned: the factor on the likelihood of a surface that the fit did not find in the scene."""
CLOSE_ICE = 0.9
"""An ice fraction, tuned: below it `Ice_Membership` reads as a concentration. Above it, the membership of thick
ice is added.
"""

# Confidence

ZERO_CONFIDENCE_DEVIATION = 0.42
"""A standard deviation of the ice fraction, tuned: `Ice_Confidence` is 0 here, and 1 at a deviation of 0."""
NARROW_EXCESS_DEVIATIONS = (0.03, 0.2)
"""Standard deviations, tuned: how far a sample's deviation exceeds its region's, for `NARROW_CONFIDENCE_FACTORS`."""
NARROW_CONFIDENCE_FACTORS = (1.0, 0.33)
"""Factors on `Ice_Confidence`, tuned: they apply at those two excesses, and are interpolated between them."""
DISAGREEMENT_PENALTY = 0.5
"""A share of `Ice_Confidence`, tuned: a cell loses this if it is water in a sample of ice, or the reverse."""
CALM_LIKENESS_RATIO = 6.0
"""dB, tuned: ice gets the same penalty if calm water is this much likelier than any signature of ice."""
ONE_CHANNEL_CONFIDENCE = (0.55, 0.8)
"""Factors on `Ice_Confidence` in water and in ice, tuned: in one channel, level ice can look just like water."""
MIN_CO_CROSS_RATIO = 4.0
"""dB, derived: over sea and ice the cross-polarised channel lies further than this below the co-polarised."""
BRIGHT_CROSS = -28.0
"""dB in HV or VH, tuned: in darker areas, an error of the noise floor can explain a low ratio of the channels."""
BRIGHTEST_CROSS = -14.0
"""dB in HV or VH, derived: neither old ice nor the sea in a hurricane is brighter."""
UNEXPLAINED_NOTICE_SHARE = 0.25
"""A share of the scene, tuned: if more than this fits neither sea nor ice, there is a notice."""
UNEXPLAINED_SCENE_SHARE = 0.5
"""A share of the scene, tuned: if more than this fits neither sea nor ice, the whole scene has low confidence."""
UNEXPLAINED_CONFIDENCE = 0.1
"""A confidence, derived: the limit in such areas. It is below the 0.15 that a chart needs to show a cell."""
TYPE_MARGIN = 2.5
"""dB, derived: a cell this far from the border between thin and thick ice keeps its type if a level is 1 dB off."""
POOR_MATCH = 12.0
"""A squared Mahalanobis distance from the signature, tuned: it halves `Type_Confidence`."""
ASSUMED_CONFIDENCE = 0.4
"""A confidence, tuned: the upper limit of `Type_Confidence` in a surface whose level was not measured."""
THIN_CONFIDENCE = 0.5
"""A confidence, tuned: the upper limit of `Type_Confidence` with one channel, and in thin ice without training
polygons. Real first-year pack often has the signature of thin ice.
"""
SMALLEST_SCENE_KM = 15
"""km, tuned: in a narrower scene the network sees too little context, and there is a notice."""
