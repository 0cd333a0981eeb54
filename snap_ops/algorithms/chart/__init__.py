"""Ice charts: concentrations from memberships, their mosaic, an analyst's corrections, zones and the ice edge."""
