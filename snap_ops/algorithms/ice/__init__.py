"""The classifier of open water, thin ice and thick ice.

`arrays.classify_ice` is the entry point. docs/thin-ice.md describes the method, and docs/ice-equations.md gives
its equations with the names that are used here.

The classifier works on three grids, which `survey.CellSizes` defines. *Cells* of about 80 m are what it
classifies. *Samples* of about 320 m are what the neural network sees. *Areas* of 3 x 3 samples hold the smooth
fields: the incidence angle, the thermal noise and the wind. A *level* is a backscatter in dB, and a *signature*
is the distribution of one surface's levels in the two channels.

`method` runs these steps in order:

1. `survey` averages the scene to samples, and measures its speckle and noise.
2. `network` estimates the ice fraction of each sample, with its standard deviation.
3. `evidence` updates that estimate with a `prior`, the `similar_samples` and the `signature_odds`.
4. `scene` fits the `signatures` (in `fitting` and `training`) and the `wind` field.
5. `classifier` classifies each cell with the fuzzy `rules`, and `painting` makes the output bands.

All tuned numbers are in `constants`. The subpackage `brightness` holds the modes adaptive and published.
"""
