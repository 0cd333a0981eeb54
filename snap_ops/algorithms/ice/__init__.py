"""Water, thin ice and thick ice from both polarisations: Fuzzy-Thin-Ice's dual-pol mode.

`survey` reduces the scene to cells. From those, `scene` learns the noise `floor`, the `open_sea` and its `wind`,
and adapts the `signatures` by `fitting` or `training`. `classifier` then decides each cell by the `rules`.
"""
