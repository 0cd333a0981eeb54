"""The convolutional network that estimates each cell's ice fraction. docs/ice-network.md is its model card.

`inputs` prepares what it sees, and `model` runs an ensemble on that. Each `member` is built from the `layers`
as the `architecture` says. `weights.npz` is made by `training/`.
The numbers in this package are part of the trained model: after changing one, train it again.
"""
