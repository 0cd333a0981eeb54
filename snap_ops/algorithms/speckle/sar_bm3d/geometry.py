"""The sizes of blocks, groups and the search, and how far the filter therefore reaches."""

BLOCK = 8
STEP = 4
"""Pixels between reference blocks, so each is 2 x 2 cells that it shares with its neighbours."""

SEARCH = 32
"""Candidates lie from -16 to 15 pixels from the reference block, on both axes."""

FIRST_GROUP = 16
SECOND_GROUP = 32

PASS_HALO = SEARCH - 1 + BLOCK - 1
"""Between two pixels of one group, at most."""

LIFT_RADIUS = 10
BALANCE_RADIUS = 24
HALO = 2 * LIFT_RADIUS + 2 * PASS_HALO + BALANCE_RADIUS
"""Pixels needed around a tile for it to equal the same part of the whole image."""
