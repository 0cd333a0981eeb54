"""The SNAP host. Only this package imports esa_snappy."""
