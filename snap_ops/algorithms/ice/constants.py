"""The ice classifier's constants, each with its unit and its origin.

An origin is "published", "derived" (from the sensor or from statistics) or "tuned" (on real and simulated scenes).
The published signatures are in `signatures`, the sea's published models in `ocean`, the breakpoints of the
fuzzy rules in `rules`, and the trained model in `network`.
"""

from typing import NamedTuple


class UsualGeometry(NamedTuple):
    incidence: float
    """In degrees, at the middle of the swath."""
    incidence_spread: float
    """Its standard deviation across the swath, in degrees."""
    pixel_metres: float


# Geometry

USUAL_GEOMETRY = {"HH": UsualGeometry(33.0, 8.0, 40.0), "VV": UsualGeometry(38.0, 5.0, 10.0)}
"""Published: Sentinel-1's EW mode, which is mostly HH, and its IW mode, which is mostly VV."""
CELL_METRES = 80
"""Metres, derived: the side of the cells that are classified. It is about the resolution of EW."""
LARGEST_CELL = 16
"""Pixels, tuned: a limit for very fine rasters."""
SAMPLE_METRES = 320
"""Metres, tuned: the side of the samples that the network sees. Speckle is small here, and floes still show."""
MOST_SAMPLES = 2_500_000
"""A count, derived from the limit of 2 GiB of memory."""
AREA = 3
"""Samples, tuned: the side of an area, on which the smooth fields (incidence, noise and wind) are kept."""

# Speckle and thermal noise

SPECKLE_BLOCK = 9
"""Samples, tuned: the side of a block that gives one estimate of the speckle."""
SPECKLE_QUARTILE = 0.94
"""A ratio, derived: the lower quartile of such estimates over their mean."""
SPECKLE_CORRELATION = 1.3
"""A ratio, derived: correlated speckle leaves this much more variance in a mean of cells."""
SPECKLE_RANGE = (0.01, 1.0)
"""Relative standard deviations, derived: a single look has 1."""
DARK_POWER = 3e-3
"""Linear sigma0, tuned: below this, the speckle of the thermal noise outweighs the texture."""
HIGHEST_NOISE = 0.015
"""Linear sigma0, derived: Sentinel-1's noise reaches 0.01."""
NOISE_BLUR = 9
"""Areas, derived: the radius over which the measured noise is in effect averaged."""
LEAST_NOISE = 1e-5
"""Linear sigma0, derived: no surface is darker. It gives a power of 0 a scale and a logarithm."""
LEVEL_OFFSET = (2e-4, 0.15)
"""Linear sigma0 and a share of the noise, tuned: added before a logarithm, as denoised water lies near 0."""
NOISE_ERROR = (5e-5, 0.04)
"""Linear sigma0 and a share of the noise, tuned: the error that a good subtraction leaves."""
FLOOR_ERROR = 0.15
"""A share of a noise floor that was left in, derived from Sentinel-1's scalloping."""
LEAST_FLOOR = 6e-4
"""Linear sigma0, tuned: a lower floor is within the error of the network's estimate, and is ignored."""
LIGHT_WIND_SHARE = 0.3
"""A share of the floor, derived: under it, an error of 2 dB in the sea's HV moves the floor by less than 1 dB."""
FLOOR_CORRECTION = (0.7, 1.6)
"""Factors, tuned: a correction to the network's noise floor that lies outside these limits is not applied."""

# Evidence

CLEAR_FRACTION = 0.1
"""An ice fraction, tuned: a sample this near to 0 is clearly water, and this near to 1 clearly ice."""
OPEN_SEA_FRACTION = 0.02
"""An ice fraction, tuned: only samples under it give the wind with which doubtful samples are compared."""
SURE_DEVIATION = 0.25
"""A standard deviation of the ice fraction, tuned: only surer samples can contradict a prior."""
DOUBT_METRES = 3000
"""Metres, tuned: narrower doubt, as along leads and edges, is neither settled by a prior nor left out of a chart."""
FEATURE_METRES = 6000
"""Metres, tuned: the radius of the surroundings from which a strip of ice or a lead stands out."""
FEATURE_CONTRASTS = (0.1, 0.3)
"""Differences of the ice fraction, tuned: between them a prior loses its weight against such a feature."""
PRIOR_SHIFT = 4.5
"""Natural log-odds, tuned: the most by which the prior moves the network's estimate."""
SURROUNDINGS_SHIFT = 4.0
"""Natural log-odds, tuned: the same for the similar samples and the signatures of the surrounding ice."""
CROSS_ONLY_SHIFT = 0.4
"""Natural log-odds toward ice, tuned: in HV alone, the network takes too many real smooth packs for water."""
MIXTURE_VARIANCES = (0.55, 0.75)
"""Relative variances, tuned: under the first a sample is a mixture of ice and water, which the surroundings do
not move. Over the second it is one or the other."""
USER_SHIFT = (14.0, 13.0)
"""dB and natural log-odds, tuned: a user's signature that wins by the first moves the estimate by the second."""
SEA_TEXTURE = 0.25
"""dB, tuned: on most real seas, the variation that both channels share within a few samples is less."""
EDGE_CONTRAST = 2.5
"""dB, tuned: a sample that differs from its neighbourhood by more lies at an edge, which is no texture."""
NEAR_MATCH = 0.1
"""A likelihood ratio, tuned: a textured sample is no sea if a user's ice explains it at least this well."""
SIMILAR_METRES = 60_000
"""Metres, tuned: about the distance within which samples of the same backscatter are the same surface."""
SIMILAR_LEVEL = 0.6
"""dB, tuned: about the difference within which two samples have the same backscatter."""
USUAL_SLOPES = (-0.25, -0.08)
"""dB for each degree in the two channels, tuned: typical slopes, within the published range for ice."""
LEAST_DEVIATION = 0.14
"""A standard deviation of the ice fraction, tuned: it caps the inverse-variance weight of a similar sample."""
NEARBY_METRES = 40_000
"""Metres, tuned: the radius within which open sea and clear ice count as evidence about a doubtful sample."""
NEARBY_SHARES = (0.1, 0.25)
"""Shares of that area, tuned: with this much water, or this much clear ice, that side counts in full."""
PACK_METRES = 100_000
"""Metres, tuned: the radius within which the mean ice fraction says whether a place lies deep in the pack."""
PACK_FRACTIONS = (0.6, 0.75)
"""Such means, tuned: between them a place comes to count as lying deep in the pack."""
LEAST_ICE = 0.02
"""A share of the scene, tuned: with less clear ice, no signature is fitted."""
UNMATCHED_DENSITY = 3e-3
"""Per dB², tuned: a sample that no signature explains better than this is evidence for neither water nor ice."""
STALE_DAYS = 3
"""Days, derived: ice that drifts 10 km a day crosses a radiometer's cell in this time."""
LEAST_COVERAGE = 0.8
"""A share of the sea, tuned: a prior that covers less gets a notice."""
PRIOR_CLASSES = (0.15, 0.6)
"""Concentrations: under the first (published: the usual ice edge) a prior means water, over the second (tuned) ice."""
MOST_CONTRADICTED = 0.25
"""A share of the area where both are clear, tuned: a prior that contradicts the radar on more gets a notice."""
DISTRUSTED_SHARES = (0.5, 0.8)
"""Such shares, tuned: between them the prior's weight falls to 0."""
RESOLVED_METRES = 50_000
"""Metres, derived: two cells of a radiometer's map. A narrower scene does not lower the prior's weight in full."""
LABELLED_SHARE = 0.9
"""An ice fraction, tuned: what a training polygon vouches for, as outlines take in some of their neighbours."""

# Signatures

TAIL = 6
"""Degrees of freedom of Student's t, tuned: real surfaces have more outliers than a Gaussian."""
FIT_SAMPLES = 8000
"""A count, tuned: the most samples in one fit."""
FIT_ITERATIONS = 40
"""A count, tuned: the cap on the iterations of one fit."""
FIT_TOLERANCE = 0.03
"""dB, tuned: the fit has converged when no level moves by more."""
ANNEALING = (1.5, 10)
"""dB and iterations, tuned: the signatures start this much wider, and narrow over so many iterations."""
LEVEL_PRIOR = 0.002
"""A share of the samples, tuned: the weight of a signature's given level."""
SLOPE_PRIOR = 8.0
"""Degrees², tuned: a surface must span more than this variance of incidence for its own slope to prevail."""
TRAINED_SLOPE_PRIOR = 0.5
"""Degrees², tuned: the same for training polygons."""
SPREAD_RANGE = (0.8, 1.8)
"""dB, derived from the published scatter of 1 to 1.5 dB within a scene."""
LEVEL_SHIFTS = {
    "calm_water": {"co": (-5.0, 3.0), "cross": (-5.0, 3.0)},
    "young_ice": {"co": (-4.0, 2.5), "cross": (-3.0, 2.3)},
    "level_ice": {"co": (-3.5, 2.5), "cross": (-3.0, 3.0)},
    "deformed_ice": {"co": (-4.5, 4.0), "cross": (-5.0, 4.0)},
}
"""dB, tuned: how far down and up each level may move. Real pack ice is a continuum that no class may climb."""
SLOPE_SHIFTS = {"co_slope": (-0.15, 0.12), "cross_slope": (-0.12, 0.2)}
"""dB for each degree, tuned: the same for the slopes."""
FLATTEST_SLOPE = -0.1
"""dB for each degree in HH or VV, tuned: unmasked land at far range would otherwise level the slope of ice."""
LEAST_SURFACE = (0.004, 20)
"""A share and a count of the samples, tuned: a surface with less is taken to be absent."""
OUTLIER_DENSITY = 1e-4
"""Per dB², tuned: the density of what fits no signature, such as unmasked land."""
LEAST_GAP = (0.3, 0.55)
"""Shares of the given distance, tuned: two signatures any nearer have split one surface. The second is for
deformed ice, which is broad."""
DISTINCT = 1.7
"""Sums of two spreads, tuned: signatures this far apart are distinct in any case."""
LEAST_TRAINING_SAMPLES = 4
"""A count, derived: a level and a slope in each channel."""
TWO_KINDS = 4.0
"""dB, tuned: polygons of thick ice whose cross-polarised levels differ by more hold level and deformed ice."""
CALM_MARGIN = 3.0
"""dB, tuned: water up to this much brighter than the signature of calm water is calm."""
LEAST_LABEL_SHARE = 0.03
"""A share of a broad label, tuned: less than this is spill from its neighbours and no surface of its own."""

# The wind

USUAL_WIND = 8.0
"""m/s, derived: about the mean over polar seas. It is assumed for leads in a scene without open water."""
CROSS_WIND = 6.0
"""m/s, derived: a lighter wind returns under -37 dB in HV, which the errors of the noise hide."""
STORM = 20
"""m/s, tuned: above this the sea is as bright as ice in both channels."""
SEA_SCATTER = (0.4, 2.0)
"""dB, tuned: the scatter of water about the wind field, within the open sea and far from it."""
GUST_CORRELATION = 0.6
"""A correlation between the two channels, tuned."""
SEA_SLOPE = 0.3
"""dB for each degree, derived from the sea's model: the least by which it darkens with the incidence."""
SEA_RINGS = (1, 3, 9, 27)
"""Areas, tuned: the scales on which the nearness of open sea is counted."""

# Cells

AVERAGING_STEPS = (1, 3, 2)
"""Cells between the neighbours in each pass of averaging, derived: the first two passes tile 9 x 9."""
LONGEST_STEP_METRES = 700
"""Metres, tuned: a longer step is left out."""
DIFFERENT = 16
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
"""A prior weight, tuned: that of a surface which the scene does not show."""
CLOSE_ICE = 0.9
"""An ice fraction, tuned: above it, doubt about the type raises `Ice_Membership`. Below, it is a concentration."""

# Confidence

NO_CONFIDENCE = 0.42
"""A standard deviation of the ice fraction, tuned: `Ice_Confidence` is 0 here, and 1 at a deviation of 0."""
NARROW_DOUBT = ((0.03, 0.2), (1.0, 0.33))
"""Standard deviations and factors, tuned: how a sample's doubt beyond its region's lowers `Ice_Confidence`."""
DEPARTURE_DOUBT = 0.5
"""A share of `Ice_Confidence`, tuned: what a cell loses if the rules put it on the other side from its sample."""
LIKE_CALM = 6.0
"""dB, tuned: ice loses that share too if calm water explains it this much better than any signature of ice."""
ONE_CHANNEL_CONFIDENCE = (0.55, 0.8)
"""Factors on `Ice_Confidence` in water and in ice, tuned: in one channel, level ice can look just like water."""
LEAST_RATIO = 4.0
"""dB, derived: over sea and ice the cross-polarised channel lies further than this below the co-polarised."""
BRIGHT_CROSS = -28.0
"""dB, tuned: below this, an error of the noise floor can explain a low ratio."""
BRIGHTEST_CROSS = -14.0
"""dB, derived: neither old ice nor a hurricane is brighter."""
UNEXPLAINED_SHARES = (0.25, 0.5)
"""Shares of the scene, tuned: if more fits neither sea nor ice, there is a notice; then all of it is in doubt."""
UNEXPLAINED_CONFIDENCE = 0.1
"""A confidence, derived: it lies under the 0.15 from which a chart shows a cell."""
TYPE_MARGIN = 2.5
"""dB, derived: a cell this far from the border between thin and thick ice keeps its type if a level is 1 dB off."""
POOR_MATCH = 12.0
"""A squared Mahalanobis distance from the signature, tuned: it halves `Type_Confidence`."""
ASSUMED_CONFIDENCE = 0.4
"""The most `Type_Confidence` in a surface whose level was not measured, tuned."""
THIN_CONFIDENCE = 0.5
"""The most `Type_Confidence` in untrained thin ice, tuned: real first-year pack often has its signature."""
SMALLEST_SCENE_KM = 15
"""km, tuned: in a narrower scene the network sees too little context, and there is a notice."""
