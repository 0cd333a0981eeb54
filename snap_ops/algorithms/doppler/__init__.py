"""Doppler centroid estimation from complex images, and related measures, after Iqbal, Anghel and Datcu (2022)."""
