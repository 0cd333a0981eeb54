"""The fuzzy, phase-preserving speckle filter for dual-polarised covariance (C2) matrices, in linear power.

After Hassan, Pal, Banerjee and Sinha Chaudhuri (2023). Each pixel becomes a weighted mean of its neighbours:

- `scattering` computes the scattering parameters on which two pixels are compared.
- `inference` defines the fuzzy rules that turn three differences into a weight, and `surface` interpolates a
  table of their output.
- `sums` adds up each pixel's weighted neighbours.
- `blocks` joins these steps, and `tiles` applies them to a scene.

An array named `c2` is shaped (4, rows, columns), as `matrices` describes. The span is the total power, C11 +
C22.
"""
