"""Land-sea segmentation of a SAR image, and the coastline that follows from it.

`thresholds` has the four constant false alarm rate (CFAR) methods of Iqbal, Anghel and Datcu (2022). The method
`fused` is ours and has three steps: `survey` averages the scene into cells of 8 x 8 pixels, `decision` classes
each cell as land or sea, and `edge` refines the coast to a fraction of a pixel. Every method fills an evidence
field (see `field`), whose zero contour `lines` traces.
"""
