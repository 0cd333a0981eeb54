"""Results that are slow to compute, kept in the user's cache folder."""
