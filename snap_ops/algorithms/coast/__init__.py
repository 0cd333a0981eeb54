"""Telling land from sea, and tracing the line between them.

`thresholds` has the four methods of Iqbal, Anghel and Datcu (2022). The method `fused` is ours: `survey` reduces
the scene to cells, `decision` sorts those, and `edge` places the coast. Each fills a `field`, traced by `lines`.
"""
