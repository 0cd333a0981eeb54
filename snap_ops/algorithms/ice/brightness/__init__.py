"""The classification of water, thin ice and thick ice by the brightness of one channel of linear sigma0.

`published` is the fuzzy network of Nazli and Yildirim (2026, doi:10.37391/ijeer.140105), which this package calls
"the paper". `adaptive` is a variant that fits the three levels with a mixture model. Both apply the fuzzy
`networks` to a `survey` of the scene, and `one_channel` runs either. docs/thin-ice-one-channel.md describes them.

This package has grids of its own: cells of 10 x 10 pixels, blocks of 20 columns, and segments of 40 rows.
"""
