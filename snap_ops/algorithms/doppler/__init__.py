"""The Doppler centroid of complex images in Hz, and what follows from it, after Iqbal, Anghel and Datcu (2022)."""
