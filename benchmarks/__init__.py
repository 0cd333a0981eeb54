"""Measurements. Run each as `python -m benchmarks.NAME`; it prints the table that the docs hold."""
