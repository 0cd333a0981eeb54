"""The shape of the network, which training and classification share. Level n has cells 2**n times as large."""

OVERVIEW_WIDTHS = (24, 32, 48, 64, 96)
"""The number of channels on each level of the U-Net that sees the overview."""
DETAIL_WIDTHS = (16, 24, 40, 48)
"""The number of channels on each level of the U-Net that sees the detail, that is, the cells themselves."""
CONTEXT_LEVELS = (0, 2)
"""The levels of the detail to which the overview's features are added."""
OUTPUTS = 3
"""The output planes: the logit of the ice fraction, the logit of its relative variance, and the noise floor."""
LEAK = 0.1
"""The slope of the leaky ReLU below 0. With a plain ReLU, many units of the deep levels stop learning."""
ATTENTION_LEVEL = 3
"""The level of the overview that has self-attention, in which each cell is compared with all others."""
ATTENTION_HEADS = 4
ATTENTION_SCALE = 0.35
"""The factor on the dot products of queries and keys, before the softmax."""
NO_DATA_PENALTY = 30.0
"""The amount that is subtracted from the attention score of a cell without data, which masks that cell."""
