"""The fuzzy, phase-preserving filter for dual-polarised covariance matrices, in linear power.

After Hassan, Pal, Banerjee and Sinha Chaudhuri (2023). `scattering` parameters guide the rules of `inference`, whose
`surface` weighs the `sums` of each pixel's neighbours. `blocks` joins the steps, and `tiles` applies them.
"""
