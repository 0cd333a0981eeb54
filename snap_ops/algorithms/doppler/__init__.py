"""The Doppler centroid of complex images, and what follows from it."""
