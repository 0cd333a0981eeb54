"""Correcting the annotated thermal noise from the scene itself. Powers are linear and calibrated.

`envelope` is the method of Nazli and Yildirim (2026). `fit` is ours, and weighs the `evidence` of the noise's pattern.
"""
