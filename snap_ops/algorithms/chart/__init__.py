"""Ice charts: concentration on a grid of cells, mosaics, an analyst's corrections, zones and the ice edge.

The codes are those of SIGRID-3 (WMO/TD 1214). The steps themselves follow no paper.
"""
