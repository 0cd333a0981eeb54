"""Estimation of Sentinel-1's thermal noise from the scene itself. All powers are linear and calibrated.

`correction` applies one of two methods to a band that has a noise annotation:

- `envelope` scales the annotation to the darkest parts of the image (Nazli and Yildirim 2026).
- `fit` is a Bayesian estimator of the annotation's errors. Its parts are `cells`, `model`, `priors`,
  `random_walk`, `likelihood` and `posterior`, and docs/noise-equations.md gives its equations.

For an image without annotation, `steps` and `seams` find the seams between subswaths, and `levelling` removes
the steps there.
"""
