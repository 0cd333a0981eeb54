"""The snap-ops command: parse, make one call, print."""
