"""A randomised simulator of seas, whose scenes are the ice network's only training data (domain randomisation).

A scene is a function of position, so it can be drawn on any `grid`: once as a whole on coarse cells (the
overview), and once in part on fine ones (the detail). `cover` places land and ice, `ice` and `water` give their
backscatter, and `sensor` adds what the radar and later processing do. `examples` joins them. Lengths are in km
and levels in dB.

No random draw may depend on the grid, or the two drawings would show different scenes. The order of the draws
matters too: if it changes, the seed no longer reproduces the shipped weights.
"""
