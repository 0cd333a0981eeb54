"""The convolutional network that estimates each cell's ice fraction. docs/ice-network.md is its model card.

`inputs` prepares what it sees, `model` runs it with the `layers`, and `weights.npz` is made by `training/`.
The numbers in this package are part of the trained model: after changing one, train it again.
"""
