"""Water, thin ice and thick ice. `arrays.classify_ice` is the entry point, and docs/thin-ice.md has the method.

`method` joins the steps. `survey` reduces the scene to samples, the `network` estimates each one's ice fraction,
and `evidence` settles that with a `prior`, the `similar_samples` and the `signature_odds`. `scene` fits the
`signatures` and the `wind`, and `classifier` decides each cell by the fuzzy `rules`. The `constants` stand
together. `brightness` holds the modes adaptive and published.
"""
