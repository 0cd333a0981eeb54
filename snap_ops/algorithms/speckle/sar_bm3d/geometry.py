"""The sizes of SAR-BM3D's blocks, groups and search area, and the halo that follows from them."""

BLOCK = 8
"""The side of a block, in pixels."""
STEP = 4
"""The pixels between reference blocks. Each block is thus 2 x 2 cells, which it shares with its neighbours."""

SEARCH = 32
"""The side of the search area. Candidates lie from -16 to 15 pixels from the reference block, on both axes."""

FIRST_GROUP = 16
"""The number of blocks in a group of the first pass."""
SECOND_GROUP = 32
"""The number of blocks in a group of the second pass."""

PASS_HALO = SEARCH - 1 + BLOCK - 1
"""The largest distance in pixels, along one axis, between two pixels of one group."""

OFFSET_RADIUS = 10
"""The radius in pixels of the maximum, and then of the mean, that give the offset for negative pixels."""
MEAN_RADIUS = 24
"""The radius in pixels of the window in which the input's mean is restored."""
HALO = 2 * OFFSET_RADIUS + 2 * PASS_HALO + MEAN_RADIUS
"""Pixels needed around a tile for it to equal the same part of the whole image."""
