"""A model of Sentinel-1's instrument and orbit, and the writers of its SAFE products."""
