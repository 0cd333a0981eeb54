"""The convolutional network that estimates each sample's ice fraction. docs/ice-network.md is its model card.

`inputs` prepares the input planes, and `model` runs an ensemble on them. Each `member` of the ensemble is a pair
of U-Nets, built from the `layers` as the `architecture` says. `weights.npz` is made by `training/`. In this
package a "cell" is an element of the network's input grid, which the rest of the classifier calls a sample.

The numbers in this package are part of the trained model: after changing one, train it again.
"""
