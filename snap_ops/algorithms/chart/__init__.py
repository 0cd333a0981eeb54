"""From ice memberships to a chart: concentrations, zones in WMO's bands, and the ice edge."""
