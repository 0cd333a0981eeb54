"""Stand-ins for SNAP's own operators, under the same names and with all their parameters."""
