"""Reads existing maps of ice concentration, as the classifier's prior or as the reference for scoring a chart.

`rasters` and `charts` read the two kinds of file, `dates` finds the date in a name, and `reader` chooses a file.
"""
