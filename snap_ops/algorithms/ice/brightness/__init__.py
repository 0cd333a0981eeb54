"""Water, thin ice and thick ice from one channel of linear sigma0.

`published` is the fuzzy network of Nazli and Yildirim (2026, doi:10.37391/ijeer.140105), and `adaptive` ours. Both
train the `networks` on a `survey` of the scene. `one_channel` runs either.
"""
