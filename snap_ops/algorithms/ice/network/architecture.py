"""The shape of the network, which training and classification share. Level n has cells 2**n times as large."""

OVERVIEW_WIDTHS = (24, 32, 48, 64, 96)
"""The number of channels on each level of the U-Net that sees the overview."""
DETAIL_WIDTHS = (16, 24, 40, 48)
"""The same for the U-Net that sees the detail."""
CONTEXT_LEVELS = (0, 2)
"""The levels of the detail to which the overview's features are added."""
OUTPUTS = 3
"""The logit of the ice fraction, the logit of its relative variance, and the noise floor."""
LEAK = 0.1
"""The slope of the leaky rectifier below 0. Without it, many units of the deep levels stop learning."""
ATTENTION_LEVEL = 3
"""The level of the overview on which each cell is compared with all others."""
ATTENTION_HEADS = 4
ATTENTION_SCALE = 0.35
NO_DATA_PENALTY = 30.0
"""It is subtracted from the attention's score of a cell without data."""
